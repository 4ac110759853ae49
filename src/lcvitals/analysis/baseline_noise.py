"""Noise as the pharmacopoeias and ASTM E685 state it: the range about a straight line."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from lcvitals.analysis.figures import Figure, Missing
from lcvitals.analysis.peaks import Integration, Shape
from lcvitals.model import Array, Trace

_LEAST_POINTS = 8
_MOST_CYCLES = 12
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


def signal_to_noise(shape: Shape, integration: Integration, blank: Trace | None, widths: float) -> Figure:
    """2H/h, with h over `widths` widths at half height: of the blank, or of the nearest free baseline."""
    span_min = widths * shape.rough_width_min
    if blank is not None:
        start = min(max(shape.retention_min - span_min / 2, blank.time_min[0]), blank.time_min[-1] - span_min)
        first, last = np.searchsorted(blank.time_min, (start, start + span_min))
        if start < blank.time_min[0] or shape.retention_min > blank.time_min[-1] or last - first < _LEAST_POINTS:
            return Missing("the blank does not cover this peak")
        window = blank.values[first:last]
    else:
        points = max(math.ceil(span_min / integration.grid.step_min), _LEAST_POINTS)
        ideal = round(integration.grid.position(shape.retention_min) - points / 2)
        long_enough = [(start, end - points) for start, end in integration.quiet if end - start >= points]
        after = bisect_left(long_enough, (ideal,))
        starts = [min(max(ideal, first), last) for first, last in long_enough[max(after - 1, 0) : after + 1]]
        if not starts:
            return Missing("no stretch of baseline is long enough: set blank in the method (--blank)")
        first = min(starts, key=lambda start: abs(start - ideal))
        window = integration.grid.values[first : first + points]
    spread = _range_about_line(window)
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
