"""A column's open incidents as alarms: one for each, raised once."""

from datetime import UTC, datetime

from sqlalchemy.engine import Connection

from lcvitals.alarms import lifecycle
from lcvitals.config import Config
from lcvitals.history import logbook
from lcvitals.model.alarm import OF_A_METHOD, AlarmCondition, Observation, Scope, Subject
from lcvitals.model.health import ColumnReview, Incident
from lcvitals.service.columns.whereabouts import places


def _subject(column: str, incident: Incident) -> Subject:
    first = incident.events[0]
    return Subject("health", f"{first.kind}@{first.found_at.astimezone(UTC):%Y%m%dT%H%M%S}", column)


def observations(connection: Connection, column: str, review: ColumnReview) -> list[Observation]:
    """An incident's alarm stays with the instrument that raised it, and does not come back when the column does."""
    if not review.series:
        return []
    known = {alarm.subject: alarm for alarm in lifecycle.of_part(connection, "health", column)}
    latest = review.series[0].runs[-1]
    found: dict[str | None, list[AlarmCondition]] = {
        alarm.instrument: [] for alarm in known.values() if alarm.is_active
    }
    for incident in review.open_incidents:
        alarm = known.get(subject := _subject(column, incident))
        if alarm is None or alarm.is_active:
            condition = _condition(subject, incident, review)
            found.setdefault(alarm.instrument if alarm else latest.summary.instrument, []).append(condition)
    scope = Scope("health", part=column)
    return [
        Observation(instrument=instrument, column=column, scope=scope, conditions=tuple(conditions), as_of=latest.time)
        for instrument, conditions in found.items()
    ]


def _condition(subject: Subject, incident: Incident, review: ColumnReview) -> AlarmCondition:
    message = incident.findings[0].evidence + (f"; {incident.guess}" if incident.guess else "")
    is_drift = any(event.is_gradual for event in incident.events)
    if is_drift and (forecast := review.forecast) and forecast.estimate:
        message += f"; the limit on {forecast.figure} will fail in about {forecast.estimate} injections"
    return AlarmCondition(subject=subject, severity="warn", message=message, action=incident.findings[0].action)


def of_columns_that_left(connection: Connection, config: Config, now: datetime) -> list[lifecycle.Alarm]:
    """The alarms that say nothing about what is on their instrument now."""
    book = logbook.entries(connection)
    in_use = places(config, book, now)
    return [
        alarm
        for alarm in lifecycle.listed(connection)
        if alarm.subject.kind in ("health", *OF_A_METHOD)
        and alarm.instrument
        and alarm.column
        and in_use.get(alarm.column) != alarm.instrument
        and logbook.installed(book, alarm.instrument, now, alarm.column) != alarm.column
    ]
