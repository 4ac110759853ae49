"""The dashboard's demo: a simulated laboratory in a temporary folder."""

import sys
import tempfile
import threading
import webbrowser
from contextlib import ExitStack
from datetime import datetime, timedelta
from pathlib import Path

from lcvitals.cli.process import stop_on_signals
from lcvitals.cli.views.event_lines import EventLines
from lcvitals.cli.views.output import console
from lcvitals.config import load_config
from lcvitals.model.clock import SystemClock
from lcvitals.service.events import Event, RunFinished
from lcvitals.service.exports.watching import Watching
from lcvitals.service.pipeline.flow import Pipeline
from lcvitals.service.serving import Serving
from lcvitals.simulators.exports import write_exports
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.hplc import Hplc
from lcvitals.simulators.laboratory import ORDINARY_ROOM, Bench, Sequencer
from lcvitals.simulators.rig import config_text, serve_rig
from lcvitals.web.server import dashboard

_USUAL, _FAST = Hplc(), Hplc(length_mm=50, flow_ml_min=1.8, run_min=1.5)
_PAST_RUNS, _CYCLE_MIN = 56, 12 * 60
_HISTORIES = {"lc-1": (), "lc-2": (Fault("fouling", 28, 55),)}
_LIVE_FAULT = Fault("blocked_frit", 2, 2)
_INTRODUCTION = (
    "A simulated laboratory: lc-1 is healthy, lc-2's column is fouling, and lc-live is running now. "
    "Its frit starts to block in its second run. Nothing is kept."
)


def _write_laboratory(folder: Path, devices: str) -> Path:
    tables = [config_text(_FAST, devices, "lc-live", "C18-0311").replace("test-mix", "fast-mix")]
    for number, (name, faults) in enumerate(_HISTORIES.items(), start=1):
        sequencer = Sequencer(_USUAL, faults, ORDINARY_ROOM, number, _CYCLE_MIN)
        list(write_exports(sequencer, folder / name, _PAST_RUNS, datetime.now() - timedelta(minutes=40)))
        text = config_text(_USUAL, f'export_folder = "{name}"\nsettle_s = 0.1\n', name, f"C18-024{number}")
        tables.append(text.replace("test-mix", f"assay-{number}"))
    (path := folder / "lcvitals.toml").write_text("\n".join((*tables, '[report]\nat = "02:00"')), encoding="utf-8")
    return path


def show_laboratory(port: int, runs: int | None) -> None:
    """Until Ctrl-C, or until the live instrument has made so many runs."""
    clock, screen = SystemClock(), console()
    screen.print(_INTRODUCTION)
    lines, finished = EventLines(screen, clock, as_json=False, with_peaks=False), []
    with ExitStack() as stack:
        stack.enter_context(stop_on_signals(stopping := threading.Event()))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        bench = Bench(Sequencer(_FAST, [_LIVE_FAULT]), clock)
        rig = stack.enter_context(serve_rig(bench, "ssi", "ecom"))
        devices = rig.device_lines(detector="spectra_rate_hz = 1")
        config = load_config(_write_laboratory(folder, devices))
        with Pipeline.opened(config, clock, lambda _: None) as quiet:
            Watching(quiet, once=True).run()

        def show(event: Event) -> None:
            lines(event)
            if isinstance(event, RunFinished):
                finished.append(event.result.verdict)
                if len(finished) == runs:
                    stopping.set()

        serving = Serving(stack.enter_context(Pipeline.opened(config, clock, show)))
        serving.stopping = stopping
        address = stack.enter_context(dashboard(serving, port=port))
        screen.print(f"The dashboard is at {address}  (Ctrl-C stops)", soft_wrap=True)
        if sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        bench.first_injection_s = clock.seconds()
        serving.run()
