"""16 instruments, each at 100 Hz with pressure at 10 Hz, against simulators in another process. Takes 4 minutes."""

import multiprocessing
import tempfile
import threading
import time
import tomllib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import sqlalchemy

from benchmarks.measuring import report
from lcvitals.cli.process import shorten_pauses
from lcvitals.config import Config
from lcvitals.config.mistakes import validated
from lcvitals.history.database import History
from lcvitals.model.alarm import AlarmEvent
from lcvitals.model.clock import SystemClock
from lcvitals.service.live.monitor import Monitor
from lcvitals.service.live.plans import live_plans
from lcvitals.service.pipeline.flow import Pipeline
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.hplc import Hplc
from lcvitals.simulators.laboratory import Bench, Sequencer
from lcvitals.simulators.rig import config_text, serve_rig

INSTRUMENTS, RUNS, DELAY_S = 16, 6, 2
HPLC = Hplc(length_mm=50, flow_ml_min=4, run_min=0.6)
DETECTORS = ("keysight-34465a", "dataq-di2108")


def serve(connection):
    """The first instrument's frit blocks at its fourth injection; the wall time of that is sent back."""
    clock = SystemClock()
    with ExitStack() as stack:
        benches = [
            Bench(Sequencer(HPLC, [Fault("blocked_frit", 4, size=3)] * (n == 0)), clock) for n in range(INSTRUMENTS)
        ]
        blocks_at = time.time() + benches[0].first_injection_s + 3 * 60 * HPLC.run_min - clock.seconds()
        rigs = [stack.enter_context(serve_rig(bench, "ssi", DETECTORS[n % 2])) for n, bench in enumerate(benches)]
        connection.send((blocks_at, [rig.device_lines(pump="rate_hz = 10").replace("= 20", "= 100") for rig in rigs]))
        shorten_pauses()
        connection.recv()


class CountingPipeline(Pipeline):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.times = {}

    def submit(self, arrival, *more, **named):
        for trace in arrival.run.traces:
            self.times.setdefault((arrival.instrument, trace.kind), []).append(trace.time_min * 60)
        return super().submit(arrival, *more, **named)

    def lost(self, kind, rate_hz):
        """The samples due between each signal's first and last, less those that came."""
        lost = total = longest_s = 0
        for runs in (runs for (_, found), runs in self.times.items() if found == kind):
            times = np.concatenate([each + number * 60 * HPLC.run_min for number, each in enumerate(runs)])
            # The DATAQ's rate is not exactly the one asked for.
            step_s = np.median(np.diff(times)) if kind == "detector" else 1 / rate_hz
            # One late reading at either end is not a lost one, so each end is judged by its most punctual.
            lag = times / step_s - np.arange(times.size)
            lost += max(round(lag[-20:].min() - lag[:20].min()), 0)
            longest_s = max(longest_s, np.diff(times).max())
            total += times.size
        return lost, total, longest_s


def main(folder):
    ours, theirs = multiprocessing.Pipe()
    (simulators := multiprocessing.get_context("spawn").Process(target=serve, args=(theirs,))).start()
    blocks_at, devices = ours.recv()
    keys = f'method = "test-mix"\nalarms = {{ pressure_max_bar = 150, delay_s = {DELAY_S} }}\n'
    text = config_text(HPLC, "") + "".join(f"[instruments.lc{n}]\n{keys}{lines}" for n, lines in enumerate(devices))
    clock, alarmed, memory, process = SystemClock(), [], [], psutil.Process()

    def listen(event):
        if isinstance(event, AlarmEvent) and event.condition.subject.key == "live:pressure_high":
            alarmed.append(time.time())

    config = validated(Config, tomllib.loads(text), "", folder)
    pipeline = CountingPipeline(
        config, History(sqlalchemy.make_url(f"sqlite:///{folder / 'history.db'}")), clock, listen
    )
    pipeline.step()
    monitor = Monitor(live_plans(config, (), clock), clock, pipeline, RUNS)

    def watch_memory():
        while not monitor.stopping.wait(60 * HPLC.run_min):
            memory.append(process.memory_info().rss / 1e6)

    shorten_pauses()  # as the commands do
    threading.Thread(target=watch_memory).start()
    started, cpu = time.perf_counter(), time.process_time()
    monitor.run()
    load = (time.process_time() - cpu) / (time.perf_counter() - started)
    ours.send("done")
    simulators.join()
    for kind, rate_hz in (("detector", 100), ("pressure", 10)):
        lost, total, longest_s = pipeline.lost(kind, rate_hz)
        report(f"{kind} samples lost", lost, at_most=0, detail=f"of {total}; longest step {longest_s:.2f} s")
    report("processor", load, at_most=1, unit=" cores")
    report(
        "memory growth from the second run to the last",
        memory[-1] - memory[1],
        at_most=5,
        unit=" MB",
        detail=f"at {memory[-1]:.0f} MB",
    )
    report("over-pressure alarm after its delay", alarmed[0] - blocks_at - DELAY_S, at_most=1, unit=" s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
