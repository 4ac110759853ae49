"""Judges a stored sequence under the config in force."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from sqlalchemy.engine import Connection

from lcvitals.analysis.sequences import judge
from lcvitals.config import Config
from lcvitals.history import runs, sequences
from lcvitals.model import InputError, Trace
from lcvitals.model.sequence import Injection, Judgement, SequenceCheck, StoredSequence


class Judged(NamedTuple):
    sequence: StoredSequence
    members: list[Injection]
    before: Judgement

    @property
    def new_failures(self) -> list[SequenceCheck]:
        known = {_identity(check) for check in self.before.checks if check.status == "fail"}
        failed = (check for check in self.sequence.judgement.checks if check.status == "fail" and check.alarms)
        return [check for check in failed if _identity(check) not in known]


def _identity(check: SequenceCheck) -> tuple[object, ...]:
    return check.metric, check.peak, check.method, check.closed_by


def judgement_of(connection: Connection, config: Config, members: Sequence[Injection]) -> Judgement:
    @cache
    def signal_of(blank: Injection) -> Trace | None:
        method = config.methods[blank.method or ""]
        try:
            return runs.load_run(connection, blank.run_id).at_flow(method.flow_ml_min).detector(blank.channel)
        except InputError:
            return None

    return judge(members, config.methods, signal_of)


def judge_again(connection: Connection, config: Config, sequence_id: int) -> Judged | None:
    """None if it has become part of another."""
    if (before := sequences.get(connection, sequence_id)) is None:
        return None
    members = sequences.members(connection, sequence_id)
    after = sequences.record(connection, before, members, judgement_of(connection, config, members))
    return Judged(after, members, before.judgement)
