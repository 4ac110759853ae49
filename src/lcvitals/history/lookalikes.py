"""Finds the few stored runs that may be the same injection as a new one, without loading any trace."""

from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from lcvitals.history.schema import runs
from lcvitals.model import Run
from lcvitals.model.identity import main_signal, noise_tolerance, rounding_steps, stated_time

# As shares of the run. Any three would do, but stored runs have these.
_PROBE_PLACES = {"probe_1": 0.23, "probe_2": 0.51, "probe_3": 0.87}
_MOST_CANDIDATES = 20
# Of the signal's range: more than any rounding under which a run is still known. It lets the index be used.
_WIDEST_ROUNDING = 0.005


def fingerprint(run: Run) -> dict[str, Any]:
    """The columns by which a run is found again."""
    signal = main_signal(run)
    probes = {key: float(signal.values[int(place * signal.values.size)]) for key, place in _PROBE_PLACES.items()}
    rounding = float(rounding_steps(signal, np.array([*probes.values()])).max())
    return {"stated_time": stated_time(run), "points": signal.values.size, "probe_rounding": rounding, **probes}


def candidates(connection: Connection, instrument: str, run: Run) -> list[int]:
    marks, signal = fingerprint(run), main_signal(run)
    own = noise_tolerance(signal) + marks["probe_rounding"] / 2
    widest = own + _WIDEST_ROUNDING * float(np.ptp(signal.values))
    distances = [sa.func.abs(runs.c[key] - marks[key]) for key in _PROBE_PLACES]
    alike = sa.and_(
        runs.c.points == marks["points"],
        runs.c.probe_1.between(marks["probe_1"] - widest, marks["probe_1"] + widest),
        *(distance <= own + sa.func.coalesce(runs.c.probe_rounding, 0.0) / 2 for distance in distances),
    )
    tests = [alike]
    if stated := marks["stated_time"]:
        # The time of day alone: another PC may have written day and month the other way round.
        unstated_or_same = runs.c.stated_time.is_(None) | runs.c.stated_time.endswith(stated[10:])
        tests = [alike & unstated_or_same, runs.c.stated_time == stated]
    nearest_first = (distances[0] + distances[1] + distances[2], runs.c.id.desc())
    query = sa.select(runs.c.id).where(runs.c.instrument == instrument).order_by(*nearest_first)
    return [found for test in tests for found in connection.scalars(query.where(test).limit(_MOST_CANDIDATES))]
