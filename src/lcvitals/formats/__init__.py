"""File → Run. Another package adds a `Format` under the entry point group `lcvitals.formats`."""

from lcvitals.formats.joining import join_signals
from lcvitals.formats.reading import expand, read, read_all
from lcvitals.formats.source import Format, Source

__all__ = ["Format", "Source", "expand", "join_signals", "read", "read_all"]
