"""Keeps each sequence's judgement, and its alarm, in step with its runs."""
