"""Finds negative peaks and bridges them, so that no baseline runs down into one."""

from statistics import median
from typing import NamedTuple

import numpy as np

from lcvitals.analysis.peaks.baseline import Baseline
from lcvitals.analysis.peaks.bends import Feature
from lcvitals.analysis.peaks.candidates import LEAST_HEIGHT, stands_out
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import CLEAR, Noise
from lcvitals.analysis.peaks.reach import Group, foot, overlapping

_NEAR, _FAR = (3, 18), (18, 45)  # standard deviations of the dip: each stretch can hold a few peaks
_LOW_SHARE = 0.2  # even among peaks, the signal spends this much of its time near the baseline
_LEAST_DEPTH, _MOST_DEPTH = 0.25, 10  # of what its curvature suggests, which a peak beside it or a tail distorts
_WIDEST, _MAIN_TOPS = 4, 12  # times the width of the tallest peaks, each of which shows at about three levels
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
        margin = 0.0 if peak.is_maximum or peak.height > self.depth else 2 * peak.sigma
        return self.start - margin <= peak.apex <= self.end + margin


def bridge_dips(bottoms: list[Feature], tops: list[Feature], grid: Grid, noise: Noise) -> list[Bridge]:
    """Changes the grid's values. The deepest dip goes first, as it would hide the baseline from its neighbours."""
    seen: list[Feature] = []
    for dip in bottoms:
        if not any(abs(dip.apex - each.apex) < dip.sigma < 3 * each.sigma for each in seen):
            seen.append(dip)
    found = []
    tallest = sorted(tops, key=lambda top: -top.height)[:_MAIN_TOPS]
    for dip in sorted(seen, key=lambda dip: dip.height):
        # A negative peak is about as wide as the others, which may widen with time. A broader hollow is baseline.
        later = [max(grid.time(dip.apex) / max(grid.time(top.apex), grid.step_min), 1) * top.sigma for top in tallest]
        if dip.sigma < _WIDEST * median(later or [dip.sigma]) and (line := _line_over(dip, grid, noise)):
            found += [(dip, each) for each in _bridge(dip, line, grid)]
    spans = [bridge for _, bridge in found]
    # Dips in a row take one another for baseline, so the row is bridged again from its two ends.
    rows = [Group([dip], bridge.start, round(bridge.end + _NEAR[1] * dip.sigma / 2)) for dip, bridge in found]
    for row in overlapping(sorted(rows, key=lambda row: row.start)):
        if len(row.members) > 1:
            level = min(_low_point(row.members[end], side, _NEAR, grid)[1] for end, side in ((0, -1), (-1, 1)))
            spans += [each for dip in row.members for each in _bridge(dip, Baseline(0, level, 1, level), grid)]
    bridges: list[Bridge] = []
    for bridge in sorted(spans, key=lambda bridge: bridge.start):
        if bridges and bridge.start < (last := bridges[-1]).end:
            deeper = max(bridges.pop(), bridge, key=lambda each: each.depth)
            bridge = deeper._replace(start=last.start, end=max(last.end, bridge.end))
        bridges.append(bridge)
    return bridges


