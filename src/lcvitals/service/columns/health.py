"""A column's health, from the history."""

from datetime import datetime, timedelta

from sqlalchemy.engine import Connection

from lcvitals.alarms import lifecycle
from lcvitals.analysis.health import ReferenceRuns, review_column
from lcvitals.config import Config
from lcvitals.history import logbook, runs
from lcvitals.history.runs import RunFilter
from lcvitals.model.alarm import OF_A_METHOD, AlarmCondition, Observation, Scope, Subject
from lcvitals.model.health import Review

# Enough for the baseline and for the onset, so that a run's arrival costs the same however old the column is.
RUNS_AT_EACH_END = 400
# A finding's alarm clears only once the figures are this far back, so that it does not chatter.
_CLEARING = 0.7


def reviews_of(
    connection: Connection, config: Config, column: str, as_of: datetime, *, ends: int | None = None
) -> list[Review]:
    is_alarmed = lifecycle.was_active(connection, Subject("health", part=column), as_of)
    start = logbook.baseline_start(connection, column, as_of)
    baseline = ReferenceRuns(start.time, start.baseline_runs or ReferenceRuns().runs) if start else ReferenceRuns()
    wanted = RunFilter(column=column, since=baseline.since if ends else None, until=as_of)
    return review_column(
        runs.past_runs(connection, wanted, ends), config.methods, baseline, _CLEARING if is_alarmed else 1
    )


def observations(connection: Connection, config: Config, column: str, now: datetime) -> list[Observation]:
    """One alarm an instrument, whatever the cause: the likeliest may change as a fault grows."""
    # Clocks differ between PCs, and a run from a minute ahead is still the latest.
    as_of = now + timedelta(days=1)
    reviews = reviews_of(connection, config, column, as_of, ends=RUNS_AT_EACH_END)
    found = []
    for instrument in filter(None, dict.fromkeys(review.instrument for review in reviews)):
        own = [review for review in reviews if review.instrument == instrument]
        troubled = next((review for review in own if review.findings), None)
        conditions = (_condition(column, troubled),) if troubled else ()
        as_of = own[0].runs[-1].time
        found.append(
            Observation(instrument=instrument, column=column, scope=Scope("health"), conditions=conditions, as_of=as_of)
        )
    return found


def settled_by_logbook(connection: Connection, config: Config, now: datetime) -> list[lifecycle.Alarm]:
    """The alarms of a column that has left its instrument, and findings from before a new baseline."""
    book, found = logbook.entries(connection), []
    for alarm in lifecycle.listed(connection):
        if not alarm.is_active or alarm.instrument is None or (column := alarm.column) is None:
            continue
        if logbook.installed(book, alarm.instrument, now, column) != column:
            is_settled = alarm.subject.kind in ("health", *OF_A_METHOD)
        else:
            is_settled = alarm.subject.kind == "health" and not any(
                review.findings for review in reviews_of(connection, config, column, now, ends=RUNS_AT_EACH_END)
            )
        if is_settled:
            found.append(alarm)
    return found


def _condition(column: str, review: Review) -> AlarmCondition:
    first, *others = review.findings
    message = f"{first.title.lower()}, probably: {first.evidence}"
    if others:
        message += f" (also possible: {', '.join(other.title.lower() for other in others)})"
    if (forecast := review.forecast) and forecast.estimate:
        message += f"; a limit will fail in about {forecast.estimate} injections"
    return AlarmCondition(subject=Subject("health", part=column), severity="warn", message=message, action=first.action)
