"""Finds peaks and dips by curvature, from the finest scale to the coarsest.

The curvature falls into lobes of alternating sign. A peak is a strong concave lobe with a convex foot
on both sides. A step or the corner of a gradient has a foot on one side at most, and a slope has none.
"""

import math
from bisect import bisect_left, insort
from dataclasses import dataclass
from itertools import accumulate
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import BEND_OFFSET, BEND_PER_SLOPE, BEND_VARIANCE, Noise
from lcvitals.model import Array

# The share of pure-noise traces in which any one scale may reach the threshold.
_FALSE_ALARMS = 1e-4
# In standard deviations of the noise.
_FOOT_SIGNIFICANCE = 3.0
_BEYOND_DOUBT = 50.0
# A Gaussian's foot turns the slope by half as much as its top does; a long tail's foot by a fifth.
_LEAST_FOOT = 0.15
_GAUSSIAN_TURN = 2 * math.exp(-0.5)
_NARROWEST = BEND_VARIANCE + 0.25
_NEW_AREA = 8
_MANY_POINTS = 10_000

_by_apex = attrgetter("apex")


@dataclass(slots=True, eq=False)
class Feature:
    """A first estimate of a peak or, with a negative height, of a dip. Lengths are in points."""

    apex: float
    sigma: float
    front: float
    back: float
    """The scale of each flank: `sigma` for a Gaussian, more for one that tails."""
    height: float
    stands_out: bool
    """Whether it is significant against the noise just here, too."""
    rim: tuple[float, ...] = ()
    """For a dip that might be only a valley: the stretch that would then hold a peak."""
    start: int = 0
    end: int = 0


def find_features(grid: Grid, noise: Noise) -> list[Feature]:
    peaks: list[Feature] = []
    dips: list[Feature] = []
    for level, bend in enumerate(noise.bends):
        if level:
            noise.measure(level, [(f.apex - 3 * f.front, f.apex + 3 * f.back) for f in peaks + dips])
        threshold = math.sqrt(2 * math.log(bend.size / _FALSE_ALARMS)) * noise.upper_bound(level)
        if bend.max() > threshold or bend.min() < -threshold:
            lobes = _Lobes(noise, level, threshold, peaks, dips)
            for index in lobes.candidates():
                (lobes.add_peak if lobes.turns.item(index) > 0 else lobes.add_dip)(index)
    peaks = [peak for peak in peaks if _is_plausible(peak, peaks, grid, noise)]
    dips = [dip for dip in dips if not _is_between_peaks(dip, peaks)]
    return sorted(peaks + [dip for dip in dips if _is_plausible(dip, peaks, grid, noise)], key=_by_apex)


