"""The column logbook: which column was where and when, and what it has been through."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import sqlalchemy as sa
from sqlalchemy.engine import Connection

from lcvitals.history.schema import logbook, runs

Event = Literal["install", "remove", "retire", "note"]


@dataclass(frozen=True)
class Entry:
    time: datetime
    column: str
    event: Event
    instrument: str | None = None
    who: str | None = None
    note: str | None = None


@dataclass(frozen=True)
class Usage:
    injections: int = 0
    volume_ml: float | None = None
    """Pumped during recorded runs; what flows between them is not seen."""
    pressure_max_bar: float | None = None
    first_run: datetime | None = None
    last_run: datetime | None = None


def add(connection: Connection, entry: Entry) -> None:
    row = vars(entry).copy()
    connection.execute(logbook.insert(), {"column_name": row.pop("column"), **row})


def entries(connection: Connection) -> list[Entry]:
    query = sa.select(*logbook.c[1:]).order_by(logbook.c.time, logbook.c.id)
    return [Entry(*row) for row in connection.execute(query)]


def installed(book: Sequence[Entry], instrument: str, time: datetime, otherwise: str | None) -> str | None:
    """The column on an instrument at a time. `otherwise` is the one that was there before the logbook says anything."""
    column = otherwise
    for entry in book:
        if entry.time > time or entry.event == "note":
            continue
        if entry.event == "install" and entry.instrument == instrument:
            column = entry.column
        elif entry.column == column:  # removed, retired, or moved to another instrument
            column = None
    return column


def usage(connection: Connection) -> dict[str, Usage]:
    totals = (sa.func.count(), sa.func.sum(runs.c.volume_ml), sa.func.max(runs.c.pressure_max_bar))
    query = sa.select(runs.c.column_name, *totals, sa.func.min(runs.c.time), sa.func.max(runs.c.time))
    rows = connection.execute(query.where(runs.c.column_name.is_not(None)).group_by(runs.c.column_name))
    return {row[0]: Usage(*row[1:]) for row in rows}
