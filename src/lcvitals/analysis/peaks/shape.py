"""Measures one peak directly from the signal: no model is fitted."""

import math
from dataclasses import dataclass

import numpy as np

from lcvitals.analysis.peaks import smoothing
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import Noise
from lcvitals.analysis.peaks.regions import Region

_HALF_WIDTH_PER_SIGMA = math.sqrt(2 * math.log(2))
_LEAST_BINS_PER_SIGMA = 6
_MARGIN = 3
# The feet bend gently and sink furthest into the noise, so they bear more smoothing than the top.
_FOOT_SMOOTHING = 1.4
_LEAST_POINTS = 5
_FUSED_VALLEY = 0.05

Sides = tuple[float, float]


@dataclass(slots=True)
class Shape:
    """A peak as it stands in the trace. `Sides` are the minutes from the apex to the front and to the back."""

    retention_min: float
    height: float
    area: float
    rough_width_min: float
    """Near the width at half height, and known even where that cannot be measured."""
    at_half: Sides | None
    at_tenth: Sides | None
    at_twentieth: Sides | None
    width_tangent_min: float | None
    valley: float
    """Height of the higher drop line; 0 for a peak that stands alone."""
    start_min: float
    end_min: float
    baseline: tuple[float, float, float]
    flags: set[str]


class _Profile:
    """The peak over its baseline, in bins of a sixth to a twelfth of its standard deviation."""

    def __init__(self, region: Region, sigma: float, grid: Grid, noise: Noise) -> None:
        level = min(max(int(sigma / _LEAST_BINS_PER_SIGMA).bit_length() - 1, 0), len(grid.levels) - 1)
        self.bin = 1 << level
        wanted = smoothing.half_width_for(sigma, noise.of_mean(sigma) / region.feature.height) / self.bin
        core, foot = max(round(wanted), 2), max(round(wanted * _FOOT_SMOOTHING), 2)
        # Where no drop line ends the peak, noise may put a low crossing just outside its limits.
        spare = 0.0 if region.flags else 1.5 * sigma
        start = region.start if region.valley_before else max(region.start - spare, 0)
        end = region.end if region.valley_after else min(region.end + spare, grid.size - 1)
        first = math.floor((start + 0.5) / self.bin - 0.5) - _MARGIN
        last = math.ceil((end + 0.5) / self.bin - 0.5) + _MARGIN
        self._origin = (first + 0.5) * self.bin - 0.5
        values, low, high = grid.levels[level], first - foot - 1, last + foot + 2
        signal = values[low:high] if low >= 0 and high <= values.size else values.take(range(low, high), mode="clip")
        net = signal - region.baseline.at(np.arange((low + 0.5) * self.bin - 0.5, high * self.bin - 0.5, self.bin))
        self.feet: list[float] = np.correlate(net, smoothing.kernel(foot, self.bin)).tolist()
        self.core = self.feet
        if core != foot:
            inner = net[foot - core : core - foot]
            self.core = np.correlate(inner, smoothing.kernel(core, self.bin)).tolist()
        self.first, self.last = _MARGIN, last - first - _MARGIN

    def index(self, position: float) -> int:
        return min(max(round((position - self._origin) / self.bin), self.first), self.last)

    def position(self, index: float) -> float:
        return self._origin + index * self.bin

    def crossings(self, curve: list[float], level: float, inner: Sides) -> Sides | None:
        front = smoothing.crossing(curve, level, math.ceil(inner[0]), self.first, -1)
        back = smoothing.crossing(curve, level, math.floor(inner[1]), self.last, 1)
        return None if front is None or back is None else (front, back)