class _Lobes:
    def __init__(self, noise: Noise, level: int, threshold: float, peaks: list[Feature], dips: list[Feature]) -> None:
        self._peaks, self._dips = peaks, dips
        self._bend = bend = noise.bends[level]
        self._noise, self._level, self._threshold = noise, level, threshold
        self._bin, self._deviation = 1 << level, noise.of_bend[level]
        positive = bend > 0
        changes = np.empty(bend.size, dtype=bool)
        changes[0] = True
        np.not_equal(positive[1:], positive[:-1], out=changes[1:])
        self._starts = np.flatnonzero(changes)
        strong = np.abs(bend)
        if bend.size < _MANY_POINTS:
            self._strengths = np.maximum.reduceat(strong, self._starts)
            self.turns = np.add.reduceat(bend, self._starts)
        else:
            self._measure_only_near(np.flatnonzero(strong > threshold), strong)

    def _measure_only_near(self, hot: NDArray[np.intp], strong: Array) -> None:
        """Most lobes of a long trace are noise far from any peak, and would take most of the time."""
        wanted = np.zeros(self._starts.size, dtype=bool)
        lobes = self._starts.searchsorted(hot, "right") - 1
        for offset in range(-3, 5):  # the last one only ends the one before it
            wanted[np.clip(lobes + offset, 0, wanted.size - 1)] = True
        starts = self._starts[wanted]
        self._strengths, self.turns = np.zeros(wanted.size), np.zeros(wanted.size)
        self._strengths[wanted] = np.maximum.reduceat(strong, starts)
        self.turns[wanted] = np.add.reduceat(self._bend, starts)

    def candidates(self) -> list[int]:
        """The strong lobes that have more than noise on both sides, and are not accounted for yet."""
        strengths = self._strengths.copy()
        tops = np.flatnonzero(strengths[1:-1] > self._threshold) + 1
        strengths[0] = strengths[-1] = math.inf  # the ends of the trace may cut a foot short
        before, after, turns = tops - 1, tops + 1, self.turns[tops]
        least = np.minimum(0.3 * strengths[tops], _FOOT_SIGNIFICANCE * self._deviation)
        keep = np.minimum(strengths[before], strengths[after]) > least
        keep &= (turns > 0) | (np.minimum(self.turns[before], self.turns[after]) > -0.1 * turns)
        if self._peaks or self._dips:
            # Every feature shows again at coarser scales, alone or merged with its neighbours, and a
            # dip's shoulders then look like peaks. Heavy tails add to its area as they go.
            starts, ends = self._starts[tops], self._starts[after]
            areas = np.abs(turns) * (ends - starts) ** 2 * (self._bin / 4 / BEND_PER_SLOPE / _GAUSSIAN_TURN)
            known = np.where(turns > 0, self._area_within(self._peaks, starts - 1, ends + 1), 0.0)
            if self._dips:
                known += self._area_within(self._dips, starts - 2, ends + 2)
            keep &= areas > _NEW_AREA * known
        indexes: list[int] = tops[keep].tolist()
        return indexes

    def _area_within(self, features: list[Feature], starts: NDArray[np.intp], ends: NDArray[np.intp]) -> Array:
        apexes = np.array([feature.apex / self._bin - BEND_OFFSET for feature in features])
        totals = np.array([0.0, *accumulate(abs(feature.height) * feature.sigma for feature in features)])
        areas: Array = totals[apexes.searchsorted(ends)] - totals[apexes.searchsorted(starts)]
        return areas

    def add_peak(self, index: int) -> None:
        before, turn, after = self.turns[index - 1 : index + 2].tolist()
        feet = (-before >= _LEAST_FOOT * turn, -after >= _LEAST_FOOT * turn)
        if all(feet) or (any(feet) and self._is_cut_short(index, 1 if feet[0] else -1)):
            self._add(index, turn)

    def _is_cut_short(self, index: int, side: int) -> bool:
        """Whether a foot is small only because a smaller, fused peak or the end of the trace is in its way."""
        if index + side in (0, self.turns.size - 1):
            first, after = self._starts[index : index + 2].tolist()
            return bool((first if side < 0 else self._bend.size - after) < (after - first) / 2)
        return self._is_top(index + 2 * side) and self._is_foot(index + 3 * side, index)

    def add_dip(self, index: int) -> None:
        before, turn, after = self.turns[index - 1 : index + 2].tolist()
        depth = -2 * min(before, after)
        # The valley between two peaks turns the slope no more than the larger top does; a dip does twice as much.
        if -turn > 1.5 * max(before, after) and min(before, after) >= _LEAST_FOOT * -turn:
            self._add(index, depth)
            return
        # A dip right beside a peak shows by its other shoulder, which has no foot of its own.
        for side in (-1, 1):
            flank = index + side
            if self._is_top(flank) and not self._is_foot(flank + side, flank):
                start, end = self._edge(flank), self._edge(flank + 1)
                if end - start < 3 * (self._edge(index + 1) - self._edge(index)):
                    self._add(index, depth, (start, end))
                    return

    def _is_top(self, index: int) -> bool:
        return 0 < index < self.turns.size - 1 and self._strengths.item(index) > 5 * self._deviation

    def _is_foot(self, index: int, top: int) -> bool:
        return (
            0 <= index < self.turns.size
            and self._strengths.item(index) > _FOOT_SIGNIFICANCE * self._deviation
            and -self.turns.item(index) >= _LEAST_FOOT * self.turns.item(top)
        )

    def _edge(self, index: int) -> float:
        """Where a lobe begins, in points of the grid."""
        first = self._starts.item(index)
        outside, inside = self._bend.item(first - 1), self._bend.item(first)
        return (first - inside / (inside - outside) + BEND_OFFSET + 0.5) * self._bin - 0.5

    def _foot_distance(self, top: int, side: int, apex: float) -> float:
        """From the apex to a foot's centre of curvature, which is where the flank's tangent lands."""
        index = top + side
        first = self._starts.item(index)
        foot = self._bend[first : self._starts.item(index + 1) if index + 1 < self._starts.size else None]
        turned = np.abs(foot[::side].cumsum())
        # A foot in a valley runs on into the neighbour's; only this flank's share of the turn counts.
        own = min(turned.item(-1), abs(self.turns.item(top)) / 2)
        bins = foot.size - float(np.minimum(turned, own).sum()) / own + 0.5 if own else 0.0
        return abs(self._edge(max(top, index)) - apex) + bins * self._bin

    def _add(self, index: int, turn: float, rim: tuple[float, ...] = ()) -> None:
        start, end = self._edge(index), self._edge(index + 1)
        blurred_variance = max(((end - start) / 2 / self._bin) ** 2, _NARROWEST)
        bins = math.sqrt(blurred_variance - BEND_VARIANCE)
        sigma, height = bins * self._bin, turn / BEND_PER_SLOPE / _GAUSSIAN_TURN * blurred_variance / bins
        apex, strength = (start + end) / 2, self._strengths.item(index)
        stands_out = strength > self._threshold * self._noise.excess_near(apex, self._level)
        if not stands_out and strength < _BEYOND_DOUBT * self._deviation:
            return
        front, back = (min(max(self._foot_distance(index, s, apex) / (end - start), 1), 2.5) for s in (-1, 1))
        pointed = min(front, back)  # a pointed top is narrower than its peak
        height *= pointed
        feature = Feature(apex, sigma * pointed, sigma * front, sigma * back, height, stands_out, rim)
        insort(self._peaks if turn > 0 else self._dips, feature, key=_by_apex)


