"""Runs built from their figures, two a day."""

from datetime import timedelta

import numpy as np

from lcvitals.model.summary import PastRun, RunSummary, SeenPeak
from tests.histories import START, review

TIMES = (2.0, 4.0, 7.0)


def step(before, after, at=35):
    return lambda number: after if number >= at else before


def ramp(before, each_run, at=20):
    return lambda number: before + each_run * max(number - at, 0)


def peak(time, plates=10_000, area=500, tailing=1.1, name=None, is_split=False):
    return SeenPeak(time, area, None if is_split else time * (5.54 / plates) ** 0.5, tailing, name, is_split)


def runs_of(count=50, *, plates=10_000, bar=100, stretch=1, peaks=None, scatter=0.004, **about):
    """Each argument is a value, or a function of the run's number. `peaks` takes the place of the usual three."""
    random, runs = np.random.default_rng(1), []
    for number in range(1, count + 1):

        def now(given, number=number):
            return given(number) if callable(given) else given

        seen = now(peaks) if peaks is not None else [peak(time * now(stretch), now(plates)) for time in TIMES]
        seen = [each._replace(width_min=each.width_min and each.width_min * random.normal(1, scatter)) for each in seen]
        pressure = now(bar)
        curve = () if pressure is None else (np.broadcast_to(pressure, 16) * random.normal(1, 0.002)).tolist()
        told = {"instrument": "lc1", "channel": "UV", "file_method": "assay", "length_min": 10, "has_lamp": True}
        told |= {key: now(value) for key, value in about.items()}
        summary = RunSummary(peaks=seen, pressure_curve=curve, **told)
        runs.append(PastRun(number, START + timedelta(hours=12 * number), number, summary))
    return runs


def events(runs, **context):
    """Each one's kind, first run and size."""
    found = review(runs, {}, **context).events
    return [(each.kind, each.first.injection, each.change_percent and round(each.change_percent)) for each in found]
