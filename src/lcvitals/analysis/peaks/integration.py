"""From a trace to its measured peaks."""

from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

import numpy as np

from lcvitals.analysis.peaks.features import Feature, find_features
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import Noise, without_spikes
from lcvitals.analysis.peaks.regions import Region, lay_out
from lcvitals.analysis.peaks.shape import Shape, measure
from lcvitals.model import Array, InputError

_LEAST_POINTS = 16
_MANY_DIPS = 5
# About S/N 2 by the pharmacopoeial rule: a little under the limit of detection.
_LEAST_HEIGHT_IN_NOISE = 5


@dataclass(frozen=True)
class Dip:
    time_min: float
    depth: float
    width_min: float


@dataclass(frozen=True)
class Integration:
    shapes: list[Shape]
    dips: list[Dip]
    grid: Grid
    quiet: list[tuple[int, int]]
    """The stretches of the grid that hold no peak, dip or gap."""
    point_noise: float
    is_mostly_negative: bool


def integrate(time_min: Array, values: Array, min_height: float | None = None) -> Integration:
    if time_min.size < _LEAST_POINTS:
        raise InputError(f"the trace has only {time_min.size} points; finding peaks takes at least {_LEAST_POINTS}")
    grid = Grid(time_min, values)
    noise = Noise(grid)
    if (cleaned := without_spikes(grid, noise)) is not None:
        grid.replace_values(cleaned)
        noise = Noise(grid)
    layout = lay_out(find_features(grid, noise), grid, noise)

    def measured(regions: list[Region]) -> list[tuple[Shape, Feature]]:
        found = ((measure(region, grid, noise), region.feature) for region in regions)
        return [(shape, each) for shape, each in found if shape and _is_above_noise(shape, noise.of_point(each.sigma))]

    shapes = [shape for shape, _ in measured(layout.regions)]
    riders = [shape for shape, feature in measured(layout.riders) if not _is_glitch(shape, feature, shapes)]
    _flag_split(shapes)
    for rider in riders:
        _lift_off(rider, shapes)
    run_min = grid.size * grid.step_min
    shapes = [shape for shape in shapes if not _is_bend_of_baseline(shape, run_min)]
    shapes = sorted(shapes + riders, key=attrgetter("retention_min"))
    busy = [(grid.position(shape.start_min), grid.position(shape.end_min)) for shape in shapes]
    busy += [(dip.start, dip.end) for dip, _, _ in layout.dips] + grid.gaps
    if (level := _level_above_many_dips(grid, [depth for _, _, depth in layout.dips])) is not None:
        shapes = [shape for shape in shapes if shape.baseline[1] + shape.height / 2 > level]
    return Integration(
        shapes=[shape for shape in shapes if shape.height >= (min_height or 0) and shape.area > 0],
        dips=[Dip(grid.time(at), depth, 2.355 * dip.sigma * grid.step_min) for dip, at, depth in layout.dips],
        grid=grid,
        quiet=_between(busy, grid.size),
        point_noise=noise.of_point(1),
        is_mostly_negative=level is not None,
    )


def _is_above_noise(shape: Shape, noise: float) -> bool:
    # What rests on a few points is more easily a burst of noise.
    few_points = "undersampled" in shape.flags or "gap" in shape.flags
    return shape.height >= _LEAST_HEIGHT_IN_NOISE * noise * (4 if few_points else 1)


def _hosts_of(rider: Shape, shapes: list[Shape]) -> list[Shape]:
    return [shape for shape in shapes if shape.start_min < rider.retention_min < shape.end_min]


def _is_glitch(rider: Shape, feature: Feature, shapes: list[Shape]) -> bool:
    """A kink in a large peak. Cut off by a chord, it can take that peak's whole top for its own."""
    host = next(iter(_hosts_of(rider, shapes)), None)
    if host is None or feature.height > 0.05 * host.height:
        return False
    return "undersampled" in rider.flags or rider.height > 5 * feature.height


def _level_above_many_dips(grid: Grid, depths: list[float]) -> float | None:
    """The baseline of a trace that is all bubbles or negative peaks, where the gaps between them bend like peaks."""
    if len(depths) < _MANY_DIPS:
        return None
    level = float(np.median(grid.values))
    below, above = level - grid.values.min(), grid.values.max() - level
    return level if below > 5 * above and sum(depth > below / 10 for depth in depths) >= _MANY_DIPS else None


def _is_bend_of_baseline(shape: Shape, run_min: float) -> bool:
    """The top of a gradient can borrow a foot from a neighbour, but its two sides stay far apart in level."""
    step = abs(shape.baseline[2] - shape.baseline[0])
    return "fused" in shape.flags and step > 1.5 * shape.height and shape.rough_width_min > 0.02 * run_min


def _flag_split(shapes: list[Shape]) -> None:
    """Two summits over a valley above half the height of both are one doubled peak, or may be."""
    for left, right in pairwise(shapes):
        if left.end_min == right.start_min and min(left.valley, right.valley) > max(left.height, right.height) / 2:
            left.flags.add("split")
            right.flags.add("split")


def _lift_off(rider: Shape, shapes: list[Shape]) -> None:
    """Take a rider's area from the peak under it, and flag that peak if the rider distorts it."""
    for host in _hosts_of(rider, shapes):
        host.area -= rider.area
        front, back = host.at_twentieth or (host.rough_width_min,) * 2
        on_flank = rider.end_min > host.retention_min - front and rider.start_min < host.retention_min + back
        if on_flank and rider.height > 0.02 * host.height:
            host.flags.add("fused")
            host.at_tenth = host.at_twentieth = None
            if rider.height > 0.1 * host.height:
                host.flags.add("split")


def _between(busy: list[tuple[float, float]], size: int) -> list[tuple[int, int]]:
    stretches, free_from = [], 0
    for start, end in [*sorted(busy), (size, size)]:
        # Most limits lie on a point, and must stay there through the rounding of their times.
        first, last = int(start + 1e-6), int(end + 1e-6)
        if first > free_from:
            stretches.append((free_from, first))
        free_from = max(free_from, last + 1)
    return stretches