def _line_over(dip: Feature, grid: Grid, noise: Noise) -> Baseline | None:
    """The baseline across a dip. A valley between peaks bends alike, but some likely baseline passes through it."""
    # Beside a large peak, the sharpest bend is that peak's foot and not the dip's bottom.
    positions, values = grid.binned(grid.level_for(dip.sigma / 4), dip.apex - 2 * dip.sigma, dip.apex + 2 * dip.sigma)
    if not 0 < (lowest := int(values.argmin())) < values.size - 1:
        return None
    dip.apex = positions.item(lowest)
    bottom = grid.near(dip.apex, dip.sigma / 4)
    least = max(-_LEAST_DEPTH * dip.height, LEAST_HEIGHT * noise.deviation)
    if grid.near(dip.apex - dip.sigma, 1) + grid.near(dip.apex + dip.sigma, 1) - 2 * bottom < least:
        return None  # a flat bottom is the baseline itself
    floor, sides, lines, rests = bottom + least, [], [], 0
    for side in (-1, 1):
        rest = _rest(dip, side, grid, noise)
        if is_at_rest := rest is not None and Baseline(*rest[0], *rest[1]).at(dip.apex) > floor:
            rests += 1
        near, far = rest if rest and is_at_rest else (_low_point(dip, side, each, grid) for each in (_NEAR, _FAR))
        sides.append((near, far))
        slanted = Baseline(*near, *far) if near[0] != far[0] else None
        level = Baseline(0, near[1], 1, near[1])
        # Drawn far beyond its points, a side's line is trusted only where the level alone cannot tell: on a ramp.
        lines.append(slanted if slanted and (is_at_rest or min(near[1], far[1]) < floor) else level)
        if lines[-1].at(dip.apex) < floor:
            return None
    chords = [Baseline(*before, *after) for before, after in zip(*sides, strict=True) if before[0] < after[0]]
    if len(chords) < 2:
        return None
    line = min(lines, key=lambda line: line.at(dip.apex))
    depth, over_chord = line.at(dip.apex) - bottom, chords[0].at(dip.apex) - bottom
    is_ramp = min(value for side in sides for _, value in side) < floor
    depths = [each.at(dip.apex) - bottom for each in lines + chords[: 2 - bool(rests)]]
    if is_ramp and max(depths) > 1.5 * min(depths):
        return None
    if rests == 2 or over_chord < depth or is_ramp:
        line, depth = chords[0], over_chord
    # The corner of a gradient is as sharp, but one of its sides is not.
    rims = [[dip.apex + side * sigmas * dip.sigma for sigmas in (2, 4)] for side in (-1, 1)]
    if any(min(line.at(at) - grid.near(at, dip.sigma / 4) for at in rim) > depth / 1.5 for rim in rims):
        return None
    is_deep = least < depth < -_MOST_DEPTH * dip.height and stands_out(
        Feature(dip.apex, dip.sigma, depth, 0, 0, is_maximum=True), grid, noise
    )
    return line if is_deep else None


def _rest(dip: Feature, side: int, grid: Grid, noise: Noise) -> tuple[Point, Point] | None:
    """Two points just beyond the dip's rim, if the signal runs straight there."""
    rim = [grid.near(dip.apex + side * sigmas * dip.sigma, dip.sigma / 2) for sigmas in (2, 3.5, 5)]
    if 2 * rim[1] - rim[0] - rim[2] < dip.height * _LEAST_DEPTH:
        return None  # the far flank of a peak
    # If a peak stands where the dip's tail ends, there may still be a short rest before it.
    for distance, half in ((foot(dip, side, None, grid, noise), dip.sigma), (_NEAR[0] * dip.sigma, dip.sigma / 2)):
        stride = 2 * int(half) + 1
        places = [dip.apex + side * (distance + (step + 0.5) * stride) for step in range(3)]
        near, middle, far = (grid.near(place, half) for place in places)
        bend = abs(near - 2 * middle + far) - 2 * CLEAR * noise.of_mean(stride)
        if 0 < places[2] < grid.size and bend < min(-_AT_REST * dip.height, LEAST_HEIGHT * noise.deviation):
            return (places[0], near), (places[2], far)
    return None


def _low_point(dip: Feature, side: int, sigmas: tuple[int, int], grid: Grid) -> Point:
    ends = sorted(min(max(dip.apex + side * dip.sigma * each, 0), grid.size - 1) for each in sigmas)
    positions, values = grid.binned(level := grid.level_for(dip.sigma), *ends)
    if not values.size:
        return grid.size - 1, grid.levels[level].item(-1)
    low = values.argsort().item(int(_LOW_SHARE * values.size))
    return positions.item(low), values.item(low)


def _bridge(dip: Feature, line: Baseline, grid: Grid) -> list[Bridge]:
    positions, values = grid.binned(0, dip.apex - _NEAR[1] * dip.sigma, dip.apex + _NEAR[1] * dip.sigma)
    first, under = round(positions.item(0)), line.at(positions) - values
    middle = round(dip.apex) - first
    # Each end is where the signal comes up to the line, or else nearest to it.
    back, ahead = (int((side <= max(side.min(), 0)).argmax()) for side in (under[middle::-1], under[middle:]))
    start, end = middle - back, middle + ahead
    under[start : end + 1] -= np.linspace(max(under[start], 0), max(under[end], 0), end - start + 1)
    if end - start < 2:
        return []
    bridged = grid.values.copy()
    bridged[first + start + 1 : first + end] += under[start + 1 : end]
    grid.replace_values(bridged)
    deepest = start + int(under[start:end].argmax())
    return [Bridge(first + deepest, under.item(deepest), dip.sigma, first + start, first + end)]
