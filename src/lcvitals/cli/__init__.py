"""Arguments in, text out."""

from lcvitals.cli.app import main

__all__ = ["main"]
