"""New revisions of stored runs: on request, or because the logbook gives them another column."""

from collections.abc import Iterator
from datetime import datetime

from lcvitals.config import Config
from lcvitals.history import logbook, runs
from lcvitals.history.database import History
from lcvitals.history.runs import RunFilter, StoredRun
from lcvitals.model import InputError
from lcvitals.service.keeper import Keeper


def reanalyze(
    config: Config, history: History, wanted: RunFilter, now: datetime, *, only_if_moved: bool = False
) -> Iterator[StoredRun | InputError]:
    """Each run in a transaction of its own, so that a running watcher is not held up."""
    keeper = Keeper(config)
    with history.reading() as connection:
        keeper.book, ids = logbook.entries(connection), runs.find_ids(connection, wanted)
    for run_id in ids:
        try:
            with history.writing() as connection:
                earlier = runs.all_revisions(connection, run_id)[-1]
                instrument = earlier.result.instrument or ""
                # Where the logbook is silent, the run keeps its column, whatever the config names today.
                column = logbook.installed(keeper.book, instrument, earlier.time, earlier.result.column)
                if only_if_moved and column == earlier.result.column:
                    continue
                if instrument not in config.instruments:
                    raise InputError(f"its instrument '{instrument}' is not in {config.path}")
                reason = "the logbook changed" if only_if_moved else "reanalysed"
                stored = keeper.reanalyze(connection, earlier, column, now, reason).stored
            yield stored
        except InputError as error:
            yield InputError(f"run {run_id}: {error}")
