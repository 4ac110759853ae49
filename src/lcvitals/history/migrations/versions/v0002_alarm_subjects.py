"""An alarm's key becomes fields, lcvitals' own alarms belong to a PC, and a run says how it was rounded."""

import re
import socket

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_FIELDS = ("kind", "name", "part", "method")
# A method's or a peak's name may hold colons, so a key is cut at the figure's. These are all that 0.1.0 knew.
_FIGURES = """
    retention_min height area width_half_min width_tangent_min k alpha plates plates_tangent plates_area
    plates_foley_dorsey plate_height_um reduced_plate_height tailing asymmetry resolution resolution_tangent
    peak_to_valley signal_to_noise purity amount k_corrected plates_corrected reduced_plate_height_corrected t0_min
    t0_corrected_min porosity pressure_bar pressure_max_bar pressure_ripple_percent column_pressure_bar
    viscosity_mpa_s reduced_velocity flow_resistance peak_capacity noise drift_per_hour area_rsd_percent
    retention_rsd_percent gaps flow_ml_min temperature_c
"""
_KEYS = (
    rf"(?P<kind>check|replicates):(?P<method>.*?):(?P<name>{'|'.join(_FIGURES.split())}):(?P<part>.*)",
    r"(?P<kind>health):(?P<part>.*)",
    r"(?P<kind>worker):(?P<part>.*):(?P<name>crashed)",
    r"(?P<kind>[^:]*):?(?P<name>[^:]*):?(?P<part>.*)",
)


def _subject(key: str) -> dict[str, str]:
    found = next(filter(None, (re.fullmatch(pattern, key, re.DOTALL) for pattern in _KEYS)))
    return dict.fromkeys(_FIELDS, "") | found.groupdict()


def _split_alarm_keys(connection: sa.Connection) -> None:
    for field in ("pc", *_FIELDS):
        op.add_column("alarms", sa.Column(field, sa.Text()))
    fill = sa.text("UPDATE alarms SET kind = :kind, name = :name, part = :part, method = :method WHERE id = :id")
    for alarm_id, key in connection.execute(sa.text("SELECT id, key FROM alarms")).all():
        connection.execute(fill, {"id": alarm_id, **_subject(key)})
    with op.batch_alter_table("alarms") as alarms:
        alarms.drop_column("key")
        alarms.alter_column("instrument", nullable=True)
        for field in _FIELDS:
            alarms.alter_column(field, nullable=False)
    of_lcvitals = "kind IN ('history', 'report') OR (kind = 'worker' AND part = 'housekeeping')"
    connection.execute(
        sa.text(f"UPDATE alarms SET instrument = NULL, column_name = NULL, pc = :pc WHERE {of_lcvitals}"),
        {"pc": socket.gethostname()},
    )


def _split_scopes(connection: sa.Connection) -> None:
    old = sa.table("alarm_scopes", sa.column("instrument"), sa.column("scope"), sa.column("as_of", sa.DateTime()))
    rows = connection.execute(sa.select(old)).all()
    op.drop_table("alarm_scopes")
    new = op.create_table(
        "alarm_scopes",
        *(sa.Column(field, sa.Text(), primary_key=True) for field in ("instrument", "kind", "method")),
        sa.Column("as_of", sa.DateTime(), nullable=False),
    )
    for instrument, scope, as_of in rows:
        kind, _, method = scope.removesuffix(":").partition(":")
        connection.execute(new.insert(), {"instrument": instrument, "kind": kind, "method": method, "as_of": as_of})


def upgrade() -> None:
    _split_alarm_keys(op.get_bind())
    _split_scopes(op.get_bind())
    op.add_column("outbox", sa.Column("pc", sa.Text()))
    op.add_column("runs", sa.Column("probe_rounding", sa.Double()))
