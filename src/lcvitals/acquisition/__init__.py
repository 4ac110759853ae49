"""Samples or arriving files → Run."""
