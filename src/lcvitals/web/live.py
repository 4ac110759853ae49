"""The run in progress."""

from typing import Any, NamedTuple

from fastapi import HTTPException

from lcvitals.analysis.suitability.limits import limits_for
from lcvitals.model import InputError, Peak, Result
from lcvitals.service.live.station import Station
from lcvitals.web import plots
from lcvitals.web.site import Site

RUN_FIGURES = ("t0_min", "reduced_velocity", "flow_resistance")
PEAK_FIGURES = ("retention_min", "k", "plates", "reduced_plate_height", "tailing", "resolution")
_SIGNS = {"min": "≥", "max": "≤", "warn_min": "warns under", "warn_max": "warns over"}


class Cell(NamedTuple):
    metric: str
    value: float | None
    status: str | None
    limit: str


def station_of(site: Site, instrument: str) -> Station | None:
    """None while it is being restarted."""
    if instrument not in site.config.instruments or not site.config.instruments[instrument].devices:
        raise HTTPException(404, f"there is no live instrument '{instrument}'")
    return site.serving.stations.get(instrument)


def traces(station: Station | None, *, with_map: bool) -> dict[str, Any] | None:
    if station is None or (run := station.recorder.snapshot(with_spectra=with_map)) is None:
        return None
    try:
        signal = run.detector(station.plan.method.channel)
    except InputError:  # that channel has not arrived yet
        signal = None
    drawn = plots.chromatogram(run, signal, run.pressure(), list(station.progress.eluted.values()))
    return drawn | {"run_min": station.plan.run_min}


def figures(station: Station) -> tuple[list[Cell], list[tuple[str, list[Cell]]]]:
    """The run's, and each peak's. A peak that is still to come has its limits and no values."""
    progress, method = station.progress, station.plan.method
    result, eluted = progress.so_far, progress.eluted.copy()
    statuses = {(c.metric, c.peak): c.status for c in (result.checks if result else ()) if c.value is not None}

    def cells(
        source: Result | Peak | None, peak: str | None, keys: tuple[str, ...], limits: dict[str, Any]
    ) -> list[Cell]:
        found = []
        for key in keys:
            value = getattr(source, key, None) if progress.has_t0 or key != "k" else None
            bounds = ", ".join(f"{_SIGNS[side]} {bound:f}" for side, bound in limits.get(key, ()) if bound is not None)
            found.append(Cell(key, value, None if value is None else statuses.get((key, peak)), bounds))
        return found

    limits = {peak.name: limits_for(peak, method) for peak in method.peaks}
    # The latest analysis, so that a value and its status always belong together.
    latest = {peak.name: peak for peak in (result.peaks if result else ()) if peak.name in eluted}
    rows = [
        (name, cells(latest.get(name, eluted.get(name)), name, PEAK_FIGURES, limits.get(name, {})))
        for name in limits or eluted
    ]
    return cells(result if progress.has_t0 else None, None, RUN_FIGURES, method.limits), rows
