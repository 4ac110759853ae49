"""Each figure against its own frozen baseline.

Real series are autocorrelated: the room moves the pressure for days, and each bottle moves k. So more runs
earn no credit here. A figure has moved only if it is out by several standard deviations of single runs, and
by an amount that no room or bottle would cause.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from lcvitals.analysis.suitability.limits import limits_for
from lcvitals.analysis.suitability.replicates import sample_family
from lcvitals.config import Method
from lcvitals.model import Array
from lcvitals.model.health import PastRun, Trend

RECENT_RUNS = 5
LEAST_BASELINE_RUNS = 10
_STANDARD_DEVIATIONS = 3.5

# The least change that matters, as ln(now/baseline). 8 % in pressure is 4 K; 7 % in k is 0.8 points of solvent.
_RUN_FIGURES = {
    "pressure_bar": 0.08,
    "column_pressure_bar": 0.09,
    "flow_resistance": 0.09,
    "t0_min": 0.025,
    "pressure_ripple_percent": 0.7,
    "noise": 0.6,
}
_PEAK_FIGURES = {
    "k": 0.075,
    "alpha": 0.03,
    "plates": 0.12,
    "reduced_plate_height": 0.12,
    "tailing": 0.1,
    "resolution": 0.12,
    "area": 0.25,
}
_GRADIENT_FIGURES = {"retention_min": 0.03, "width_half_min": 0.08}
_PRESSURE_FIGURES = ("pressure_bar", "column_pressure_bar", "pressure_ripple_percent")
# Ripple that has doubled from next to nothing is still a sound pump's.
_HARMLESS_RIPPLE_PERCENT = 1.5
_LEAST_K = 0.2


def is_good(run: PastRun) -> bool:
    return run.figures["verdict"] != "fail" and not run.figures.get("pressure_faults")


def is_suitability(run: PastRun, method: Method | None) -> bool:
    return method.judges(run.figures.get("sample")) if method else run.figures["verdict"] != "not_evaluated"


def trends_of(runs: Sequence[PastRun], method: Method | None, baseline_runs: int, leniency: float = 1.0) -> list[Trend]:
    """`runs` are like runs since the baseline began. Blanks and unknowns count for the pressure alone."""
    judged = [run for run in runs if is_suitability(run, method)]
    measured = [run for run in judged if run.figures.get("t0_source") in ("marker", "disturbance")]
    sources = {"t0_min": measured, "flow_resistance": measured or judged} | dict.fromkeys(_PRESSURE_FIGURES, runs)
    trends = []

    def add(
        key: str, peak: str | None, least: float, own: Sequence[PastRun], figures: Iterable[Mapping[str, Any]]
    ) -> None:
        figure = method.figure_for(key) if method else key
        values = np.array([each.get(figure) or 0.0 for each in figures])
        if (known := values > 0).any():
            trend = Trend(metric=key, peak=peak, runs=tuple(compress(own, known.tolist())), values=values[known])
            trends.append(_with_limits(_compared(trend, least, baseline_runs, leniency), method))

    for key, least in _RUN_FIGURES.items():
        add(key, None, least, sources.get(key, judged), (run.figures for run in sources.get(key, judged)))
    runs_with, peaks = defaultdict[str, list[PastRun]](list), defaultdict[str, list[dict[str, Any]]](list)
    for run in judged:
        for peak in run.figures["peaks"]:
            runs_with[peak["name"]].append(run)
            peaks[peak["name"]].append(peak)
    peak_figures = _PEAK_FIGURES | (_GRADIENT_FIGURES if method and method.elution == "gradient" else {})
    for name in sorted(peaks, key=lambda name: peaks[name][0]["retention_min"]):
        for key, least in peak_figures.items():
            if key != "k" or peaks[name][0].get("k", 1.0) >= _LEAST_K:
                add(key, name, least, runs_with[name], peaks[name])
    return trends


def _compared(trend: Trend, least: float, baseline_runs: int, leniency: float) -> Trend:
    earlier = (index for index in range(trend.values.size - RECENT_RUNS) if is_good(trend.runs[index]))
    chosen = [index for index, _ in zip(earlier, range(baseline_runs), strict=False)]
    if len(chosen) < min(LEAST_BASELINE_RUNS, baseline_runs):
        return trend
    # A fault that comes while the baseline is still filling must not become a part of it.
    logarithms = np.log(trend.values[chosen])
    core = logarithms[:LEAST_BASELINE_RUNS]
    logarithms = logarithms[np.abs(logarithms - np.median(core)) <= max(least, _STANDARD_DEVIATIONS * _scatter(core))]
    scatter = _scatter(logarithms)
    baseline, now = math.exp(np.median(logarithms)), float(np.median(trend.values[-RECENT_RUNS:]))
    if trend.metric == "pressure_ripple_percent":
        least = max(least, math.log(_HARMLESS_RIPPLE_PERCENT / baseline))
    if (
        trend.metric == "area"
        and len({sample_family(run.figures.get("sample")) for run in (trend.runs[chosen[0]], trend.runs[-1])}) > 1
    ):
        # Another solution may well be another strength. Only a far stronger one can do harm.
        if now < baseline:
            return trend
        least = max(least, 1.0)
    return replace(
        trend,
        baseline=baseline,
        baseline_runs=chosen[-1] + 1,
        now=now,
        change=math.log(now / baseline),
        threshold=leniency * max(least, _STANDARD_DEVIATIONS * scatter),
        scatter=scatter,
    )


def _scatter(values: Array) -> float:
    """Without the two furthest out, so that one odd run does not blunt the chart for ever."""
    return 1.2 * float(np.std(np.sort(values)[1:-1], ddof=1)) if values.size > 4 else float(np.std(values))


def _with_limits(trend: Trend, method: Method | None) -> Trend:
    if method is None:
        return trend
    expected = next((peak for peak in method.peaks if peak.name == trend.peak), None)
    limit = (method.limits if trend.peak is None else limits_for(expected, method) if expected else {}).get(
        trend.metric
    )
    if limit is None:
        return trend
    return replace(
        trend, minimum=float(limit.min) if limit.min else None, maximum=float(limit.max) if limit.max else None
    )
