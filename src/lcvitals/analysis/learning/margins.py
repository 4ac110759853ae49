"""Limits around measured figures: wider than a healthy system's scatter, narrower than a plain fault."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

from lcvitals.analysis.learning.selection import height_over_valley, is_clear
from lcvitals.config import Limit
from lcvitals.model import Peak, Result

# Each bound as a multiple of the measured value.
_PLATES = {"min": 0.7, "warn_min": 0.8}
_WIDTH = {"warn_max": 1.15, "max": 1.25}
_TAILING = {"min": 0.65, "warn_max": 1.25, "max": 1.4}
_RESOLUTION = {"min": 0.7}
_PRESSURE = {"min": 0.7, "warn_min": 0.85, "warn_max": 1.15, "max": 1.3}
_HIGHEST_PRESSURE = {"warn_max": 1.2, "max": 1.35}
_FLOW_RESISTANCE = {"warn_max": 1.2, "max": 1.35}

_AMPLE_RESOLUTION = 2.0
# Tailing is read at 5 % of the height, which the noise and any valley must stay below in a weaker standard too.
_TAILING_SIGNAL_TO_NOISE = 100
_TAILING_HEIGHT_OVER_VALLEY = 100
# Half of what makes a peak the neighbour that a resolution refers to.
_INTRUDER_SHARE = 0.005
# Many pumps report whole bars, so at a low pressure one step is many per cent.
_MARGINS_AS_AT_BAR = 15
_LEAST_BAR = 2


class LearnedLimit(NamedTuple):
    metric: str
    measured: float
    limit: Limit


def peak_limits(peak: Peak, result: Result) -> Iterator[LearnedLimit]:
    if peak.plates:
        yield _around("plates", peak.plates, _PLATES)
    elif peak.width_half_min:
        yield _around("width_half_min", peak.width_half_min, _WIDTH)
    if peak.tailing and _stands_alone(peak, result) and is_clear(peak, _TAILING_SIGNAL_TO_NOISE):
        yield _tailing_limit(peak.tailing)
    if peak.resolution and _follows_a_named_peak(peak, result):
        least = min(_RESOLUTION["min"] * peak.resolution, _AMPLE_RESOLUTION)
        yield _rounded("resolution", peak.resolution, {"min": least})


def run_limits(result: Result, *, gradient: bool) -> Iterator[LearnedLimit]:
    if (level := result.pressure_bar) and level >= _LEAST_BAR:
        yield _around("pressure_bar", level, _PRESSURE, _MARGINS_AS_AT_BAR)
        # Any other t0 can jump from run to run, and φ with it.
        if result.flow_resistance and result.t0_source == "marker" and level >= _MARGINS_AS_AT_BAR:
            yield _around("flow_resistance", result.flow_resistance, _FLOW_RESISTANCE)
    if gradient and (highest := result.pressure_max_bar) and highest >= _LEAST_BAR:
        yield _around("pressure_max_bar", highest, _HIGHEST_PRESSURE, _MARGINS_AS_AT_BAR)


def _around(metric: str, value: float, factors: dict[str, float], least_scale: float = 0.0) -> LearnedLimit:
    scale = max(value, least_scale)
    # A stopped pump must stay below the lower bounds, however wide the margins are.
    bounds = {key: max(value + (factor - 1) * scale, value * factor / 2) for key, factor in factors.items()}
    return _rounded(metric, value, bounds)


def _rounded(metric: str, value: float, bounds: dict[str, float]) -> LearnedLimit:
    return LearnedLimit(metric, value, Limit(**{key: _outwards(bound, key) for key, bound in bounds.items()}))


def _outwards(bound: float, key: str) -> Decimal:
    """To three digits, away from the measured value."""
    rounding = ROUND_FLOOR if key.endswith("min") else ROUND_CEILING
    return Context(prec=3, rounding=rounding).create_decimal(repr(bound))


def _tailing_limit(tailing: float) -> LearnedLimit:
    """A new column that gives a symmetrical peak is no fault, so the limits reach around 1 as well."""
    bounds = {key: factor * (min if factor < 1 else max)(tailing, 1.0) for key, factor in _TAILING.items()}
    return _rounded("tailing", tailing, bounds)


def _stands_alone(peak: Peak, result: Result) -> bool:
    """Once a small peak on its flank has grown, its tailing is withheld, and a limit on that would fail."""
    has_rider = any(other is not peak and peak.start_min < other.retention_min < peak.end_min for other in result.peaks)
    return not has_rider and height_over_valley(peak, result) >= _TAILING_HEIGHT_OVER_VALLEY


def _follows_a_named_peak(peak: Peak, result: Result) -> bool:
    """With nothing in between that could grow a little, and become the neighbour instead."""
    least = _INTRUDER_SHARE * (peak.height or 0.0)
    earlier = (other for other in reversed(result.peaks) if other.retention_min < peak.retention_min)
    before = next((other for other in earlier if other.name or (other.height or math.inf) >= least), None)
    return before is not None and before.name is not None
