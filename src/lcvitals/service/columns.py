"""The list of columns."""

from dataclasses import asdict
from datetime import datetime
from typing import Any

from sqlalchemy.engine import Connection

from lcvitals.config import Config
from lcvitals.history import logbook


def column_records(connection: Connection, config: Config, now: datetime) -> list[dict[str, Any]]:
    """Each column: where it is, and what it has been through."""
    book, usage = logbook.entries(connection), logbook.usage(connection)
    places = logbook.places(book, {name: each.column for name, each in config.instruments.items()}, now)
    retired = {entry.column for entry in book if entry.event == "retire"}
    return [
        {"column": name, "state": "installed" if name in places else "retired" if name in retired else "stored"}
        | {"instrument": places.get(name), **asdict(usage.get(name, logbook.Usage()))}
        for name in dict.fromkeys((*config.columns, *usage, *(entry.column for entry in book)))
    ]
