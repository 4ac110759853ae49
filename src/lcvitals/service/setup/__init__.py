"""Writing a first config, and testing what a config refers to."""
