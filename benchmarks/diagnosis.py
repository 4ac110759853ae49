"""Diagnosis, false findings, early warning and forecasts, on simulated histories. Takes about five minutes.

The seeds start at 10,000. The rules were set on seeds below 1000, which `--tuning` uses.
"""

import multiprocessing
import sys
from collections import Counter

import numpy as np

from benchmarks import textbook
from benchmarks.measuring import report
from lcvitals.simulators.faults import CAUSES, Fault
from tests.histories import fault_in_the_last_16, history, past_run, review, sequencer_for

HISTORIES_PER_CAUSE, HEALTHY_HISTORIES, HEALTHY_RUNS, AGEING_HISTORIES = 10, 16, 250, 60
AGEING = ("blocked_frit", "fouling", "void")


def first_cause(cause, seed):
    findings = review(history(seed, 50, fault_in_the_last_16(cause, seed))).findings
    return findings[0].cause if findings else "nothing"


def false_findings(seed):
    """How often a finding appears where there was none the run before."""
    runs = history(seed, HEALTHY_RUNS)
    found = [bool(review(runs[:count]).findings) for count in range(1, len(runs) + 1)]
    return int((np.diff(np.array(found, dtype=int)) > 0).sum())


def ageing(seed):
    """Whether a gradual fault was found before a limit failed; and whether a forecast made between the two held."""
    random = np.random.default_rng((seed, 3))
    sequencer = sequencer_for(seed, Fault(AGEING[seed % 3], 26, int(random.integers(80, 240)), 2))
    runs = []
    while not runs or runs[-1].figures["verdict"] != "fail":
        runs.append(past_run(sequencer, len(runs) + 1))
    found_at = next((count for count in range(26, len(runs)) if review(runs[:count]).findings), None)
    if found_at is None:
        return False, None
    asked_at = int(random.integers(found_at, len(runs)))
    forecast = review(runs[:asked_at]).forecast
    return True, forecast and forecast.low <= len(runs) - asked_at <= forecast.high


def confusion(pool, name, diagnose, first_seed):
    cases = [(cause, first_seed + 20 * n + i) for n, cause in enumerate(CAUSES) for i in range(HISTORIES_PER_CAUSE)]
    table = Counter(zip((cause for cause, _ in cases), pool.starmap(diagnose, cases), strict=True))
    for cause in CAUSES:
        print(f"  {cause}:", ", ".join(f"{found} {count}" for (true, found), count in table.items() if true == cause))
    right = sum(count for (true, found), count in table.items() if true == found)
    report(
        f"first-ranked cause right, {name}", 100 * right / len(cases), at_least=90, unit=" %", detail=f"of {len(cases)}"
    )


def main(first_seed):
    with multiprocessing.Pool(2) as pool:
        confusion(pool, "simulator", first_cause, first_seed)
        confusion(pool, "textbook model", textbook.first_cause, first_seed)
        false = sum(pool.map(false_findings, range(first_seed + 300, first_seed + 300 + HEALTHY_HISTORIES)))
        injections = HEALTHY_HISTORIES * HEALTHY_RUNS
        report("false findings in 1000 injections", 1000 * false / injections, at_most=1, detail=f"of {injections}")
        early, held = zip(*pool.map(ageing, range(first_seed + 400, first_seed + 400 + AGEING_HISTORIES)), strict=True)
    report("gradual faults found before their limit", 100 * np.mean(early), at_least=90, unit=" %")
    made = [each for each in held if each is not None]
    report("80 % interval holds", 100 * np.mean(made), at_least=70, at_most=90, unit=" %", detail=f"of {len(made)}")


if __name__ == "__main__":
    main(0 if "--tuning" in sys.argv else 10_000)
