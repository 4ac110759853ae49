"""Finds negative peaks and bridges them, so that no baseline runs down into one."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcvitals.analysis.peaks.baseline import Baseline
from lcvitals.analysis.peaks.bends import Feature
from lcvitals.analysis.peaks.candidates import LEAST_HEIGHT, OTHER_SCALE, stands_out
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import CLEAR, Noise
from lcvitals.analysis.peaks.reach import foot

_NEAR, _FAR = (3, 18), (18, 45)  # standard deviations of the dip: each stretch can hold a few peaks
_LOW_SHARE = 0.2  # even among peaks, the signal spends this much of its time near the baseline
_LEAST_DEPTH = 0.25  # of what its curvature suggests; beside a peak, much of that is the peak's
_AT_REST = 0.01  # of the depth

Mask = NDArray[np.bool_]
Point = tuple[float, float]


class Bridge(NamedTuple):
    bottom: float
    depth: float
    sigma: float
    start: int
    end: int

    def holds(self, peak: Feature) -> bool:
        """A dip's rim bends like a peak, but has no summit."""
        margin = 0.0 if peak.is_maximum else 2 * peak.sigma
        return self.start - margin <= peak.apex <= self.end + margin


def bridge_dips(bottoms: list[Feature], tops: list[Feature], grid: Grid, noise: Noise) -> list[Bridge]:
    """Changes the grid's values. The deepest dip goes first, as it would hide the baseline from its neighbours."""
    seen: list[Feature] = []
    for dip in bottoms:
        if not any(abs(dip.apex - each.apex) < dip.sigma < 3 * each.sigma for each in seen):
            seen.append(dip)
    values, known = grid.values, np.zeros(grid.size, dtype=bool)
    found = _bridge_all(sorted(seen, key=lambda dip: dip.height), tops, known, grid, noise)
    if any(abs(one.apex - other.apex) < _NEAR[1] * one.sigma for one, other in permutations(found, 2)):
        grid.replace_values(values)  # again, now that the neighbours are known to be no baseline
        found = _bridge_all(list(found), tops, known, grid, noise)
    bridges: list[Bridge] = []
    for bridge in sorted(found.values(), key=lambda bridge: bridge.start):
        if bridges and bridge.start < (last := bridges[-1]).end:
            deeper = max(bridges.pop(), bridge, key=lambda each: each.depth)
            bridge = deeper._replace(start=last.start, end=max(last.end, bridge.end))
        bridges.append(bridge)
    return bridges


def _bridge_all(
    dips: list[Feature], tops: list[Feature], known: Mask, grid: Grid, noise: Noise
) -> dict[Feature, Bridge]:
    found = {}
    for dip in dips:
        if line := _line_over(dip, known, grid, noise):
            # A hollow in which narrower peaks stand is their baseline.
            tall = _LEAST_DEPTH * (line.at(dip.apex) - grid.near(dip.apex, 0))
            inside = (top for top in tops if abs(top.apex - dip.apex) < 2 * dip.sigma and top.height > tall)
            if not any(top.sigma * OTHER_SCALE / 2 < dip.sigma for top in inside) and (
                span := _bridge(dip, line, grid)
            ):
                found[dip] = span
                known[
                    max(min(span.start, round(dip.apex - 3 * dip.sigma)), 0) : max(
                        span.end, round(dip.apex + 3 * dip.sigma)
                    )
                ] = True
    return found


