"""Finds negative peaks and bridges them, so that no baseline runs down into one."""

from itertools import product
from statistics import median
from typing import NamedTuple

import numpy as np

from lcvitals.analysis.peaks.baseline import Baseline
from lcvitals.analysis.peaks.bends import Feature
from lcvitals.analysis.peaks.candidates import LEAST_HEIGHT, stands_out
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import CLEAR, Noise
from lcvitals.analysis.peaks.reach import foot

_NEAR, _FAR = (3, 18), (18, 45)  # standard deviations of the dip: each stretch can hold a few peaks
_LOW_SHARE = 0.15  # even among peaks, the signal spends this much of its time near the baseline
_LEAST_DEPTH, _MOST_DEPTH = 0.25, 10  # of what its curvature suggests, which a peak beside it or a tail distorts
_WIDEST, _MAIN_TOPS = 4, 12  # times the width of the tallest peaks, each of which shows at about three levels
_MOSTLY, _SAMPLE = 20, 200  # times further down than up; points enough for a median
_AGREED = 1.5  # the ratio of two depths that tell the same story
_AT_REST = 0.01  # of the depth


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
    dips: list[Feature] = []
    tallest = sorted(tops, key=lambda top: -top.height)[:_MAIN_TOPS]
    for dip in (each for each in bottoms if -each.height > 2 * LEAST_HEIGHT * noise.deviation):
        if not any(abs(dip.apex - each.apex) < dip.sigma < 3 * each.sigma for each in dips):
            dips.append(dip)
    dips.sort(key=lambda dip: dip.height)
    level = level_over_dips(grid, noise) if dips else None
    recorded, spans = grid.values, dict[Feature, Bridge]()
    for is_again, dip in product((False, True), dips):
        # Dips in a row take one another for baseline, so each is tried again once its neighbours are bridged.
        if is_again and not any(0 < abs(dip.apex - each.apex) < _NEAR[1] * dip.sigma for each in spans):
            continue
        bridged = grid.values
        if own := spans.get(dip):
            grid.replace_values(np.r_[bridged[: own.start], recorded[own.start : own.end], bridged[own.end :]])
        line = _line_over(dip, grid, noise)
        if line and level is not None and line.at(dip.apex) < level - _AT_REST * noise.span:
            line = Baseline(0, level, 1, level)
        if line and not _is_hollow(dip, line, tops, tallest, grid) and (bridge := _bridge(dip, line, grid)):
            spans[dip] = bridge
        elif own:
            grid.replace_values(bridged)
    return _joined(list(spans.values()), grid, noise)


def _joined(spans: list[Bridge], grid: Grid, noise: Noise) -> list[Bridge]:
    bridges: list[Bridge] = []
    for bridge in sorted(spans, key=lambda bridge: bridge.start):
        if bridges and (bridge.start < (last := bridges[-1]).end or _is_gap(last, bridge, grid, noise)):
            deeper = max(bridges.pop(), bridge, key=lambda each: each.depth)
            bridge = deeper._replace(start=last.start, end=max(last.end, bridge.end))
        bridges.append(bridge)
    return bridges


