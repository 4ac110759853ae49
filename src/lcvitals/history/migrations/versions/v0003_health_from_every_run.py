"""A run's summary says which version it is, and a new column says which one it is like.

Older summaries are made again from their traces as they are needed, which would take too long here.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("runs", sa.Column("summary_version", sa.Integer()))
    op.add_column("logbook", sa.Column("like", sa.Text()))