def _within(features: list[Feature], start: float, end: float) -> list[Feature]:
    return features[bisect_left(features, start, key=_by_apex) : bisect_left(features, end, key=_by_apex)]


def _is_between_peaks(dip: Feature, peaks: list[Feature]) -> bool:
    """Whether a dip is only a valley, or a hollow of the baseline in which narrower peaks stand."""
    inside = _within(peaks, dip.apex - 2.5 * dip.sigma, dip.apex + 2.5 * dip.sigma)
    return bool(dip.rim and _within(peaks, *dip.rim)) or any(2 * peak.sigma < dip.sigma for peak in inside)


def host_of(feature: Feature, peaks: list[Feature]) -> Feature | None:
    """The much broader peak that this feature sits on, if any."""
    broad = 4 * feature.sigma
    return next((p for p in peaks if p.sigma > broad and abs(p.apex - feature.apex) < 3 * p.sigma), None)


def _is_plausible(feature: Feature, peaks: list[Feature], grid: Grid, noise: Noise) -> bool:
    if abs(feature.height) < 3 * noise.of_point(feature.sigma):
        return False
    if grid.recorded_points(feature.apex - 2 * feature.sigma, feature.apex + 2 * feature.sigma) < 2:
        return False
    # On a steep flank, one sample taken early or late makes a wiggle.
    at = min(max(round(feature.apex), 8), grid.size - 9)
    if feature.sigma < 3 and abs(feature.height) < abs(grid.values.item(at + 8) - grid.values.item(at - 8)) / 16:
        return False
    # A swell of the baseline fills much of the run, and is wider than any column could make a peak.
    plates = (grid.time(feature.apex) / (feature.sigma * grid.step_min)) ** 2
    if feature.sigma > 0.03 * grid.size and plates < 100:
        return False
    # Noise grows with the signal, so a tall peak carries wiggles that the baseline has not.
    for peak in peaks:
        if peak.height > 25 * abs(feature.height):
            scale = peak.front if feature.apex < peak.apex else peak.back
            if abs(feature.height) < 0.04 * peak.height * math.exp(-abs(feature.apex - peak.apex) / scale / 1.25):
                return False
    return feature.stands_out or host_of(feature, peaks) is None
