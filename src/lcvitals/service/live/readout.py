"""The figures of the run in progress, each with its limit and how it stands to it."""

from typing import NamedTuple

from lcvitals.analysis.suitability.limits import limits_for
from lcvitals.config import Limit
from lcvitals.model import Peak, Result
from lcvitals.service.live.station import Station

RUN_FIGURES = ("t0_min", "reduced_velocity", "flow_resistance")
PEAK_FIGURES = ("retention_min", "k", "plates", "reduced_plate_height", "tailing", "resolution")
_SIGNS = {"min": "≥", "max": "≤", "warn_min": "warns under", "warn_max": "warns over"}


class Cell(NamedTuple):
    metric: str
    value: float | None
    status: str | None
    limit: str
    measured_to: str | None = None


def figures(station: Station) -> tuple[list[Cell], list[tuple[str, list[Cell]]]]:
    """The run's, and each peak's. A peak that is still to come has its limits and no values."""
    progress, method = station.progress, station.method
    result, eluted = progress.so_far, progress.eluted.copy()
    statuses = {(c.metric, c.peak): c.status for c in (result.checks if result else ()) if c.value is not None}

    def cells(
        source: Result | Peak | None, peak: str | None, keys: tuple[str, ...], limits: dict[str, Limit]
    ) -> list[Cell]:
        found = []
        for key in keys:
            figure = method.figure_for(key)
            value = getattr(source, figure, None) if progress.has_t0 or key != "k" else None
            limit = limits.get(key) or limits.get(figure) or ()
            bounds = ", ".join(f"{_SIGNS[side]} {bound:f}" for side, bound in limit if bound is not None)
            partner = source.resolution_to if isinstance(source, Peak) and key == "resolution" and value else None
            found.append(Cell(figure, value, None if value is None else statuses.get((figure, peak)), bounds, partner))
        return found

    limits = {peak.name: limits_for(peak, method) for peak in method.peaks}
    # The latest analysis, so that a value and its status always belong together.
    latest = {peak.name: peak for peak in (result.peaks if result else ()) if peak.name in eluted}
    rows = [
        (name, cells(latest.get(name, eluted.get(name)), name, PEAK_FIGURES, limits.get(name, {})))
        for name in limits or eluted
    ]
    return cells(result if progress.has_t0 else None, None, RUN_FIGURES, method.limits), rows
