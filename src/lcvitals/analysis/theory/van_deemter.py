"""Fits H = A + B/u + C·u."""

import math
from dataclasses import dataclass

import numpy as np

from lcvitals.analysis.figures.figure import Figure, Missing
from lcvitals.model import Array


def terms(velocity: Array) -> Array:
    """What A, B and C multiply, one row for each velocity."""
    return np.column_stack((np.ones_like(velocity), 1 / velocity, velocity))


@dataclass(frozen=True)
class Fit:
    a: float
    b: float
    c: float
    covariance: Array | None

    @property
    def optimum(self) -> float:
        return math.sqrt(self.b / self.c)

    @property
    def minimum(self) -> float:
        return self.a + 2 * math.sqrt(self.b * self.c)

    def uncertainty(self, by_a: float, by_b: float, by_c: float) -> Figure:
        """The standard error of a quantity with these derivatives."""
        if self.covariance is None:
            return Missing("three points leave no scatter to judge by: add more")
        slopes = np.array((by_a, by_b, by_c))
        return math.sqrt(max(slopes @ self.covariance @ slopes, 0.0))


def fit_curve(velocity: Array, height: Array) -> Fit:
    """Least squares on the relative error, as a plate count is good to a few per cent whatever its size."""
    design = terms(velocity) / height[:, None]
    inverse = np.linalg.pinv(design)
    coefficients = inverse.sum(axis=1)
    residuals, freedom = design @ coefficients - 1, height.size - 3
    covariance = inverse @ inverse.T * (residuals @ residuals) / freedom if freedom else None
    a, b, c = map(float, coefficients)
    return Fit(a, b, c, covariance)
