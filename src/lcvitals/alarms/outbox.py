"""Messages that wait in the database until they have been delivered.

All that wait for one target go out as one message, so neither an outage nor a backlog ends in a flood.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.engine import Connection

from lcvitals.config import Config, Notification
from lcvitals.history.schema import alarms, outbox
from lcvitals.model.alarm import AlarmEvent, this_pc

_CLAIM = timedelta(seconds=60)
_LONGEST_RETRY_S = 300
_BETWEEN_IMPORT_MESSAGES = timedelta(hours=1)
_MOST_LINES = 20


@dataclass(frozen=True)
class Message:
    target: str
    title: str
    body: str
    is_failure: bool = False
    ids: tuple[int, ...] = ()


def post(
    connection: Connection, events: Iterable[AlarmEvent], targets: Mapping[str, Notification], *, from_old_run: bool
) -> None:
    for event in events:
        if event.change == "cleared":
            # What an old run raised and a later old run cleared was never news.
            stale = (outbox.c.alarm_id == event.alarm_id) & outbox.c.from_old_run & outbox.c.sent_at.is_(None)
            connection.execute(outbox.delete().where(stale))
        for name, target in targets.items():
            severe_enough = target.severity == "warn" or event.condition.severity == "fail"
            if severe_enough and (event.change != "cleared" or (target.cleared and not from_old_run)):
                row = {"target": name, "instrument": event.instrument, "alarm_id": event.alarm_id, "attempts": 0}
                row |= {"pc": None if event.instrument else this_pc()}
                row |= {"severity": "cleared" if event.change == "cleared" else event.condition.severity}
                connection.execute(
                    outbox.insert(), {**row, "text": event.text, "from_old_run": from_old_run, "made_at": event.at}
                )


def post_report(connection: Connection, text: str, config: Config, now: datetime) -> None:
    """Its first line is the title. A summary that could not be delivered gives way to the next."""
    connection.execute(outbox.delete().where(outbox.c.alarm_id.is_(None), _unsent(config.instruments)))
    for name in (name for name, target in config.notifications.items() if target.report):
        row = {"target": name, "pc": this_pc(), "severity": "report", "text": text, "made_at": now}
        connection.execute(outbox.insert(), {**row, "from_old_run": False, "attempts": 0})


def waiting(connection: Connection, targets: Collection[str], instruments: Collection[str]) -> list[str]:
    """The targets that have something to be sent."""
    query = sa.select(outbox.c.target).where(_unsent(instruments), outbox.c.target.in_(targets)).distinct()
    return list(connection.scalars(query))


def _unsent(instruments: Collection[str]) -> sa.ColumnElement[bool]:
    """On a shared database, each PC sends its own messages: another may mean another URL by the same name."""
    return outbox.c.sent_at.is_(None) & (outbox.c.instrument.in_(instruments) | (outbox.c.pc == this_pc()))


def claim(
    connection: Connection, target: str, instruments: Collection[str], now: datetime, *, at_once: bool = False
) -> Message | None:
    """What is due for a target, kept from other processes for a minute. `at_once` skips the pause after a failure."""
    query = (
        sa.select(outbox, alarms.c.cleared_at).outerjoin(alarms).where(_unsent(instruments), outbox.c.target == target)
    )
    rows = connection.execute(query.order_by(outbox.c.id)).all()
    if not rows or any(row.claimed_until and row.claimed_until > now for row in rows):
        return None
    rows = [row for row in rows if row.alarm_id is None][:1] or rows  # a report goes by itself
    pause = timedelta(seconds=min(2 ** min(rows[0].attempts, 20), _LONGEST_RETRY_S))
    if not at_once and rows[0].tried_at and now < rows[0].tried_at + pause:
        return None
    if all(row.from_old_run for row in rows):
        recent = outbox.c.from_old_run & (outbox.c.sent_at > now - _BETWEEN_IMPORT_MESSAGES)
        if connection.scalar(sa.select(outbox.c.id).where(recent, outbox.c.target == target).limit(1)):
            return None
    ids = tuple(row.id for row in rows)
    connection.execute(outbox.update().where(outbox.c.id.in_(ids)).values(claimed_until=now + _CLAIM))
    if rows[0].alarm_id is None:
        title, _, body = rows[0].text.partition("\n")
        return Message(target, title, body, ids=ids)
    latest = {row.alarm_id: row for row in rows}.values()
    lines = [
        f"{row.made_at.astimezone():%Y-%m-%d %H:%M} {row.text}"
        + " (From a run more than a day old.)" * row.from_old_run
        + " (It has cleared since.)" * (row.cleared_at is not None and row.severity != "cleared")
        for row in sorted(latest, key=lambda row: row.severity != "fail")
    ]
    more = [f"And {len(lines) - _MOST_LINES} more: see `lcvitals alarms`."] * (len(lines) > _MOST_LINES)
    places = ", ".join(dict.fromkeys(row.instrument or row.pc for row in rows))
    subject = f"{len(lines)} alarms on {places}" if len(lines) > 1 else rows[-1].text.split(". ")[0]
    title = " ".join(f"lcvitals: {subject}".split())[:200]
    return Message(target, title, "\n\n".join(lines[:_MOST_LINES] + more), any(r.severity == "fail" for r in rows), ids)


def settle(connection: Connection, message: Message, now: datetime, *, delivered: bool) -> None:
    outcome = {"claimed_until": None, "tried_at": now, "attempts": outbox.c.attempts + 1}
    update = outbox.update().where(outbox.c.id.in_(message.ids))
    connection.execute(update.values({**outcome, "sent_at": now if delivered else None}))
