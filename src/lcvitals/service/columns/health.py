"""Each column's health, from the history, kept up to date run by run."""

import threading
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlalchemy.engine import Connection

from lcvitals.analysis.health import ColumnLife
from lcvitals.config import Config
from lcvitals.history import logbook, summaries
from lcvitals.history.summaries import Row, Tally
from lcvitals.model.health import ColumnReview
from lcvitals.model.summary import PastRun

CLOCKS_DIFFER = timedelta(days=1)
"""A run from a PC whose clock is ahead is still the latest."""
# A laboratory has a few columns in use. Any other is read again when somebody asks.
_COLUMNS_REMEMBERED = 16


@dataclass
class _Followed:
    life: ColumnLife = field(default_factory=ColumnLife)
    tally: Tally = field(default_factory=Tally)
    last: Row | None = None

    def catch_up(self, connection: Connection, column: str, until: datetime) -> None:
        for row in summaries.following(connection, column, self.last, until):
            count, revisions, ids = self.tally
            self.tally, self.last = Tally(count + 1, revisions + row.revision, ids + row.id), row
            self.life.add(PastRun(row.id, row.time, count + 1, row.summary))


class ColumnReviewer:
    """Remembers how far it has read. If a run comes late, is moved or is revised, it starts that column again."""

    def __init__(self) -> None:
        self._followed: dict[str, _Followed] = {}
        self._lock = threading.Lock()

    def review(
        self, connection: Connection, config: Config, column: str, until: datetime, *, with_trends: bool = True
    ) -> ColumnReview:
        book = [entry for entry in logbook.entries(connection) if entry.column == column and entry.time <= until]
        maintained_at = [entry.time for entry in book if entry.event == "note"]
        with self._lock:
            followed = self._followed.pop(column, None) or _Followed()
            is_fresh = followed.last is None
            followed.catch_up(connection, column, until)
            if not is_fresh and followed.tally != summaries.tally(connection, column, until):
                (followed := _Followed()).catch_up(connection, column, until)
            self._followed = dict(list(self._followed.items())[1 - _COLUMNS_REMEMBERED :]) | {column: followed}
            accepted_at = logbook.accepted_at(book, column)
            return followed.life.review(config.methods, accepted_at, maintained_at, with_trends=with_trends)
