"""Noise as the pharmacopoeias and ASTM E685 state it: the range about a straight line."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from lcvitals.analysis.figures.figure import Figure, Missing
from lcvitals.analysis.peaks import Integration, Shape
from lcvitals.model import Array, Trace

_LEAST_POINTS = 8
_MOST_CYCLES = 12
_SUSPECT_RANGE = 60  # standard deviations; noise alone spans about 6
_CROWDED = Missing("no stretch of baseline is long enough: set blank in the method (--blank)")
_LONG_RUN_MIN = 20
_ROUNDING = 1e-9  # of a peak's height: what floating point leaves of a straight line


class BaselineNoise(NamedTuple):
    noise: Figure
    drift_per_hour: Figure


def _range_about_line(values: Array) -> float:
    size = values.size
    ramp = np.arange((1 - size) / 2, size / 2)
    ramp *= values.dot(ramp) * -12 / (size * (size * size - 1))
    ramp += values
    return ramp.item(ramp.argmax()) - ramp.item(ramp.argmin())


def _free_range(integration: Integration, first: int, points: int) -> Figure:
    """Of this window; but where it holds a disturbance that was not recognised, of a far quieter one in its stretch."""
    values = integration.grid.values
    spread = _range_about_line(values[first : first + points])
    if spread < _SUSPECT_RANGE * integration.point_noise:
        return spread
    start, end = next((start, end) for start, end in integration.quiet if start <= first < end)
    others = (min(max(first + step * points, start), end - points) for step in (-1, 1, -2, 2))
    ranges = (_range_about_line(values[each : each + points]) for each in others)
    # A curved baseline has a quarter of its range in each half; a disturbance leaves one half far quieter.
    halves = (_range_about_line(half) for half in np.array_split(values[first : first + points], 2))
    return next((each for each in ranges if each < spread / 10), _CROWDED if min(halves) < spread / 20 else spread)


def signal_to_noise(shape: Shape, integration: Integration, blank: Trace | None, widths: float) -> Figure:
    """2H/h, with h over `widths` widths at half height: of the blank, or of the nearest free baseline."""
    span_min = widths * shape.rough_width_min
    spread: Figure
    if blank is not None:
        start = min(max(shape.retention_min - span_min / 2, blank.time_min[0]), blank.time_min[-1] - span_min)
        first, last = np.searchsorted(blank.time_min, (start, start + span_min))
        if start < blank.time_min[0] or shape.retention_min > blank.time_min[-1] or last - first < _LEAST_POINTS:
            return Missing("the blank does not cover this peak")
        spread = _range_about_line(blank.values[first:last])
    else:
        points = max(math.ceil(span_min / integration.grid.step_min), _LEAST_POINTS)
        ideal = round(integration.grid.position(shape.retention_min) - points / 2)
        long_enough = [(start, end - points) for start, end in integration.quiet if end - start >= points]
        after = bisect_left(long_enough, (ideal,))
        starts = [min(max(ideal, first), last) for first, last in long_enough[max(after - 1, 0) : after + 1]]
        if not starts:
            return _CROWDED
        first = min(starts, key=lambda start: abs(start - ideal))
        spread = _free_range(integration, first, points)
    if isinstance(spread, Missing):
        return spread
    return 2 * shape.height / spread if spread > _ROUNDING * shape.height else Missing("the baseline shows no noise")


def baseline_noise(integration: Integration) -> BaselineNoise:
    """The median range in cycles of free baseline, and the slope through those cycles."""
    grid = integration.grid
    cycle_min = 1.0 if grid.size * grid.step_min >= _LONG_RUN_MIN else 0.1
    points = max(round(cycle_min / grid.step_min), _LEAST_POINTS)
    starts = [first for start, end in integration.quiet for first in range(start, end - points + 1, points)]
    if len(starts) < 2:
        crowded = Missing("the run has too little free baseline")
        return BaselineNoise(crowded, crowded)
    starts = starts[:: math.ceil(len(starts) / _MOST_CYCLES)]
    ranges = sorted(_range_about_line(grid.values[first : first + points]) for first in starts)
    middle = sum(starts) / len(starts)
    levels = [grid.integral(first, first + points - 1) / (points - 1) for first in starts]
    covariance = sum((first - middle) * level for first, level in zip(starts, levels, strict=True))
    slope = covariance / sum((first - middle) ** 2 for first in starts)
    return BaselineNoise(ranges[len(ranges) // 2], slope / grid.step_min * 60)
