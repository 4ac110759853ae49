"""A run's flow and temperature, from what the pump and the oven say."""

import numpy as np

from lcvitals.model import Array


def level_at_start(values: Array) -> float | None:
    """The start of the run, before any programme, is what a method describes."""
    return float(np.median(values[: max(values.size // 10, 1)])) or None


def oven_temperature(left_c: float | None, right_c: float | None) -> float | None:
    """Only where the oven's two halves agree: the files do not say which one holds the column."""
    return left_c if left_c and right_c and abs(left_c - right_c) < 1 else None
