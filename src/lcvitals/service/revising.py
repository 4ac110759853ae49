"""New revisions of stored runs: on request, or because the logbook gives them another column."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from lcvitals.config import Config
from lcvitals.config.section import suggestion
from lcvitals.history import logbook, runs
from lcvitals.history.database import History
from lcvitals.history.runs import RunFilter, StoredRun
from lcvitals.model import InputError
from lcvitals.service import health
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


def write_logbook(
    config: Config, history: History, entry: logbook.Entry, now: datetime
) -> list[StoredRun | InputError]:
    """Add an entry. The runs made since its time move to the column that it implies."""
    if entry.time > now + timedelta(minutes=5):
        raise InputError(f"{entry.time:%Y-%m-%d %H:%M} is in the future; record it once it has been done")
    system = config.setup(entry.instrument).instrument if entry.event == "install" else None
    if entry.event == "install" and system is None:
        raise InputError(f"{config.path}: there is no instrument to install it on")
    entry = replace(entry, instrument=system.name if system else None)
    with history.writing() as connection:
        book = logbook.entries(connection)
        known = [*config.columns, *(each.column for each in book if entry.event != "install")]
        if entry.column not in known:
            mend = f"{suggestion(entry.column, config.columns)} (a new column needs its [columns.NAME] table first)"
            raise InputError(f"there is no column '{entry.column}' in {config.path}; {mend}")
        if entry.event == "install" and any(
            e.column == entry.column and e.event == "retire" and e.time <= entry.time for e in book
        ):
            raise InputError(f"column '{entry.column}' has been retired; give a new column a new name")
        logbook.add(connection, entry)
        is_about_health = entry.event != "remark"
        for observation in (
            health.settled_by_logbook(connection, config, max(now, entry.time)) if is_about_health else ()
        ):
            Keeper(config).observe(connection, observation, now)
    if entry.event not in logbook.MOVES:
        return []
    return list(reanalyze(config, history, RunFilter(since=entry.time), now, only_if_moved=True))
