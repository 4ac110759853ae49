"""Middle and spread of a few numbers, which one odd run does not move. On lists, numpy's would be ten times slower."""

from collections.abc import Iterable

# The median distance from the middle of a normal distribution, in standard deviations.
_MEDIAN_DISTANCE = 0.6745


def median(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def scatter(values: Iterable[float], middle: float) -> float:
    """As a standard deviation."""
    return median([abs(value - middle) for value in values]) / _MEDIAN_DISTANCE
