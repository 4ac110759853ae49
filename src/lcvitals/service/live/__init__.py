"""Runs from a wire: a `Monitor` runs a `Station` for each instrument's `Plan`."""
