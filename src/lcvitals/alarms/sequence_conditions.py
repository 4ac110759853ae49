"""What a sequence's judgement says is wrong: one alarm, however many checks show it."""

from collections.abc import Sequence
from dataclasses import replace

from lcvitals.alarms.conditions import first_action
from lcvitals.alarms.lifecycle import Alarm
from lcvitals.model.alarm import AlarmCondition, Observation, Scope, Subject
from lcvitals.model.sequence import RSD_FIGURES, Injection, SequenceCheck, StoredSequence


def _troubles(sequence: StoredSequence) -> list[SequenceCheck]:
    return [check for check in sequence.judgement.checks if check.alarms and check.status != "pass"]


def troubled_method(sequence: StoredSequence) -> str | None:
    """None if the sequence calls for no alarm."""
    return next((check.method or "" for check in _troubles(sequence)), None)


def trouble_of(
    sequence: StoredSequence, members: Sequence[Injection], active: Sequence[Alarm], subject: Subject
) -> Observation:
    """`active` are the instrument's other sequence alarms, which this one's trouble does not mend."""
    worst, *others = _troubles(sequence)
    more = f" ({len(others)} more on its page)" * bool(others)
    holds = f"{sequence.answer} " if sequence.judgement.affected_samples else ""
    condition = AlarmCondition(
        subject=subject,
        severity="warn" if worst.status == "warn" else "fail",
        message=f"sequence {sequence.name}: {worst.message}{more}",
        action=holds + first_action(worst.metric),
    )
    return Observation(
        instrument=sequence.instrument,
        column=sequence.column,
        scope=Scope("sequence", subject.method, unseen_parts=frozenset(alarm.subject.part for alarm in active)),
        conditions=(condition,),
        as_of=sequence.last,
        run_id=next(iter(worst.odd_runs or worst.affected_runs), worst.closed_by or members[-1].run_id),
    )


def proofs_of(sequence: StoredSequence, listed: Sequence[Alarm]) -> list[Observation]:
    """Good replicates show that the system is in order again, and so clear the alarms of earlier sequences."""
    checks = sequence.judgement.checks
    observations = []
    for method in dict.fromkeys(check.method or "" for check in checks):
        own = [check for check in checks if check.method == method and check.alarms]
        if not any(check.status == "pass" for check in own):
            continue
        seen = Observation(instrument=sequence.instrument, scope=Scope("sequence", method), as_of=sequence.last)
        if not _troubles(sequence):
            observations.append(seen)
        # 0.1.0 raised an alarm of this kind for each RSD limit.
        has_stored = any(alarm.subject.kind == "replicates" for alarm in listed)
        if has_stored and {check.status for check in own if check.metric in RSD_FIGURES} == {"pass"}:
            observations.append(replace(seen, scope=Scope("replicates", method)))
    return observations
