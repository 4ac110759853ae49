"""Noise as the pharmacopoeias and ASTM E685 state it: the range of the baseline about its trend."""

import math
from bisect import bisect_left
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np

from lcvitals.analysis.figures.figure import Figure, Missing
from lcvitals.analysis.peaks import Integration, Shape
from lcvitals.model import Array, Trace
from lcvitals.model.result import NoiseSource

_LEAST_POINTS = 8
_FEWEST_CYCLES, _MOST_CYCLES = 3, 12
_LONG_RUN_MIN = 20
_ROUNDING = 1e-9  # of a peak's height: what floating point leaves of a straight line
_MOST_WINDOWS = 5
_RIPPLES_IN_RUN = 200  # bins: anything slower is drift
_RIPPLE_BINS, _RANGE_OF_RIPPLE = 8, 3  # to a window; in deviations of those bins
# Two windows of the same noise differ by less. A louder one holds a step, a tail or a peak too small to list.
_DISTURBED = 1.6
_SHORTEST_WINDOW = 0.2  # of what is asked for; the range of noise hardly depends on the length
_NOT_BASELINE = 8  # times the range of the detector's own noise: more is ripple, a gradient or peaks


class BaselineNoise(NamedTuple):
    noise: Figure
    drift_per_hour: Figure


class SignalToNoise(NamedTuple):
    ratio: Figure
    source: NoiseSource | None = None
    window_min: tuple[float, float] | None = None


@lru_cache(maxsize=64)
def _trends(size: int) -> Array:
    """A slope and a bend, each of unit length."""
    ramp = np.arange((1 - size) / 2, size / 2)
    squares = size * (size * size - 1) / 12
    bend = ramp * ramp - squares / size
    return np.array([ramp / math.sqrt(squares), bend / math.sqrt(squares * (size * size - 4) / 15)])


def _range_about_trend(values: Array, *, curved: bool = False) -> float:
    trends = _trends(values.size)[: 1 + curved]
    rest = values - trends.dot(values).dot(trends)
    return float(rest.item(rest.argmax()) - rest.item(rest.argmin()))


def _expected_range(integration: Integration, points: int) -> float:
    """Of normal noise: 4.1 deviations in 30 points, and 6.6 in 1200."""
    return integration.noise.deviation * (1.8 + 0.68 * math.log(points))


def noise_of_blank(blank: Trace, centre_min: float, span_min: float) -> tuple[float, tuple[float, float]] | None:
    """The range, and the window in which it was read. None if the blank does not cover that time."""
    start = min(max(centre_min - span_min / 2, blank.time_min[0]), blank.time_min[-1] - span_min)
    first, last = np.searchsorted(blank.time_min, (start, start + span_min))
    if start < blank.time_min[0] or centre_min > blank.time_min[-1] or last - first < _LEAST_POINTS:
        return None
    return _range_about_trend(blank.values[first:last]), (float(start), float(start + span_min))


def signal_to_noise(shape: Shape, integration: Integration, blank: Trace | None, widths: float) -> SignalToNoise:
    """2H/h, with h over `widths` widths at half height: of the blank, or of the nearest true baseline."""
    span_min, grid = widths * shape.rough_width_min, integration.grid
    source: NoiseSource
    window: tuple[float, float] | None
    if blank is not None:
        if (in_blank := noise_of_blank(blank, shape.retention_min, span_min)) is None:
            return SignalToNoise(Missing("the blank does not cover this peak"))
        (spread, window), source = in_blank, "blank"
    else:
        points = max(math.ceil(span_min / grid.step_min), _LEAST_POINTS)
        spread, source, window = _expected_range(integration, points), "estimate", None
        if found := _nearest_baseline(integration, grid.position(shape.retention_min), points):
            spread, source, window = found[0], "baseline", (grid.time(found[1]), grid.time(found[2]))
    if spread <= _ROUNDING * shape.height:
        if source != "baseline" or not integration.noise.quantum:
            return SignalToNoise(Missing("the baseline shows no noise"))
        spread, source, window = integration.noise.quantum, "estimate", None
    return SignalToNoise(2 * shape.height / spread, source, window)


def _nearest_baseline(integration: Integration, position: float, points: int) -> tuple[float, int, int] | None:
    """The range, start and end of the nearest window that is not much louder than the others."""
    shortest = max(_SHORTEST_WINDOW * points, 2 * _LEAST_POINTS if points > 2 * _LEAST_POINTS else points)
    windows, quiet = [], integration.quiet
    stretches = [each for each in quiet if each[1] - each[0] >= points] or quiet
    place = bisect_left(stretches, (position,))
    for start, end in stretches[max(place - 2, 0) : place + 2] if stretches is not quiet else quiet:
        if (size := min(points, end - start)) >= shortest:
            nearest = min(max(round(position - size / 2), start), end - size)
            away = -size if nearest < position else size
            firsts = (first for first in (nearest, nearest + away, nearest + 2 * away) if start <= first <= end - size)
            windows += [(abs(first + size / 2 - position) / size, first, first + size) for first in firsts]
    windows.sort()
    expected, tried = _expected_range(integration, points), []
    for _, first, last in windows[:_MOST_WINDOWS]:
        # The bend of a gradient, or of a tail, is no noise.
        tried.append((_range_about_trend(integration.grid.values[first:last], curved=True), first, last))
        if tried[-1][0] < _DISTURBED * expected:
            return tried[-1]
    if not tried:
        return None
    spread, first, last = next(each for each in tried if each[0] <= _DISTURBED * min(tried)[0])
    # Ripple is rough all along. A gradient's corner or a slow swell is not, and is no noise however large.
    level = integration.grid.level_for(min((last - first) / _RIPPLE_BINS, integration.grid.size / _RIPPLES_IN_RUN))
    ripple = integration.noise.near((first + last) / 2, level)
    return (spread, first, last) if spread < _NOT_BASELINE * max(expected, _RANGE_OF_RIPPLE * ripple) else None


def baseline_noise(integration: Integration) -> BaselineNoise:
    """The median range in cycles of free baseline, and the slope through those cycles."""
    grid = integration.grid
    cycle_min = 1.0 if grid.size * grid.step_min >= _LONG_RUN_MIN else 0.1
    points = max(round(cycle_min / grid.step_min), _LEAST_POINTS)
    starts = [first for start, end in integration.quiet for first in range(start, end - points + 1, points)]
    crowded = Missing("the run has too little free baseline")
    if len(starts) < _FEWEST_CYCLES:
        # Specks and far tails can leave no stretch free that is plain baseline all the same.
        expected = _expected_range(integration, points)
        ranges = _ranges(grid.values[: grid.size // points * points].reshape(-1, points))
        ranges = [each for each in ranges if expected / 2 < each < _NOT_BASELINE * expected][:_FEWEST_CYCLES]
        return BaselineNoise(median(ranges) if ranges else crowded, crowded)
    starts = starts[:: math.ceil(len(starts) / _MOST_CYCLES)]
    cycles = np.array([grid.values[first : first + points] for first in starts])
    offsets = np.array(starts) - sum(starts) / len(starts)
    slope = float(offsets.dot(cycles.mean(axis=1)) / offsets.dot(offsets))
    return BaselineNoise(median(_ranges(cycles)), slope / grid.step_min * 60)


def _ranges(cycles: Array) -> list[float]:
    ramp = _trends(cycles.shape[1])[0]
    return sorted(np.ptp(cycles - np.outer(cycles.dot(ramp), ramp), axis=1).tolist())
