"""Finds negative peaks and bridges them, so that no baseline runs down into one."""

from typing import NamedTuple

import numpy as np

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
    bridges: list[Bridge] = []
    seen: list[Feature] = []
    for dip in bottoms:
        if not any(abs(dip.apex - each.apex) < dip.sigma < 3 * each.sigma for each in seen):
            seen.append(dip)
    for dip in sorted(seen, key=lambda dip: dip.height):
        # A hollow in which much narrower peaks stand is their baseline.
        narrow, tall = dip.sigma / (OTHER_SCALE - 2), -_LEAST_DEPTH * dip.height
        if any(abs(top.apex - dip.apex) < 2 * dip.sigma and top.sigma < narrow and top.height > tall for top in tops):
            continue
        if (line := _line_over(dip, grid, noise)) and (bridge := _bridge(dip, line, grid)):
            joined = [bridge, *(each for each in bridges if each.start < bridge.end and bridge.start < each.end)]
            start, end = min(each.start for each in joined), max(each.end for each in joined)
            deepest = max(joined, key=lambda each: each.depth)
            bridges = [each for each in bridges if each not in joined] + [deepest._replace(start=start, end=end)]
    return sorted(bridges)


def _line_over(dip: Feature, grid: Grid, noise: Noise) -> Baseline | None:
    """The baseline across a dip. A valley between peaks bends alike, but some likely baseline passes through it."""
    # Beside a large peak, the sharpest bend is that peak's foot and not the dip's bottom.
    positions, values = grid.binned(grid.level_for(dip.sigma / 4), dip.apex - 2 * dip.sigma, dip.apex + 2 * dip.sigma)
    if 0 < (lowest := int(values.argmin())) < values.size - 1:
        dip.apex = positions.item(lowest)
    bottom = grid.near(dip.apex, dip.sigma / 4)
    floor = bottom + max(-_LEAST_DEPTH * dip.height, LEAST_HEIGHT * noise.deviation)
    lines, sides = [], []
    for side in (-1, 1):
        rest = _rest(dip, side, grid, noise)
        near, far = rest or (_low_point(dip, side, _NEAR, grid), _low_point(dip, side, _FAR, grid))
        sides.append((near, far))
        lines += [Baseline(*near, *far)] if near[0] != far[0] else []
        if rest and lines[-1].at(dip.apex) < floor:
            return None
    chords = [Baseline(*before, *after) for before, after in zip(*sides, strict=True) if before[0] < after[0]]
    lines = sorted(chords + lines, key=lambda line: line.at(dip.apex))
    # A side's own line is drawn far beyond its points, so one of them may pass under the dip by chance.
    if len(chords) < 2 or min(lines[1].at(dip.apex), *(chord.at(dip.apex) for chord in chords)) < floor:
        return None
    if lines[0].at(dip.apex) < floor and lines[2].at(dip.apex) - lines[1].at(dip.apex) > floor - bottom:
        return None
    depth = lines[1].at(dip.apex) - bottom
    return lines[1] if stands_out(Feature(dip.apex, dip.sigma, depth, 0, 0, is_maximum=True), grid, noise) else None


def _rest(dip: Feature, side: int, grid: Grid, noise: Noise) -> tuple[Point, Point] | None:
    """Two points just beyond the dip's rim, if the signal runs straight there."""
    half = max(round(dip.sigma), 1)
    stride = 2 * half + 1
    centre = round(dip.apex + side * (foot(dip, side, np.inf, grid, noise) + stride + half))
    if not 2 * stride <= centre < grid.size - 2 * stride:
        return None
    near, middle, far = (grid.mean(centre + side * step, half) for step in (-stride, 0, stride))
    is_straight = abs(near - 2 * middle + far) < CLEAR * noise.of_mean(stride) * 2 - _AT_REST * dip.height
    return ((centre - side * stride, near), (centre + side * stride, far)) if is_straight else None


def _low_point(dip: Feature, side: int, sigmas: tuple[int, int], grid: Grid) -> Point:
    ends = sorted(min(max(dip.apex + side * dip.sigma * each, 0), grid.size - 1) for each in sigmas)
    positions, values = grid.binned(level := grid.level_for(dip.sigma), *ends)
    if not values.size:
        return grid.size - 1, grid.levels[level].item(-1)
    low = values.argsort().item(int(_LOW_SHARE * values.size))
    return positions.item(low), values.item(low)


def _bridge(dip: Feature, line: Baseline, grid: Grid) -> Bridge | None:
    positions, values = grid.binned(0, dip.apex - _NEAR[1] * dip.sigma, dip.apex + _NEAR[1] * dip.sigma)
    first, under = round(positions.item(0)), line.at(positions) - values
    middle = round(dip.apex) - first
    # Each end is where the signal comes up to the line, or else nearest to it.
    back, ahead = (
        int((side <= max(side.min(), 0)).argmax()) for side in (under[middle::-1], under[middle:])
    )
    start, end = middle - back, middle + ahead
    if end - start < 2:
        return None
    bridged = grid.values.copy()
    chord = np.linspace(values[start] + min(under[start], 0), values[end] + min(under[end], 0), end - start + 1)
    bridged[first + start : first + end + 1] = np.maximum(chord, values[start : end + 1])
    grid.replace_values(bridged)
    deepest = start + int(under[start:end].argmax())
    return Bridge(first + deepest, under.item(deepest), dip.sigma, first + start, first + end)
