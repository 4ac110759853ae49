"""The service's events as lines of text, for a log file or above the live view."""

import threading
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeRemainingColumn
from rich.text import Text

from lcvitals.cli.views.output import STYLES, print_json, printable
from lcvitals.cli.views.result_view import figure_text, verdict_text
from lcvitals.model import Peak, Result
from lcvitals.model.alarm import AlarmEvent
from lcvitals.model.clock import Clock
from lcvitals.model.sequence import fails_only_with_its_set
from lcvitals.service.events import Backlog, Crash, Event, Notice, PeakEluted, RunFinished
from lcvitals.service.workers import Worker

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
    estimated = {"t0_min": "t0 {} min (from geometry)"} if result.t0_source == "geometry" else {}
    return _figures(result, _RUN_FIGURES | estimated)


def peak_figures(peak: Peak) -> str:
    return printable(f"{peak.name or 'peak'} {_figures(peak, _PEAK_FIGURES)}")


class EventLines:
    """With `as_json`, results go to standard output and `screen` should be standard error.

    As a context it prints from a thread of its own: on Windows, a click in the console holds up whoever writes to it.
    """

    def __init__(self, screen: Console, clock: Clock, *, as_json: bool, with_peaks: bool = True) -> None:
        self._screen, self._clock, self._as_json, self._with_peaks = screen, clock, as_json, with_peaks
        self._lock, self._printer = threading.Lock(), Worker(threaded=False)
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
        )
        self._progress = Progress(*columns, console=screen, transient=True, redirect_stdout=False)
        self._bars: dict[str, TaskID] = {}

    def __enter__(self) -> Self:
        self._printer = Worker(threaded=True)
        return self

    def __exit__(self, *_: object) -> None:
        printer, self._printer = self._printer, Worker(threaded=False)
        printer.finish()

    def __call__(self, event: Event) -> None:
        self._printer.do(partial(self._show, event, self._clock.now()))

    def _show(self, event: Event, time: datetime) -> None:
        with self._lock:
            if isinstance(event, RunFinished) and self._as_json:
                print_json(event.to_dict())
            elif isinstance(event, Backlog):
                self._show_backlog(event)
            elif line := self._line(event):
                self._screen.print(Text(f"{time:%Y-%m-%d %H:%M:%S} ", "dim") + line, soft_wrap=True)

    def _show_backlog(self, backlog: Backlog) -> None:
        if not self._screen.is_terminal:
            self._screen.print(printable(f"{backlog.instrument}: {backlog.done} of {backlog.total} files"))
            return
        if backlog.instrument not in self._bars:
            self._bars[backlog.instrument] = self._progress.add_task(printable(backlog.instrument))
            self._progress.start()
        self._progress.update(self._bars[backlog.instrument], completed=backlog.done, total=backlog.total)
        if backlog.done == backlog.total:
            self._progress.remove_task(self._bars.pop(backlog.instrument))
            if not self._bars:
                self._progress.stop()

    def _line(self, event: Event) -> Text | None:
        match event:
            case Notice():
                return Text(printable(f"{event.instrument}: {event.text}"))
            case Crash():
                return Text("\n".join(map(printable, event.traceback.splitlines())))
            case PeakEluted() if self._with_peaks:
                is_marker = event.so_far.t0_min == event.peak.retention_min
                figures = f"  ({run_figures(event.so_far)})" if is_marker else ""
                return Text(f"{printable(event.instrument)}: {peak_figures(event.peak)}{figures}", "dim")
            case RunFinished():
                return _result_line(event.result).append("" if event.is_new else "  (stored already)", "dim")
            case AlarmEvent():
                style = STYLES["pass" if event.change == "cleared" else event.condition.severity]
                return Text(printable(event.text), style)
        return None


def result_figures(result: Result) -> str:
    """Of the run, and of its last named peak or else its largest."""
    named = [peak for peak in result.peaks if peak.name]
    peak = named[-1] if named else max(result.peaks, key=lambda each: each.area or 0, default=None)
    remarks = ["interrupted"] * result.interrupted + [f"{len(result.gaps)} gap(s)"] * bool(result.gaps)
    return "  ".join(filter(None, (run_figures(result), f"| {peak_figures(peak)}" if peak else "", *remarks)))


def _result_line(result: Result) -> Text:
    name = result.sample or (Path(result.source).name if result.source not in (None, "live") and result.source else "")
    words = printable(f"{name}  {result_figures(result)}".strip())
    verdict = verdict_text(result.verdict)
    if fails_only_with_its_set(result):
        failure = next(check.message for check in result.checks if check.status == "fail")
        verdict = Text("SEQUENCE FAILS", STYLES["fail"])
        words = printable(f"as {name or 'this run'} shows: {failure}")
    return Text.assemble(printable(f"{result.instrument}: "), verdict, "  ", words)
