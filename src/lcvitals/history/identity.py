"""Tells whether a run is one that is already stored, by what it holds and not by its file's name."""

from dataclasses import replace
from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from lcvitals.history.schema import runs
from lcvitals.model import Run, Trace

_PROBE_PLACES = (0.23, 0.51, 0.87)
# Another export rounds differently. Another injection has other noise.
_SHARE_OF_NOISE = 0.2
_MOST_CANDIDATES = 20


def _signal(run: Run) -> Trace:
    return run.detector() or run.pressure() or run.traces[0]


def _tolerance(trace: Trace) -> float:
    steps = np.abs(np.diff(trace.values[:: trace.values.size // 2000 + 1], 2))
    noise = float(np.median(steps)) / 1.65 if steps.size else 0.0
    return max(_SHARE_OF_NOISE * noise, 2e-7 * float(np.abs(trace.values).max()))


def fingerprint(run: Run) -> dict[str, Any]:
    """The columns by which a run is found again."""
    values = _signal(run).values
    # Formats disagree on whether they give a time zone, but not on what the clock showed.
    stated = run.acquired and run.acquired.replace(tzinfo=None).isoformat(timespec="seconds")
    probes = {f"probe_{n}": float(values[int(place * values.size)]) for n, place in enumerate(_PROBE_PLACES, start=1)}
    return {"stated_time": stated, "points": values.size, **probes}


def candidates(connection: Connection, instrument: str, run: Run) -> list[int]:
    """The stored runs that may be the same injection."""
    marks, tolerance = fingerprint(run), _tolerance(_signal(run))
    near = (runs.c[key].between(marks[key] - tolerance, marks[key] + tolerance) for key in marks if "probe" in key)
    alike = sa.and_(runs.c.points == marks["points"], *near)
    tests = [alike]
    if stated := marks["stated_time"]:
        # The time of day alone: another PC may have written day and month the other way round.
        unstated_or_same = runs.c.stated_time.is_(None) | runs.c.stated_time.endswith(stated[10:])
        tests = [alike & unstated_or_same, runs.c.stated_time == stated]
    query = sa.select(runs.c.id).where(runs.c.instrument == instrument).order_by(runs.c.id.desc())
    return [found for test in tests for found in connection.scalars(query.where(test).limit(_MOST_CANDIDATES))]


def _agree(first: Trace, second: Trace) -> bool:
    """Whether the shorter is the start of the longer. Its last value may have been cut in two."""
    count = min(first.values.size, second.values.size) - 1
    differences = np.abs(first.values[:count] - second.values[:count])
    return bool(differences.max() <= _tolerance(first if first.values.size > second.values.size else second))


def combine(stored: Run, new: Run) -> Run | None:
    """None if they are different injections. Otherwise all that is known: `stored` itself, if `new` adds nothing."""
    same_header = stored.acquired is not None and fingerprint(stored)["stated_time"] == fingerprint(new)["stated_time"]
    signals = [[*run.traces, *([_signal(run)] if run.spectra else [])] for run in (stored, new)]
    pairs = [(old, each) for old in signals[0] for each in signals[1] if old.kind == each.kind != "other"]
    if any(old.name == each.name and not _agree(old, each) for old, each in pairs) and stored.format == new.format:
        return None
    shared = {
        each.name: old
        for old, each in pairs
        if (old.name == each.name or stored.format != new.format or not same_header) and _agree(old, each)
    }
    if _signal(new).name not in shared and not (same_header and stored.sample == new.sample):
        return None
    longer = {
        old.name: each for each in new.traces if (old := shared.get(each.name)) and each.values.size > old.values.size
    }
    names = {trace.name for trace in stored.traces}
    added = [each for each in new.traces if each.name not in shared and each.name not in names and each.kind != "other"]
    better_spectra = new.spectra and new.spectra.time_min.size > (stored.spectra.time_min.size if stored.spectra else 0)
    if not (longer or added or better_spectra):
        return stored
    leader = new if longer or stored.detector() is None else stored
    return replace(
        leader,
        traces=(*(longer.get(trace.name, trace) for trace in stored.traces), *added),
        spectra=new.spectra if better_spectra else stored.spectra,
    )
