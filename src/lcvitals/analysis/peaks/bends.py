"""Where the signal bends like a peak or a dip, at any scale. A slope does not bend, so drift hides nothing.

The curvature falls into lobes of alternating sign: a peak is a concave one between two convex feet.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import Noise

# A smoothed second difference, negated. Its sum over a lobe is 16 times the slope lost there.
_BEND = np.array([-1.0, -2.0, 1.0, 4.0, 1.0, -2.0, -1.0])
_BEND_GAIN, _BEND_VARIANCE, _BEND_PER_SLOPE = math.sqrt(28), 1.25, 16
_GAUSSIAN_TURN = 2 * math.exp(-0.5)
# In deviations. Noise alone reaches 5 in a long run, and its size is known to about a third.
_TOP, _FOOT = 7.0, 3.0
# A Gaussian's foot turns the slope by half as much as its top does, a long tail's by a fifth, and a step's not at all.
_LEAST_FOOT = 0.15
_WIDEST_LOBE = 16  # bins; a wider one shows better at the next level


@dataclass(slots=True, eq=False)
class Feature:
    """A first estimate of a peak or, with a negative height, of a dip. Lengths are in points."""

    apex: float
    sigma: float
    height: float
    front: float
    back: float
    """The scale of each flank: `sigma` for a Gaussian, more for one that tails."""
    is_maximum: bool = False
    start: int = 0
    end: int = 0


class Bends(NamedTuple):
    tops: list[Feature]
    bottoms: list[Feature]
    """Dips and valleys alike. Both lists run from the finest level to the coarsest, and so hold repeats."""
    finest_level: int
    """Below this level, the signal shows only noise."""


def find_bends(grid: Grid, noise: Noise) -> Bends:
    curves, finest = [], 0
    for level, values in enumerate(grid.levels):
        curve = np.correlate(values, _BEND / (_BEND_GAIN * noise.of_mean(1 << level)))
        if curves or curve.max() > _TOP or curve.min() < -_TOP:
            curves.append(curve)
        else:
            finest = level + 1
    if not curves:
        return Bends([], [], finest - 1)
    # All levels are cut into lobes at once, end to end.
    bend = np.concatenate(curves)
    origins = np.cumsum([0, *(curve.size for curve in curves)])
    positive = bend > 0
    changes = np.empty(bend.size + 1, dtype=bool)
    np.not_equal(positive[1:], positive[:-1], out=changes[1:-1])
    changes[origins] = True
    edges = changes.nonzero()[0]
    turns = np.abs(np.add.reduceat(bend, edges[:-1]))
    lobes = (turns[1:-1] > _TOP).nonzero()[0] + 1
    feet = np.minimum(turns[lobes - 1], turns[lobes + 1])
    # Beside a large peak, most of a dip's turn is that peak's foot.
    keep = (feet > _FOOT) & ((feet > _LEAST_FOOT * turns[lobes]) | ~positive[edges[lobes]])
    keep &= edges[lobes + 1] - edges[lobes] <= _WIDEST_LOBE
    lobes, turns = lobes[keep], np.where(positive[edges[lobes]], turns[lobes], np.minimum(turns[lobes], 2 * feet))[keep]
    found = Bends([], [], finest)
    around = edges[lobes[:, None] + np.arange(-1, 3)]
    for (before, first, last, after), turn, index in zip(
        around.tolist(), turns.tolist(), (origins.searchsorted(around[:, 1], "right") - 1).tolist(), strict=True
    ):
        origin, size = origins.item(index), 1 << (finest + index)
        if before < origin or after > origins.item(index + 1):
            continue
        curve = bend[before:after].tolist()
        sign, first, last = math.copysign(1, curve[first - before]), first - before, last - before
        weaker = min(max(map(abs, curve[:first])), max(map(abs, curve[last:])))
        if max(map(abs, curve[first:last])) < _TOP or weaker < _FOOT:
            continue
        start, end = (at - curve[at] / (curve[at] - curve[at - 1]) for at in (first, last))
        blurred = max(((end - start) / 2) ** 2, _BEND_VARIANCE + 0.25)
        bins = math.sqrt(blurred - _BEND_VARIANCE)
        height = turn * _BEND_GAIN * noise.of_mean(size) / _BEND_PER_SLOPE / _GAUSSIAN_TURN * blurred / bins
        apex, sigma = ((start + end) / 2 + before - origin + _BEND.size / 2) * size - 0.5, bins * size
        (found.tops if sign > 0 else found.bottoms).append(Feature(apex, sigma, sign * height, sigma, sigma))
    return found
