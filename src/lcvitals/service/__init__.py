"""Wiring: the one path that every run takes, whether it came from a wire or from a file."""
