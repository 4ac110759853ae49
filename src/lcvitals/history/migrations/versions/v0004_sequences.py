"""Runs belong to sequences.

The stored runs are grouped afterwards, a few at a time: that takes the config, and too long for here.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "sequences",
        sa.Column("id", sa.Integer(), primary_key=True),
        sa.Column("instrument", sa.Text(), nullable=False),
        sa.Column("kinship", sa.Text(), nullable=False),
        sa.Column("first", sa.DateTime(), nullable=False),
        sa.Column("last", sa.DateTime(), nullable=False),
        sa.Column("runs", sa.Integer(), nullable=False),
        sa.Column("batch", sa.Text()),
        sa.Column("method", sa.Text()),
        sa.Column("column_name", sa.Text()),
        sa.Column("verdict", sa.Text(), nullable=False),
        sa.Column("judgement", sa.Text(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("sequences_by_kinship", "sequences", ["instrument", "kinship", "last"])
    op.create_index("sequences_by_time", "sequences", ["last", "id"])
    op.create_table(
        "injections",
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("time", sa.DateTime(), nullable=False),
        sa.Column("sequence_id", sa.Integer()),
        sa.Column("facts", sa.Text()),
    )
    op.create_index("injections_by_sequence", "injections", ["sequence_id", "time", "run_id"])
    op.execute("INSERT INTO injections (run_id, time) SELECT id, time FROM runs")
