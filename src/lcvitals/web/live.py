"""The run in progress."""

from typing import Any

from fastapi import HTTPException

from lcvitals.model import InputError
from lcvitals.service.live.station import Station
from lcvitals.web import plots
from lcvitals.web.site import Site


def station_of(site: Site, instrument: str) -> Station | None:
    """None while it is being restarted."""
    if instrument not in site.config.instruments or not site.config.instruments[instrument].devices:
        raise HTTPException(404, f"there is no live instrument '{instrument}'")
    return site.serving.stations.get(instrument)


def traces(station: Station | None, *, with_map: bool) -> dict[str, Any] | None:
    if station is None or (run := station.recorder.snapshot(with_spectra=with_map)) is None:
        return None
    try:
        signal = run.detector(station.method.channel)
    except InputError:  # that channel has not arrived yet
        signal = None
    drawn = plots.chromatogram(run, signal, run.pressure(), list(station.progress.eluted.values()))
    return drawn | {"run_min": station.plan.run_min}
