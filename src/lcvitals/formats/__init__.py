"""File → Run. Another package adds a `Format` under the entry point group `lcvitals.formats`."""

from lcvitals.formats.reading import read, read_all
from lcvitals.formats.source import Format, Source

__all__ = ["Format", "Source", "read", "read_all"]
