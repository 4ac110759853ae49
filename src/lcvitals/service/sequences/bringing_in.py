"""Groups the runs that an earlier lcvitals stored. Their sequences are over, and raise no alarm."""

from datetime import datetime

from sqlalchemy.engine import Connection

from lcvitals.analysis.sequences import injection_of
from lcvitals.config import Config
from lcvitals.history import runs, sequences
from lcvitals.history.database import History
from lcvitals.model import Run
from lcvitals.service.sequences.judging import judge_again

# In one transaction, for which a new run has to wait.
_AT_A_TIME = 200


def group_some(connection: Connection, config: Config, near: datetime | None = None) -> int:
    """Gives how many there were."""
    if not (ids := sequences.ungrouped(connection, _AT_A_TIME, near)):
        return 0
    touched: set[int] = set()
    for stored in runs.find(connection, runs.RunFilter(ids=tuple(ids))):
        result = stored.result
        # 0.1.0, whose results lack `limits_apply`, kept neither the batch nor the sample's type.
        run = Run() if result.limits_apply is None else runs.load_run(connection, stored.id)
        injection = injection_of(stored.id, stored.time, run, result, config.methods.get(result.method or ""))
        touched.update(sequences.place(connection, result.instrument or "", injection))
    for sequence_id in touched:
        judge_again(connection, config, sequence_id)
    return len(ids)


def group_next(history: History, config: Config) -> int:
    """Takes the writers' lock only if there is something to do."""
    with history.reading() as connection:
        if not sequences.ungrouped(connection, 1):
            return 0
    with history.writing() as connection:
        return group_some(connection, config)


def group_all(history: History, config: Config) -> None:
    while group_next(history, config):
        pass