def _line_over(dip: Feature, known: Mask, grid: Grid, noise: Noise) -> Baseline | None:
    """The baseline across a dip. A valley between peaks bends alike, but some likely baseline passes through it."""
    # Beside a large peak, the sharpest bend is that peak's foot and not the dip's bottom.
    positions, values = grid.binned(grid.level_for(dip.sigma / 4), dip.apex - 2 * dip.sigma, dip.apex + 2 * dip.sigma)
    if 0 < (lowest := int(values.argmin())) < values.size - 1:
        dip.apex = positions.item(lowest)
    bottom = grid.near(dip.apex, dip.sigma / 4)
    least = max(-_LEAST_DEPTH * dip.height, LEAST_HEIGHT * noise.deviation)
    if (grid.near(dip.apex - dip.sigma, 1) + grid.near(dip.apex + dip.sigma, 1)) / 2 - bottom < least / 2:
        return None  # a flat bottom is the baseline itself
    rests = [_rest(dip, side, grid, noise) for side in (-1, 1)]
    if any(Baseline(*rest[0], *rest[1]).at(dip.apex) < bottom + least for rest in rests if rest):
        return None
    sides = [
        rest or (_low_point(dip, side, _NEAR, known, grid), _low_point(dip, side, _FAR, known, grid))
        for side, rest in zip((-1, 1), rests, strict=True)
    ]
    chords = [Baseline(*before, *after) for before, after in zip(*sides, strict=True) if before[0] < after[0]]
    if len(chords) < 2 or min(chord.at(dip.apex) for chord in chords) < bottom + least:
        return None
    lines = chords + [Baseline(*near, *far) for near, far in sides if near[0] != far[0]]
    lines.sort(key=lambda line: line.at(dip.apex))
    # A side's own line is drawn far beyond its points, so the lowest of all may be so by chance.
    depth = lines[1].at(dip.apex) - bottom
    is_ramp = lines[-1].at(dip.apex) - lines[0].at(dip.apex) < depth / 2
    is_lowest = all(value > bottom + least for side in sides for _, value in side)
    if depth > least and (any(rests) or is_ramp or is_lowest):
        return lines[1] if stands_out(Feature(dip.apex, dip.sigma, depth, 0, 0, is_maximum=True), grid, noise) else None
    return None


def _rest(dip: Feature, side: int, grid: Grid, noise: Noise) -> tuple[Point, Point] | None:
    """Two points just beyond the dip's rim, if the signal runs straight there."""
    half = max(round(dip.sigma), 1)
    stride = 2 * half + 1
    rim = [grid.near(dip.apex + side * sigmas * dip.sigma, half / 2) for sigmas in (2, 4, 6)]
    if 2 * rim[1] - rim[0] - rim[2] < dip.height * _LEAST_DEPTH:
        return None  # the far flank of a peak
    centre = round(dip.apex + side * (foot(dip, side, None, grid, noise) + stride + half))
    if not 2 * stride <= centre < grid.size - 2 * stride:
        return None
    near, middle, far = (grid.mean(centre + side * step, half) for step in (-stride, 0, stride))
    is_straight = abs(near - 2 * middle + far) < CLEAR * noise.of_mean(stride) * 2 - _AT_REST * dip.height
    return ((centre - side * stride, near), (centre + side * stride, far)) if is_straight else None


def _low_point(dip: Feature, side: int, sigmas: tuple[int, int], known: Mask, grid: Grid) -> Point:
    ends = sorted(min(max(dip.apex + side * dip.sigma * each, 0), grid.size - 1) for each in sigmas)
    positions, values = grid.binned(level := grid.level_for(dip.sigma), *ends)
    if not values.size:
        return grid.size - 1, grid.levels[level].item(-1)
    if (free := ~known[positions.astype(int)]).any():
        positions, values = positions[free], values[free]
    low = values.argsort().item(int(_LOW_SHARE * values.size))
    return positions.item(low), values.item(low)


def _bridge(dip: Feature, line: Baseline, grid: Grid) -> Bridge | None:
    positions, values = grid.binned(0, dip.apex - _NEAR[1] * dip.sigma, dip.apex + _NEAR[1] * dip.sigma)
    first, under = round(positions.item(0)), line.at(positions) - values
    middle = round(dip.apex) - first
    # Each end is where the signal comes up to the line, or else nearest to it.
    back, ahead = (int((side <= max(side.min(), 0)).argmax()) for side in (under[middle::-1], under[middle:]))
    start, end = middle - back, middle + ahead
    if end - start < 2:
        return None
    bridged = grid.values.copy()
    chord = np.linspace(values[start] + min(under[start], 0), values[end] + min(under[end], 0), end - start + 1)
    bridged[first + start : first + end + 1] = np.maximum(chord, values[start : end + 1])
    grid.replace_values(bridged)
    deepest = start + int(under[start:end].argmax())
    return Bridge(first + deepest, under.item(deepest), dip.sigma, first + start, first + end)
