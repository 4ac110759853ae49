"""The tables. A change here needs a migration in `migrations/versions`."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa


class Moment(sa.TypeDecorator[datetime]):
    """Stored in UTC, so that order and differences survive daylight saving. A time with no zone is this PC's."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def storable(text: str) -> str:
    """Without what a database refuses: NUL, and the stray bytes of a file name in another code page."""
    return text.replace("\0", "").encode("utf-8", "backslashreplace").decode()


class Words(sa.TypeDecorator[str]):
    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Any) -> str | None:
        return value and storable(value)


metadata = sa.MetaData()


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)


def _needed(name: str, kind: Any, *more: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *more, nullable=False)


# One injection, with what lists and trends need of its latest revision.
runs = sa.Table(
    "runs",
    metadata,
    _id(),
    _needed("instrument", Words),
    _needed("time", Moment),
    _needed("stored_at", Moment),
    _needed("revision", sa.Integer),
    sa.Column("column_name", Words),
    sa.Column("method", Words),
    sa.Column("sample", Words),
    _needed("verdict", Words),
    sa.Column("volume_ml", sa.Double),
    sa.Column("pressure_max_bar", sa.Double),
    _needed("summary", Words),
    # To find the same injection again: the time as its source wrote it, and three values of its signal.
    sa.Column("stated_time", Words),
    _needed("points", sa.Integer),
    *(_needed(f"probe_{number}", sa.Double) for number in (1, 2, 3)),
    # Each holds what its lists filter and sum by, so that they need not read the long rows.
    sa.Index("runs_by_time", "time", "id", "verdict", "sample"),
    sa.Index("runs_by_instrument", "instrument", "time", "id", "verdict", "column_name"),
    sa.Index("runs_by_column", "column_name", "time", "id", "verdict", "instrument", "volume_ml", "pressure_max_bar"),
    sa.Index("runs_by_stated_time", "stated_time"),
    sa.Index("runs_by_probe", "probe_1"),
)
traces = sa.Table("traces", metadata, _id(), _needed("data", sa.LargeBinary))
settings = sa.Table("settings", metadata, sa.Column("sha256", Words, primary_key=True), _needed("json", Words))
# Rows are only ever added.
revisions = sa.Table(
    "revisions",
    metadata,
    sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True),
    _needed("made_at", Moment),
    _needed("reason", Words),
    _needed("software_version", Words),
    _needed("traces_id", sa.Integer, sa.ForeignKey("traces.id")),
    _needed("settings_sha256", Words, sa.ForeignKey("settings.sha256")),
    sa.Column("source_sha256", Words),
    _needed("result", sa.LargeBinary),
)
files = sa.Table(
    "files",
    metadata,
    sa.Column("instrument", Words, primary_key=True),
    sa.Column("path", Words, primary_key=True),
    _needed("signature", Words),
    _needed("seen_at", Moment),
    sa.Column("sha256", Words),
    sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    sa.Column("problem", Words),
)
logbook = sa.Table(
    "logbook",
    metadata,
    _id(),
    _needed("time", Moment),
    _needed("column_name", Words),
    _needed("event", Words),
    sa.Column("instrument", Words),
    sa.Column("by", Words),
    sa.Column("note", Words),
    sa.Column("baseline_runs", sa.Integer),
    sa.Column("dimensions", sa.JSON(none_as_null=True)),
)
alarms = sa.Table(
    "alarms",
    metadata,
    _id(),
    _needed("instrument", Words),
    _needed("key", Words),
    sa.Column("column_name", Words),
    _needed("severity", Words),
    _needed("message", Words),
    _needed("action", Words),
    _needed("raised_at", Moment),
    sa.Column("cleared_at", Moment),
    sa.Column("acknowledged_at", Moment),
    sa.Column("acknowledged_by", Words),
    sa.Column("note", Words),
    sa.Column("shelved_until", Moment),
    sa.Column("run_id", sa.Integer),
    sa.Index("alarms_by_instrument", "instrument"),
)
alarm_log = sa.Table(
    "alarm_log",
    metadata,
    _id(),
    _needed("alarm_id", sa.Integer, sa.ForeignKey("alarms.id")),
    _needed("time", Moment),
    _needed("change", Words),
    sa.Column("by", Words),
    sa.Column("note", Words),
    sa.Column("until", Moment),
    sa.Index("alarm_log_by_alarm", "alarm_id"),
)
# The time of the newest run that each kind of alarm has seen, so that an older one cannot undo it.
alarm_scopes = sa.Table(
    "alarm_scopes",
    metadata,
    sa.Column("instrument", Words, primary_key=True),
    sa.Column("scope", Words, primary_key=True),
    _needed("as_of", Moment),
)
# `target` is a notification's name in the config. Its URL is a secret, and is never stored.
outbox = sa.Table(
    "outbox",
    metadata,
    _id(),
    _needed("target", Words),
    sa.Column("instrument", Words),
    sa.Column("alarm_id", sa.Integer, sa.ForeignKey("alarms.id")),
    _needed("severity", Words),
    _needed("text", Words),
    _needed("from_old_run", sa.Boolean),
    _needed("made_at", Moment),
    _needed("attempts", sa.Integer),
    sa.Column("tried_at", Moment),
    sa.Column("claimed_until", Moment),
    sa.Column("sent_at", Moment),
    sa.Index("outbox_by_sent", "sent_at"),
)
