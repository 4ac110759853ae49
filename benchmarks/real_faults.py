"""Faults put into the corpus' healthy series, at every run from the eleventh on. Takes about five minutes.

A trial counts if an event of the right kind is there within five runs of the series that it began in.
"""

import multiprocessing
import sys

from benchmarks.measuring import report
from tests import real_series
from tests.histories import life_of
from tests.real_series import HEALTHY, past_runs

# The event that each should give, and its sizes. The first is the one with a target.
FAULTS = {
    "broadening": ("efficiency_down", (0.15, 0.12, 0.20, 0.30)),
    "pressure_rise": ("pressure_up", (0.10, 0.08)),
    "tailing": ("efficiency_down", (1.0, 0.7)),
    "retention_shift": ("retention_shift", (0.05, 0.04)),
    "noise": ("noise_up", (3.0, 1.5)),
}
TARGETS = {("broadening", 0.15), ("pressure_rise", 0.10)}
FIRST_ONSET, WITHIN_RUNS = 10, 5
DRIFT_STEPS, RUNS_A_STEP = 4, 4


def like_runs_after(runs, onset):
    """The index after the fifth run, from the onset on, under the onset's method."""
    own = [n for n in range(onset, len(runs)) if runs[n].summary.file_method == runs[onset].summary.file_method]
    return own[WITHIN_RUNS - 1] + 1 if len(own) >= WITHIN_RUNS else None


def trials(name, fault, size, is_drift):
    kind, healthy = FAULTS[fault][0], past_runs(name)
    shares = [(step + 1) / DRIFT_STEPS for step in range(DRIFT_STEPS)] if is_drift else [1]
    faulty = [past_runs(name, getattr(real_series, fault), size * share) for share in shares]
    outcomes = []
    for onset in range(FIRST_ONSET, len(healthy) - RUNS_A_STEP * len(shares)):
        runs = [
            healthy[n] if n < onset else faulty[min((n - onset) // RUNS_A_STEP, len(shares) - 1)][n]
            for n in range(len(healthy))
        ]
        if end := like_runs_after(runs, onset + RUNS_A_STEP * (len(shares) - 1)):
            events = life_of(runs[:end]).review({}, with_trends=False).events
            outcomes.append(any(event.kind == kind for event in events))
    return outcomes


def main(quick):
    cases = [(f, size, False) for f, (_, sizes) in FAULTS.items() for size in sizes[: 1 if quick else None]]
    cases += [(fault, sizes[0], True) for fault, (_, sizes) in FAULTS.items() if not quick]
    with multiprocessing.Pool(2) as pool:
        for fault, size, is_drift in cases:
            found = dict(
                zip(HEALTHY, pool.starmap(trials, [(name, fault, size, is_drift) for name in HEALTHY]), strict=True)
            )
            every = [outcome for outcomes in found.values() for outcome in outcomes]
            report(
                f"{fault} of {size:g} as a {'drift' if is_drift else 'step'}, found",
                100 * sum(every) / len(every),
                at_least=95 if (fault, size) in TARGETS else None,
                unit=" %",
                detail=", ".join(f"{name} {sum(each)} of {len(each)}" for name, each in found.items()),
            )


if __name__ == "__main__":
    main("--quick" in sys.argv)