def level_over_dips(grid: Grid, noise: Noise) -> float | None:
    """The baseline of a trace that is mostly negative peaks, which hide it from one another; otherwise None."""
    level = float(median(grid.values[:: grid.size // _SAMPLE + 1].tolist()))
    return level if level - noise.lowest > _MOSTLY * (noise.highest - level) else None


def _is_gap(first: Bridge, second: Bridge, grid: Grid, noise: Noise) -> bool:
    """Whether the signal between two dips close together gets no higher than the baseline beyond them."""
    if second.start - first.end > 2 * (first.sigma + second.sigma):
        return False
    beyond = min(grid.near(first.start - 2 * first.sigma, 1), grid.near(second.end + 2 * second.sigma, 1))
    spare = max(CLEAR * noise.deviation, _AT_REST / 2 * min(first.depth, second.depth))
    return bool(grid.values[first.end : second.start + 1].max() < beyond + spare)


def _is_hollow(dip: Feature, line: Baseline, tops: list[Feature], tallest: list[Feature], grid: Grid) -> bool:
    """A negative peak is about as wide as the others, which may widen with time, and holds no narrower ones."""
    later = [max(grid.time(dip.apex) / max(grid.time(top.apex), grid.step_min), 1) * top.sigma for top in tallest]
    usual = median(later or [dip.sigma])
    inside = [top for top in tops if abs(top.apex - dip.apex) < 1.5 * dip.sigma and 2 * top.sigma < dip.sigma]
    # The lobes of an injection's disturbance rise far above the line; the peaks in a hollow would sink under it.
    brim = line.at(dip.apex) + _LEAST_DEPTH * (line.at(dip.apex) - grid.near(dip.apex, 0))
    inside = [top for top in inside if grid.near(top.apex, 0) < brim]
    holds_tall = any(top.height > -_LEAST_DEPTH * dip.height and 2.5 * top.sigma < dip.sigma for top in inside)
    # The jags within a dip are narrower than any peak.
    holds_usual = dip.sigma > 2 * usual and any(usual < 1.25 * top.sigma for top in inside)
    return dip.sigma > _WIDEST * usual or (dip.sigma > usual and holds_tall) or holds_usual


def _line_over(dip: Feature, grid: Grid, noise: Noise) -> Baseline | None:
    """The baseline across a dip. A valley between peaks bends alike, but some likely baseline passes through it."""
    # Beside a large peak, the sharpest bend is that peak's foot and not the dip's bottom.
    positions, values = grid.binned(grid.level_for(dip.sigma / 4), dip.apex - 2 * dip.sigma, dip.apex + 2 * dip.sigma)
    if not 0 < (lowest := int(values.argmin())) < values.size - 1:
        return None
    dip.apex = positions.item(lowest)
    bottom = grid.near(dip.apex, dip.sigma / 4)
    least = max(-_LEAST_DEPTH * dip.height, LEAST_HEIGHT * noise.deviation)
    bend = grid.near(dip.apex - dip.sigma, 1) + grid.near(dip.apex + dip.sigma, 1) - 2 * bottom
    if bend < least:
        return None  # a flat bottom is the baseline itself
    at, near, far = round(dip.apex), *(round(each * dip.sigma) + 1 for each in _NEAR)
    beside = grid.values[max(at - far, 0) : max(at - near, 0)], grid.values[at + near : at + far]
    if all(each.size and each.min() < bottom for each in beside):
        return None  # a valley; or a dip among deeper ones, which will be tried again
    rests = [_rest(dip, side, bottom + least, grid, noise) for side in (-1, 1)]
    sides = [rest or _low_line(dip, side, grid) for side, rest in zip((-1, 1), rests, strict=True)]
    before, after = sides
    if before.start >= after.start:
        return None
    line = Baseline(*before[:2], *after[:2])
    depths = [each.at(dip.apex) - bottom for each in (line, *sides)]
    if not all(rests) and max(depths) > _AGREED * min(depths):
        # No one line runs through both sides, so only their levels count. The lowest may lie in another dip.
        flat = [Baseline(0, y, 1, y) for each in sides if each not in rests for y in (each.start_value, each.end_value)]
        lines = sorted(flat + 2 * [rest for rest in rests if rest], key=lambda each: each.at(dip.apex))
        if lines[any(rests)].at(dip.apex) < bottom + least:
            return None
        line = lines[1]
    depth = line.at(dip.apex) - bottom
    # The corner of a gradient is as sharp, but one of its sides is not.
    rims = [[dip.apex + side * sigmas * dip.sigma for sigmas in (2, 4)] for side in (-1, 1)]
    if any(min(line.at(at) - grid.near(at, dip.sigma / 4) for at in rim) > depth / _AGREED for rim in rims):
        return None
    is_clear = stands_out(Feature(dip.apex, dip.sigma, depth, 0, 0, is_maximum=True), grid, noise)
    return line if is_clear and least < depth < _MOST_DEPTH * max(-dip.height, bend) else None


def _rest(dip: Feature, side: int, floor: float, grid: Grid, noise: Noise) -> Baseline | None:
    """The signal just beyond the dip's rim, if it runs straight there and would pass over `floor`."""
    rim = [grid.near(dip.apex + side * sigmas * dip.sigma, dip.sigma / 2) for sigmas in (2, 3.5, 5)]
    if 2 * rim[1] - rim[0] - rim[2] < dip.height * _LEAST_DEPTH:
        return None  # the far flank of a peak
    # If a peak stands where the dip's tail ends, there may still be a short rest before it.
    for half in (dip.sigma, dip.sigma / 2):
        distance = foot(dip, side, None, grid, noise) if half == dip.sigma else _NEAR[0] * dip.sigma
        stride = 2 * int(half) + 1
        places = [dip.apex + side * (distance + (step + 0.5) * stride) for step in range(3)]
        near, middle, far = (grid.near(place, half) for place in places)
        bend = abs(near - 2 * middle + far) - 2 * CLEAR * noise.of_mean(stride)
        if 0 < places[2] < grid.size and bend < min(-_AT_REST * dip.height, LEAST_HEIGHT * noise.deviation):
            line = Baseline(places[0], near, places[2], far)
            return line if line.at(dip.apex) > floor else None
    return None


def _low_line(dip: Feature, side: int, grid: Grid) -> Baseline:
    """Through a low point near the dip and one far from it."""
    points = []
    for sigmas in (_NEAR, _FAR):
        ends = sorted(min(max(dip.apex + side * dip.sigma * each, 0), grid.size - 1) for each in sigmas)
        positions, values = grid.binned(grid.level_for(dip.sigma), *ends)
        low = values.argsort().item(int(_LOW_SHARE * values.size))
        points.append((positions.item(low), values.item(low)))
    return Baseline(*points[0], points[1][0] + side, points[1][1])


def _bridge(dip: Feature, line: Baseline, grid: Grid) -> Bridge | None:
    positions, values = grid.binned(0, dip.apex - _NEAR[1] * dip.sigma, dip.apex + _NEAR[1] * dip.sigma)
    first, under = round(positions.item(0)), line.at(positions) - values
    middle = round(dip.apex) - first
    # Each end is where the signal comes up to the line, or else nearest to it.
    back, ahead = (int((side <= max(side.min(), 0)).argmax()) for side in (under[middle::-1], under[middle:]))
    start, end = middle - back, middle + ahead
    under[start : end + 1] -= np.linspace(max(under[start], 0), max(under[end], 0), end - start + 1)
    if end - start < 2:
        return None
    bridged = grid.values.copy()
    bridged[first + start + 1 : first + end] += under[start + 1 : end]
    grid.replace_values(bridged)
    deepest = start + int(under[start:end].argmax())
    return Bridge(first + deepest, under.item(deepest), dip.sigma, first + start, first + end)
