"""From a trace to its measured peaks."""

from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lcvitals.analysis.peaks.bends import Feature, find_bends
from lcvitals.analysis.peaks.candidates import (
    BROAD_SHARE_OF_RUN,
    HALF_WIDTH_PER_SIGMA,
    LEAST_HEIGHT,
    OTHER_SCALE,
    choose_peaks,
)
from lcvitals.analysis.peaks.dips import Bridge, bridge_dips
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.maxima import find_maxima
from lcvitals.analysis.peaks.noise import Noise
from lcvitals.analysis.peaks.reach import group_peaks
from lcvitals.analysis.peaks.regions import Region, lay_out
from lcvitals.analysis.peaks.shape import Shape, measure
from lcvitals.model import Array, InputError

_LEAST_POINTS = 16
_LEAST_PROMINENCE = 12  # deviations: noise alone spans 9 in a long run
_SPOILS_FLANK = 0.02  # of the parent's height: such a rider moves its tailing by several per cent
_MANY_DIPS = 5
_STEP = 1.3  # the width at a tenth against that at half the height: 1.8 for a Gaussian
_RAMP = 2.5  # a gradient rises this much slower than it is reset; broad peaks tail instead
_KINK = 0.03  # of the flank under it
_LARGE = 0.25  # of a peak's height: a shoulder that doubles it, or a rider too tall for it to carry


class Excursion(NamedTuple):
    """Something in the trace that is not listed as a peak."""

    time_min: float
    size: float
    width_min: float
    start_min: float
    end_min: float


@dataclass(frozen=True)
class Integration:
    shapes: list[Shape]
    dips: list[Excursion]
    spikes: list[Excursion]
    unlisted: list[Excursion]
    """The maxima that were taken for baseline."""
    grid: Grid
    """With the spikes and the dips bridged."""
    quiet: list[tuple[int, int]]
    """The stretches of the grid that hold no peak, dip or gap."""
    noise: Noise


def integrate(time_min: Array, values: Array) -> Integration:
    if time_min.size < _LEAST_POINTS:
        raise InputError(f"the trace has only {time_min.size} points; finding peaks takes at least {_LEAST_POINTS}")
    grid = Grid(time_min, values)
    noise = Noise(grid)

    def excursion(at: float, size: float, width: float, start: float, end: float) -> Excursion:
        return Excursion(grid.time(at), size, width * grid.step_min, grid.time(start), grid.time(end))

    cleaned, places = noise.without_spikes(grid.values)
    spikes = [excursion(at, grid.values.item(at) - cleaned.item(at), 1, at, at) for at in places.tolist()]
    if spikes:
        grid.replace_values(cleaned)
        noise = Noise(grid)
    bends = find_bends(grid, noise)
    seen = maxima = find_maxima(grid, bends.finest_level, _LEAST_PROMINENCE * noise.deviation)
    if dips := bridge_dips(bends.bottoms, bends.tops, grid, noise):
        bends = find_bends(grid, noise)
        maxima = find_maxima(grid, bends.finest_level, _LEAST_PROMINENCE * noise.deviation)
        seen = [top for top in seen if not any(dip.start < top.apex < dip.end for dip in dips)]
    peaks = [peak for peak in choose_peaks(maxima, bends, grid, noise) if not any(dip.holds(peak) for dip in dips)]
    while True:
        shapes, swells = _measured(peaks, dips, grid, noise)
        if not swells:
            break
        peaks = [peak for peak in peaks if peak not in swells]
    if len(dips) >= _MANY_DIPS:  # among bubbles, the gaps bend like peaks but reach no higher than the baseline
        level = float(np.median(grid.values))
        if level - noise.lowest > OTHER_SCALE * (noise.highest - level):
            shapes = [shape for shape in shapes if shape.baseline[1] + shape.height / 2 > level]
    busy = [(grid.position(shape.start_min), grid.position(shape.end_min)) for shape in shapes]
    busy += [(dip.start, dip.end) for dip in dips] + grid.gaps
    tops = (excursion(m.apex, m.prominence, m.front + m.back, m.apex - m.front, m.apex + m.back) for m in seen)
    return Integration(
        shapes=shapes,
        dips=[excursion(d.bottom, d.depth, 2 * HALF_WIDTH_PER_SIGMA * d.sigma, d.start, d.end) for d in dips],
        spikes=spikes,
        unlisted=[top for top in tops if not any(_is_listed_as(top, shape) for shape in shapes)],
        grid=grid,
        quiet=_between(busy, grid.size),
        noise=noise,
    )


def _is_listed_as(top: Excursion, shape: Shape) -> bool:
    return abs(top.time_min - shape.retention_min) < shape.rough_width_min / 2


