"""Refuses the numbers that no chromatogram has."""

import math
from collections.abc import Sequence
from typing import Literal

from lcvitals.analysis.figures.figure import Figure, Missing
from lcvitals.model import InputError, units

TimeUnit = Literal["min", "s", "ms", "h"]

# Within these, no formula overflows or divides by zero.
_SMALLEST, _LARGEST = 1e-15, 1e15


def positive(name: str, value: float) -> float:
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value:g}")
    if value <= 0:
        raise InputError(f"{name} must be more than zero, not {value:g}")
    if not _SMALLEST <= value <= _LARGEST:
        raise InputError(f"{name} {value:g} is not plausible: check its unit")
    return float(value)


def optional(name: str, value: float | None, scale: float = 1.0) -> Figure:
    return Missing(f"set {name}") if value is None else scale * positive(name, value)


def minutes_per(time_unit: TimeUnit) -> float:
    if (minutes := units.minutes_per(time_unit)) is None:
        raise InputError(f"time_unit must be min, s, ms or h, not '{time_unit}'")
    return minutes


def check_peak(retention: float, width: float | None, t0: float | None) -> None:
    positive("retention", retention)
    if width is not None and positive("width", width) >= retention:
        raise InputError(f"width {width:g} is not less than retention {retention:g}: give both in the same unit")
    if t0 is not None and positive("t0", t0) >= retention:
        raise InputError(f"t0 {t0:g} is not before retention {retention:g}: a retained peak comes after t0")


def check_pair(retention: Sequence[float], width: Sequence[float], t0: float | None) -> None:
    if len(retention) != 2 or len(width) != 2:
        raise InputError("retention and width each take two numbers, the earlier peak first")
    for time, own_width in zip(retention, width, strict=True):
        check_peak(time, own_width, t0)
    if math.isclose(*retention):
        raise InputError(f"both peaks have retention {retention[0]:g}: the second must come later")
    if retention[0] > retention[1]:
        raise InputError(
            f"retention {retention[0]:g} {retention[1]:g} is in reverse order: give the earlier peak first"
        )
