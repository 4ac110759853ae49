"""A folder of old runs → the story of its columns, with no config and no history."""
