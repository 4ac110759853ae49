"""A reader for each data system's files."""
