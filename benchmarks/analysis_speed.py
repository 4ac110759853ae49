"""A whole analysis against scipy that is told the noise and the widths, and against other open tools."""

import contextlib
import importlib.util
import io
import multiprocessing
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

import lcvitals
from benchmarks.measuring import fastest, report
from tests.synthetic import TruePeak, chromatogram, time_axis

NOISE, PATIENCE_S = 0.1, 60


def make(minutes, rate_hz, count):
    time = time_axis(minutes, rate_hz)
    peaks = [TruePeak(at, 0.02 + 0.0012 * at, 100, 0.7) for at in np.linspace(1.5, minutes - 1.2, count)]
    return time, chromatogram(time, peaks, NOISE), min(peak.width_half_min for peak in peaks) * 60 * rate_hz


def tuned_scipy(values, narrowest_points):
    smooth = signal.savgol_filter(values, int(narrowest_points / 2) | 1, 3)
    tops, _ = signal.find_peaks(smooth, height=10 * NOISE, prominence=10 * NOISE, distance=2 * narrowest_points)
    for share in (0.5, 0.95):
        signal.peak_widths(smooth, tops, share)
    return len(tops)


def hplc_py(time, values):
    import pandas as pd
    from hplc.quant import Chromatogram

    return len(Chromatogram(pd.DataFrame({"time": time, "signal": values})).fit_peaks(verbose=False))


def mocca2(time, values):
    from mocca2 import Chromatogram
    from mocca2.classes import Data2D

    return len(Chromatogram(Data2D(time, np.array([254.0]), values[None, :])).correct_baseline().find_peaks().peaks)


def against_scipy(minutes, rate_hz, count, target):
    time, values, narrowest = make(minutes, rate_hz, count)
    run = lcvitals.Run.from_arrays(time, values)
    assert len(lcvitals.analyze(run).peaks) == tuned_scipy(values, narrowest) == count
    ours, theirs = fastest(partial(lcvitals.analyze, run), partial(tuned_scipy, values, narrowest), rounds=40)
    name = f"{minutes} min at {rate_hz} Hz, {count} peaks"
    report(name, ours / theirs, at_most=target, unit="×", detail=f"{ours * 1e3:.1f} ms against {theirs * 1e3:.1f} ms")
    for package, other in (("hplc", hplc_py), ("mocca2", mocca2)):
        if importlib.util.find_spec(package) and minutes <= 10:
            with multiprocessing.Pool(1) as pool:
                try:
                    seconds, found = pool.apply_async(timed, (other, time, values)).get(PATIENCE_S)
                except multiprocessing.TimeoutError:
                    print(f"         {other.__name__} on its defaults: stopped after {PATIENCE_S} s")
                    continue
            report(f"  {other.__name__} on its defaults", seconds / theirs, unit="×", detail=f"{found} peaks")


def timed(other, time, values):
    """The first call pays for the imports."""
    with contextlib.redirect_stderr(io.StringIO()):
        found = other(time, values)
        return fastest(partial(other, time, values), rounds=1)[0], found


def scaling():
    runs = [lcvitals.Run.from_arrays(*make(60, rate_hz, 30)[:2]) for rate_hz in (80, 800)]
    short, long = fastest(*(partial(lcvitals.analyze, run) for run in runs), rounds=5)
    memory = []
    for run in runs:
        tracemalloc.start()
        lcvitals.analyze(run)
        memory.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    report("ten times the points, time", long / short, at_most=12, unit="×")
    report("ten times the points, memory", memory[1] / memory[0], at_most=12, unit="×")


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "run.csv"), np.column_stack(make(10, 5, 6)[:2]), delimiter=",")
        commands = (["-m", "lcvitals", "analyze", "run.csv"], ["-c", "import scipy.signal"])
        run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
        ours, theirs = fastest(*(partial(run, [sys.executable, *command]) for command in commands), rounds=5)
    report("lcvitals analyze against import scipy.signal", ours / theirs, at_most=1.5, unit="×", detail=f"{ours:.2f} s")


if __name__ == "__main__":
    against_scipy(60, 80, 30, target=0.6)
    against_scipy(10, 20, 6, target=3)
    scaling()
    start_up()
