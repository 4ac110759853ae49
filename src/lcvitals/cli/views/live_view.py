"""What `monitor` keeps at the bottom of a terminal: each instrument as it is now."""

from collections.abc import Sequence

import numpy as np
from rich.console import Console, ConsoleOptions, Group, RenderResult
from rich.panel import Panel
from rich.text import Text

from lcvitals.cli.views.event_lines import peak_figures, run_figures
from lcvitals.cli.views.output import STYLES, printable
from lcvitals.model import Trace
from lcvitals.service.live.station import Station
from lcvitals.service.setup.checkup import describe_sample

_BLOCKS = " ▁▂▃▄▅▆▇█"
_ROWS = 4
_WAITING = {
    "immediate": "waiting for the first reading",
    "edge": "waiting for the start signal",
    "pressure-dip": "waiting for an injection's pressure dip",
    "manual": "press Enter to start a run",
}


class LiveView:
    def __init__(self, stations: Sequence[Station]) -> None:
        self._stations = stations

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        roomy = len(self._stations) * 12 < console.height
        for station in self._stations:
            title = printable(" · ".join(filter(None, (station.plan.name, station.plan.instrument.column))))
            if roomy:
                lines = [_state(station), *_chart(station, options), *_figures(station)]
                yield Panel(Group(*lines), title=Text(title, "bold"), title_align="left")
            else:
                yield Text.assemble((title, "bold"), "  ", _state(station), no_wrap=True)


def _state(station: Station) -> Text:
    elapsed_s = station.recorder.elapsed_s
    state = _WAITING[station.plan.instrument.trigger]
    if elapsed_s is not None:
        state = f"run {station.runs_done + 1}: {elapsed_s / 60:.2f} of {station.plan.run_min:g} min"
    lost = [poller for poller in station.pollers if not poller.connected]
    stale = {kind for poller in lost for kind in poller.driver.kinds}
    readings = (describe_sample(s) for s in station.latest.values() if s.signal.kind not in {*stale, "spectra"})
    line = Text(printable("   ".join((state, *readings))))
    for poller in lost:
        line.append(f"   {poller.role}: not connected", STYLES["fail"])
    return line


def _figures(station: Station) -> list[Text]:
    progress = station.progress
    lines = [Text(peak_figures(peak)) for peak in list(progress.eluted.values())[-5:]]
    return [Text(run_figures(progress.so_far), "bold"), *lines] if progress.so_far and progress.has_t0 else lines


def _chart(station: Station, options: ConsoleOptions) -> list[Text]:
    run = station.recorder.snapshot()
    trace = run and (run.detector() or run.pressure())
    if not trace or options.ascii_only:
        return []
    levels = _levels(trace, station.plan.run_min, max(options.max_width - 4, 10))
    rows = (np.clip(levels - 8 * row, 0, 8) for row in reversed(range(_ROWS)))
    return [Text("".join(_BLOCKS[level] for level in row), "cyan", no_wrap=True) for row in rows]


def _levels(trace: Trace, run_min: float, width: int) -> np.ndarray[tuple[int, ...], np.dtype[np.int_]]:
    """The highest value in each character's stretch of the run, in eighths of a row; 0 where there is none."""
    places = np.clip(trace.time_min / run_min * width, 0, width - 1).astype(int)
    shares = (trace.values - trace.values.min()) / max(float(np.ptp(trace.values)), 1.0)
    levels = np.zeros(width, dtype=int)
    np.maximum.at(levels, places, 1 + (shares * (8 * _ROWS - 1)).astype(int))
    return levels