def measure(region: Region, grid: Grid, noise: Noise, sigma: float | None = None) -> Shape | None:
    feature = region.feature
    profile = _Profile(region, sigma or feature.sigma, grid, noise)
    low = profile.index(feature.apex - 2 * feature.sigma)
    near = profile.core[low : profile.index(feature.apex + 2 * feature.sigma) + 1]
    top = low + near.index(max(near))
    apex, height = smoothing.summit(profile.core, top)
    area = grid.integral(region.start, region.end) - region.baseline.integral(region.start, region.end)
    if height <= 0 or area <= 0:
        return None
    half = profile.crossings(profile.core, height / 2, (top, top))
    if half and not half[0] < apex < half[1]:
        return None
    if half and sigma is None:
        steeper = min(apex - half[0], half[1] - apex) * profile.bin / _HALF_WIDTH_PER_SIGMA
        if steeper < 0.7 * feature.sigma:  # a sharp front needs finer bins and less smoothing
            return measure(region, grid, noise, steeper)
    tenth = half and profile.crossings(profile.feet, height / 10, half)
    twentieth = tenth and profile.crossings(profile.feet, height / 20, half or tenth)
    minutes = profile.bin * grid.step_min

    def sides(crossings: Sides | None) -> Sides | None:
        return crossings and ((apex - crossings[0]) * minutes, (crossings[1] - apex) * minutes)

    width = (half[1] - half[0]) * profile.bin if half else 2 * _HALF_WIDTH_PER_SIGMA * feature.sigma
    tangent_width = half and _tangent_width(profile, top, tenth or half)
    valley = max(region.valley_before, region.valley_after)
    at = profile.position(apex)
    flags = region.flags | _recording_flags(at, width, height, grid, noise)
    if valley >= _FUSED_VALLEY * height:
        flags.add("fused")
    return Shape(
        retention_min=grid.time(at),
        height=height,
        area=area * grid.step_min * 60,
        rough_width_min=width * grid.step_min,
        at_half=sides(half),
        at_tenth=sides(tenth),
        at_twentieth=sides(twentieth),
        width_tangent_min=tangent_width and tangent_width * minutes,
        valley=valley,
        start_min=grid.time(region.start),
        end_min=grid.time(region.end),
        baseline=(
            region.baseline.at(region.start),
            region.baseline.at((region.start + region.end) / 2),
            region.baseline.at(region.end),
        ),
        flags=flags,
    )


def _tangent_width(profile: _Profile, top: int, outer: Sides) -> float | None:
    front = smoothing.tangent_foot(profile.core, top, math.floor(outer[0]), -1)
    back = smoothing.tangent_foot(profile.core, top, math.ceil(outer[1]), 1)
    return None if front is None or back is None else back - front


def _recording_flags(apex: float, width: float, height: float, grid: Grid, noise: Noise) -> set[str]:
    """What the recording, and not the chromatography, has spoiled."""
    flags = set()
    if any(
        end - start > width / 5 and start < apex + 1.5 * width and end > apex - 1.5 * width for start, end in grid.gaps
    ):
        flags.add("gap")
    elif grid.recorded_points(apex - width / 2, apex + width / 2) < _LEAST_POINTS:
        flags.add("undersampled")
    if _is_clipped(apex, width, height, grid, noise):
        flags.add("clipped")
    return flags


def _is_clipped(apex: float, width: float, height: float, grid: Grid, noise: Noise) -> bool:
    """Whether the top lies at the trace's ceiling for longer than a round top would."""
    if grid.values.item(min(max(round(apex), 0), grid.size - 1)) < noise.highest - 0.2 * height:
        return False
    top = grid.values[max(round(apex - width), 0) : round(apex + width) + 1]
    scatter = 5 * noise.of_point(width / 8)
    top = top[top >= noise.highest - max(scatter, 0.01 * height)]
    # A converter's ceiling is exactly flat; an optical one still carries noise.
    for tolerance, blur in (
        (1e-9 * height, noise.quantum),
        (scatter, 1.5 * scatter),
        (0.01 * height, 0.01 * height + scatter),
    ):
        round_top_points = width * math.sqrt(blur / height / math.log(2))
        if (
            top.size >= (least := 2 * round_top_points + 2.5)
            and np.count_nonzero(top >= noise.highest - tolerance) >= least
        ):
            return True
    return False
