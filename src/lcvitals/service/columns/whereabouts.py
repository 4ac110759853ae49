"""Which column a run was made on, and where each column is: by the method that names one, or by the logbook."""

from collections.abc import Sequence
from datetime import datetime

from lcvitals.config import Config, Method
from lcvitals.history import logbook

Book = Sequence[logbook.Entry]


def column_for(config: Config, book: Book, instrument: str, method: Method | None, time: datetime) -> str | None:
    if method and method.column:
        return logbook.successor(book, method.column, time)
    system = config.instruments.get(instrument)
    return logbook.installed(book, instrument, time, system.column if system else None)


def places(config: Config, book: Book, time: datetime) -> dict[str, str]:
    """The instrument of each column that is in use. One that a method names is in use wherever that method is."""
    retired = {entry.column for entry in book if entry.event == "retire" and entry.time <= time}
    named = {
        column: name
        for name, system in config.instruments.items()
        for method in config.methods_of(system)
        if method.column and (column := logbook.successor(book, method.column, time)) not in retired
    }
    return named | logbook.places(book, {name: each.column for name, each in config.instruments.items()}, time)
