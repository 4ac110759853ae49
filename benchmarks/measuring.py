"""Timing, and the line that each target gets."""

import time


def fastest(*jobs, rounds=15):
    """The best time of each job in seconds. They take turns, so that a busy moment slows them alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def report(name, value, *, at_most=None, at_least=None, unit="", detail=""):
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    bounds = (("at least", at_least), ("at most", at_most))
    target = ", ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)
    mark = "      " if not target else "met   " if met else "MISSED"
    print(f"{mark} {name}: {value:.3g}{unit}", target and f"({target}{unit})", detail, flush=True)