def _measured(peaks: list[Feature], dips: list[Bridge], grid: Grid, noise: Noise) -> tuple[list[Shape], list[Feature]]:
    """The peaks, and the features that turn out to be swells of the baseline."""

    def sound(region: Region) -> Shape | None:
        for dip in dips:
            _stop_at(dip, region, grid)
        shape = measure(region, grid, noise)
        return shape if shape and shape.height >= LEAST_HEIGHT * noise.deviation else None

    shapes: dict[Region, Shape] = {}
    riders: list[Shape] = []
    for region in lay_out(group_peaks(peaks, grid, noise), grid, noise):
        on_it = {each: shape for each in region.riders if (shape := sound(each)) and not _is_kink(shape, each, region)}
        region.riders = list(on_it)
        riders += on_it.values()
        if parent := sound(region):
            shapes[region] = parent
            for rider in on_it.values():
                _pair_with_rider(parent, rider, region, grid, noise)
    for (region, left), (_, right) in pairwise(shapes.items()):
        if region.valley_after and left.end_min == right.start_min:
            _pair_at_drop_line(left, right, region.valley_after)
    found = sorted([*shapes.values(), *riders], key=attrgetter("retention_min"))
    return found, [region.feature for region, shape in shapes.items() if _is_swell(shape, found, grid, noise)]


def _stop_at(dip: Bridge, region: Region, grid: Grid) -> None:
    if grid.near(dip.bottom, 0) - dip.depth > region.baseline.at(dip.bottom):
        return  # only a notch in the peak
    if region.feature.apex < dip.start < region.end:
        region.end, region.valley_after = dip.start, 0.0
    elif region.start < dip.end < region.feature.apex:
        region.start, region.valley_before = dip.end, 0.0


def _is_swell(shape: Shape, shapes: list[Shape], grid: Grid, noise: Noise) -> bool:
    """Broad, and shaped like a wash step or a gradient, or carrying tall peaks, or aslant and like no other peak."""
    broad_min, width_min = BROAD_SHARE_OF_RUN * grid.size * grid.step_min, shape.area / shape.height / 60
    if width_min < broad_min:
        return False
    front, back = shape.at_half or (0.0, 0.0)
    is_box = shape.at_tenth is not None and sum(shape.at_tenth) < _STEP * (front + back) and width_min > 2 * broad_min
    # A converter's ceiling is dead flat, unlike a wash step.
    top = grid.near(grid.position(shape.retention_min), width_min / grid.step_min / 8)
    if (is_box and top < noise.highest - noise.deviation / 10) or front > _RAMP * max(back, broad_min):
        return True
    tall = [each for each in shapes if each.height > _LARGE * shape.height and each is not shape]
    sharp = [each for each in tall if OTHER_SCALE * each.rough_width_min < width_min]
    under = [each.baseline[1] for each in sharp if shape.start_min < each.start_min < shape.end_min]
    is_aslant = abs(shape.baseline[2] - shape.baseline[0]) > shape.height / (2 if sharp else 1)
    is_like_others = any(2 * each.rough_width_min > width_min for each in tall)
    return (is_aslant and not is_like_others) or any(each - shape.baseline[1] > _LARGE * shape.height for each in under)


def _is_kink(shape: Shape, rider: Region, parent: Region) -> bool:
    """Noise grows with the signal. And cut off by a chord, a kink can take a peak's whole top for its own."""
    under = shape.baseline[1] - parent.baseline.at(rider.feature.apex)
    return shape.height < _KINK * under or shape.height > OTHER_SCALE * rider.feature.height


def _pair(one: Shape, other: Shape, lower_top: float, valley: float) -> None:
    ratio = max(lower_top / valley, 1.0)
    one.pairs.append((other, ratio))
    other.pairs.append((one, ratio))


def _pair_at_drop_line(left: Shape, right: Shape, valley: float) -> None:
    lower, higher = sorted((left.height, right.height))
    _pair(left, right, lower, valley)
    if valley > higher / 2 or valley >= lower > _LARGE * higher:
        left.flags.add("split")
        right.flags.add("split")


def _pair_with_rider(parent: Shape, rider: Shape, region: Region, grid: Grid, noise: Noise) -> None:
    """Their peak-to-valley ratio counts from the parent's baseline, as the pharmacopoeias have it."""
    top, edge = (
        grid.position(parent.retention_min),
        rider.end_min if rider.retention_min > parent.retention_min else rider.start_min,
    )
    level = grid.level_for(min(rider.rough_width_min, parent.rough_width_min) / grid.step_min / 16)
    positions, values = grid.binned(level, *sorted((top, grid.position(edge))))
    net = (values - region.baseline.at(positions))[:: 1 if edge == rider.end_min else -1]
    at = int(net[: int(abs(grid.position(rider.retention_min) - top)) // (1 << level) + 1].argmin())
    if net.item(at) > noise.deviation:
        _pair(parent, rider, min(net.item(0), float(net[at:].max())), net.item(at))
    front, back = parent.at_twentieth or (parent.rough_width_min,) * 2
    on_flank = rider.end_min > parent.retention_min - front and rider.start_min < parent.retention_min + back
    if on_flank and rider.height > _SPOILS_FLANK * parent.height:
        parent.flags.add("fused")
        parent.at_tenth = parent.at_twentieth = None


def _between(busy: list[tuple[float, float]], size: int) -> list[tuple[int, int]]:
    stretches, free_from = [], 0
    for start, end in [*sorted(busy), (size, size)]:
        # Most limits lie on a point, and must stay there through the rounding of their times.
        first, last = int(start + 1e-6), int(end + 1e-6)
        if first > free_from:
            stretches.append((free_from, first))
        free_from = max(free_from, last + 1)
    return stretches
