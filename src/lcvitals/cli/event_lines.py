"""The service's events as lines of text, for a log file or above the live view."""

import threading

from rich.console import Console
from rich.text import Text

from lcvitals.cli.output import STYLES, print_json, printable
from lcvitals.cli.result_view import figure_text, verdict_text
from lcvitals.model import Peak, Result
from lcvitals.model.alarm import AlarmEvent
from lcvitals.model.clock import Clock
from lcvitals.service.events import Event, Notice, PeakEluted, RunFinished

_RUN_FIGURES = {
    "t0_min": "t0 {} min",
    "pressure_bar": "{} bar",
    "reduced_velocity": "ν {}",
    "flow_resistance": "φ {}",
}
_PEAK_FIGURES = {
    "retention_min": "{} min",
    "k": "k {}",
    "plates": "N {}",
    "reduced_plate_height": "h {}",
    "tailing": "tailing {}",
}


def _figures(record: Result | Peak, forms: dict[str, str]) -> str:
    values = ((key, getattr(record, key)) for key in forms)
    return "  ".join(forms[key].format(figure_text(key, value)) for key, value in values if value is not None)


def run_figures(result: Result) -> str:
    return _figures(result, _RUN_FIGURES)


def peak_figures(peak: Peak) -> str:
    return printable(f"{peak.name or 'peak'} {_figures(peak, _PEAK_FIGURES)}")


class EventLines:
    """With `as_json`, results go to standard output and `screen` should be standard error."""

    def __init__(self, screen: Console, clock: Clock, *, as_json: bool, with_peaks: bool = True) -> None:
        self._screen, self._clock, self._as_json, self._with_peaks = screen, clock, as_json, with_peaks
        self._lock = threading.Lock()

    def __call__(self, event: Event) -> None:
        with self._lock:
            if isinstance(event, RunFinished) and self._as_json:
                print_json(event.result.to_dict())
            elif line := self._line(event):
                stamp = Text(f"{self._clock.now():%Y-%m-%d %H:%M:%S} ", "dim")
                self._screen.print(stamp + line, soft_wrap=True)

    def _line(self, event: Event) -> Text | None:
        match event:
            case Notice():
                return Text(printable(f"{event.instrument}: {event.text}"))
            case PeakEluted() if self._with_peaks:
                is_marker = event.so_far.t0_min == event.peak.retention_min
                figures = f"  ({run_figures(event.so_far)})" if is_marker else ""
                return Text(f"{printable(event.instrument)}: {peak_figures(event.peak)}{figures}", "dim")
            case RunFinished():
                return _result_line(event.result)
            case AlarmEvent():
                style = STYLES["pass" if event.change == "cleared" else event.condition.severity]
                return Text(printable(event.text), style)
        return None


def _result_line(result: Result) -> Text:
    last = max(
        result.peaks,
        key=lambda peak: (bool(peak.name), peak.retention_min if peak.name else peak.area or 0),
        default=None,
    )
    remarks = ["interrupted"] * result.interrupted + [f"{len(result.gaps)} gap(s)"] * bool(result.gaps)
    words = "  ".join(
        filter(None, (result.sample, run_figures(result), f"| {peak_figures(last)}" if last else "", *remarks))
    )
    return Text.assemble(printable(f"{result.instrument}: "), verdict_text(result.verdict), "  ", printable(words))
