"""Diagnosis, false findings, early warning and forecasts, on simulated histories. Takes about five minutes.

The seeds start at 20,000. The rules were set on seeds below 1000, which `--tuning` uses.
"""

import multiprocessing
import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks import textbook
from benchmarks.measuring import report
from lcvitals.simulators.faults import CAUSES, Fault
from tests.histories import causes, fault_in_the_last_16, history, judged_run, review, sequencer_for, working_history

HISTORIES_PER_CAUSE, HEALTHY_HISTORIES, HEALTHY_RUNS, AGEING_HISTORIES = 10, 16, 250, 60
PAIRS = (("blocked_frit", "lamp"), ("void", "air"), ("wrong_eluent", "check_valve"), ("leak", "lamp"))
AGEING = ("blocked_frit", "fouling", "void")


def first_cause(cause, seed):
    return next(iter(causes(review(history(seed, 50, fault_in_the_last_16(cause, seed))))), "nothing")


def working_fault(cause, seed):
    """In the last 30 of 110 runs, so that a second batch or method can show it too."""
    return replace(fault_in_the_last_16(cause, seed), first_run=81)


def first_cause_at_work(cause, seed):
    return next(iter(causes(review(working_history(seed, 110, working_fault(cause, seed))))), "nothing")


def both_causes(seed):
    """Two faults that show in different figures, begun at once."""
    pair = PAIRS[seed % len(PAIRS)]
    return set(pair) <= set(causes(review(working_history(seed, 110, *(Fault(cause, 81) for cause in pair)))))


def false_findings_at_work(seed):
    return sum(bool(incident.findings) for incident in review(working_history(seed, HEALTHY_RUNS)).incidents)


def false_findings(seed):
    """Every incident that was ever open. Runs are taken one by one, so the last review holds them all."""
    return sum(bool(incident.findings) for incident in review(history(seed, HEALTHY_RUNS)).incidents)


def ageing_runs(seed):
    """Up to the first that fails a limit."""
    random = np.random.default_rng((seed, 3))
    sequencer = sequencer_for(seed, Fault(AGEING[seed % 3], 26, int(random.integers(80, 240)), 2))
    runs, verdict = [], None
    while verdict != "fail":
        run, verdict = judged_run(sequencer, len(runs) + 1)
        runs.append(run)
    return runs


def ageing(seed):
    """Whether a gradual fault was found before a limit failed; and whether a forecast made between the two held."""
    runs = ageing_runs(seed)
    found = [event.found_at for event in review(runs[:-1]).events if event.is_open]
    if not found:
        return False, None
    asked_at = int(np.random.default_rng((seed, 4)).integers(sum(run.time <= min(found) for run in runs), len(runs)))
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
        confusion(pool, "working laboratory", first_cause_at_work, first_seed)
        both = pool.map(both_causes, range(first_seed + 500, first_seed + 520))
        report("two faults at once, both named", 100 * np.mean(both), unit=" %", detail=f"of {len(both)}")
        injections = HEALTHY_HISTORIES * HEALTHY_RUNS
        for name, count in (("one standard", false_findings), ("working laboratory", false_findings_at_work)):
            false = sum(pool.map(count, range(first_seed + 300, first_seed + 300 + HEALTHY_HISTORIES)))
            report(
                f"false findings in 1000 injections, {name}",
                1000 * false / injections,
                at_most=1,
                detail=f"of {injections}",
            )
        early, held = zip(*pool.map(ageing, range(first_seed + 400, first_seed + 400 + AGEING_HISTORIES)), strict=True)
    report("gradual faults found before their limit", 100 * np.mean(early), at_least=90, unit=" %")
    made = [each for each in held if each is not None]
    report("80 % interval holds", 100 * np.mean(made), at_least=70, at_most=90, unit=" %", detail=f"of {len(made)}")


if __name__ == "__main__":
    main(0 if "--tuning" in sys.argv else 20_000)
