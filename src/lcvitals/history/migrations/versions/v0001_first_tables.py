"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alarm_scopes",
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("scope", sa.Text(), nullable=False),
        sa.Column("as_of", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("instrument", "scope"),
    )
    op.create_table(
        "alarms",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("column_name", sa.Text()),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("raised_at", sa.DateTime(), nullable=False),
        sa.Column("cleared_at", sa.DateTime()),
        sa.Column("acknowledged_at", sa.DateTime()),
        sa.Column("acknowledged_by", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.Column("shelved_until", sa.DateTime()),
        sa.Column("run_id", sa.Integer()),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("alarms_by_instrument", "alarms", ["instrument"])
    op.create_table(
        "logbook",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("time", sa.DateTime(), nullable=False),
        sa.Column("column_name", sa.Text(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("instrument", sa.Text()),
        sa.Column("by", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.Column("baseline_runs", sa.Integer()),
        sa.Column("dimensions", sa.JSON(none_as_null=True)),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "runs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("time", sa.DateTime(), nullable=False),
        sa.Column("stored_at", sa.DateTime(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("column_name", sa.Text()),
        sa.Column("method", sa.Text()),
        sa.Column("sample", sa.Text()),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("volume_ml", sa.Double()),
        sa.Column("pressure_max_bar", sa.Double()),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("stated_time", sa.Text()),
        sa.Column("points", sa.Integer(), nullable=False),
        sa.Column("probe_1", sa.Double(), nullable=False),
        sa.Column("probe_2", sa.Double(), nullable=False),
        sa.Column("probe_3", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(
        "runs_by_column",
        "runs",
        ["column_name", "time", "id", "verdict", "instrument", "volume_ml", "pressure_max_bar"],
    )
    op.create_index("runs_by_instrument", "runs", ["instrument", "time", "id", "verdict", "column_name"])
    op.create_index("runs_by_probe", "runs", ["probe_1"])
    op.create_index("runs_by_stated_time", "runs", ["stated_time"])
    op.create_index("runs_by_time", "runs", ["time", "id", "verdict", "sample"])
    op.create_table(
        "settings",
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("json", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("sha256"),
    )
    op.create_table(
        "traces",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "alarm_log",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("alarm_id", sa.Integer(), nullable=False),
        sa.Column("time", sa.DateTime(), nullable=False),
        sa.Column("change", sa.Text(), nullable=False),
        sa.Column("by", sa.Text()),
        sa.Column("note", sa.Text()),
        sa.Column("until", sa.DateTime()),
        sa.ForeignKeyConstraint(
            ["alarm_id"],
            ["alarms.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("alarm_log_by_alarm", "alarm_log", ["alarm_id"])
    op.create_table(
        "files",
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("signature", sa.Text(), nullable=False),
        sa.Column("seen_at", sa.DateTime(), nullable=False),
        sa.Column("sha256", sa.Text()),
        sa.Column("run_id", sa.Integer()),
        sa.Column("problem", sa.Text()),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.id"],
        ),
        sa.PrimaryKeyConstraint("instrument", "path"),
    )
    op.create_table(
        "outbox",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("instrument", sa.Text()),
        sa.Column("alarm_id", sa.Integer()),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("from_old_run", sa.Boolean(), nullable=False),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("tried_at", sa.DateTime()),
        sa.Column("claimed_until", sa.DateTime()),
        sa.Column("sent_at", sa.DateTime()),
        sa.ForeignKeyConstraint(
            ["alarm_id"],
            ["alarms.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("outbox_by_sent", "outbox", ["sent_at"])
    op.create_table(
        "revisions",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("traces_id", sa.Integer(), nullable=False),
        sa.Column("settings_sha256", sa.Text(), nullable=False),
        sa.Column("source_sha256", sa.Text()),
        sa.Column("result", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"],
            ["runs.id"],
        ),
        sa.ForeignKeyConstraint(
            ["settings_sha256"],
            ["settings.sha256"],
        ),
        sa.ForeignKeyConstraint(
            ["traces_id"],
            ["traces.id"],
        ),
        sa.PrimaryKeyConstraint("run_id", "revision"),
    )
