"""Errors against known truth and against the vendors' tables. `--plot FILE` draws the worst ten real peaks."""

import sys
from collections import defaultdict

import numpy as np

import lcvitals
from benchmarks.measuring import report
from lcvitals.reports.chromatogram import draw_signal
from tests import accuracy
from tests.corpus import CORPUS, vendor_comparison

VENDOR_TARGETS = {"height": 1, "area": 3, "plates": 3, "plates, vendor's formula": 3, "tailing": 2}


def synthetic():
    hardest = accuracy.Case((None,) * 3, signal_to_noise=100, filter_points=10)
    for name, case in (accuracy.CASES | {"filtered noise at S/N 100": hardest}).items():
        errors, missed, false = accuracy.measure(case, range(1000, 1200))
        for figure, error, target in zip(("plates", "tailing", "area"), errors, case.targets_percent, strict=True):
            report(f"{name}, {figure}", error, at_most=target, unit=" %")
        report(f"{name}, missed and false peaks in 200 runs and 200 blanks", missed + false, at_most=0)


def real():
    rows, errors = list(vendor_comparison()), defaultdict(list)
    for _, _, row_errors in rows:
        for key, error in row_errors.items():
            errors[key].append(100 * abs(error))
    report("vendors' peaks found", 100 * np.mean([bool(peak) for _, peak, _ in rows]), at_least=98, unit=" %")
    for key, target in VENDOR_TARGETS.items():
        detail = f"of {len(errors[key])}, {np.isinf(errors[key]).sum()} withheld"
        report(f"median error in {key}", np.median(errors[key]), at_most=target, unit=" %", detail=detail)
    for pattern in ("pressure/air/*", "pressure/normal/*", "shimadzu_ascii/tolonen/2024_*"):
        flagged = [bool(lcvitals.analyze(lcvitals.read(path)).pressure_faults) for path in CORPUS.glob(pattern)]
        report(f"flagged in {pattern}", sum(flagged), detail=f"of {len(flagged)}")
    return rows


def plot_worst(rows, path):
    from matplotlib.figure import Figure

    def badness(entry):
        return max((abs(error) for error in entry[2].values() if np.isfinite(error)), default=0) if entry[1] else 99

    figure = Figure(figsize=(18, 8), layout="constrained")
    for axes, (row, _, errors) in zip(
        figure.subplots(2, 5).flat, sorted(rows, key=badness, reverse=True), strict=False
    ):
        run = lcvitals.read(CORPUS / row["path"])
        trace, time, reach = run.detector(row["channel"]), float(row["retention_min"]), 6 * float(row["width_half_min"])
        draw_signal(axes, trace, lcvitals.analyze(run, row["channel"]))
        near = trace.values[np.abs(trace.time_min - time) < reach]
        axes.set(
            xlim=(time - reach, time + reach), ylim=(near.min() - 0.1 * np.ptp(near), near.max() + 0.1 * np.ptp(near))
        )
        words = ", ".join(f"{key} {error:+.0%}" for key, error in list(errors.items())[:2]) or "not found"
        axes.set_title(f"{row['path'][-28:]}\n{time} min: {words}", fontsize=9)
    figure.savefig(path)


if __name__ == "__main__":
    synthetic()
    if CORPUS.is_dir():
        compared = real()
        if "--plot" in sys.argv:
            plot_worst(compared, sys.argv[-1])
