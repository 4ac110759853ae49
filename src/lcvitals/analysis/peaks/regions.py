"""Divides the trace among the peaks: shared baselines, drop lines at valleys, and skimmed riders."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lcvitals.analysis.peaks.baseline import Edge, ReferenceRuns, anchor, fit_baseline
from lcvitals.analysis.peaks.features import Feature, host_of
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import Noise
from lcvitals.analysis.peaks.reach import group_features

# A peak under a tenth of its neighbour's height that barely rises from the flank is skimmed, not dropped.
_RIDER_SHARE = 0.1


@dataclass(slots=True, eq=False)
class Region:
    """One peak's share of the trace. A `valley` is the height over the baseline at a drop line."""

    feature: Feature
    baseline: ReferenceRuns
    start: float
    end: float
    valley_before: float = 0.0
    valley_after: float = 0.0
    flags: set[str] = field(default_factory=set)


@dataclass
class Layout:
    regions: list[Region] = field(default_factory=list)
    riders: list[Region] = field(default_factory=list)
    dips: list[tuple[Feature, float, float]] = field(default_factory=list)
    """Each with the position and the depth of its bottom."""


def lay_out(features: list[Feature], grid: Grid, noise: Noise) -> Layout:
    peaks = [feature for feature in features if feature.height > 0]
    narrow = [f for f in features if (host := host_of(f, peaks)) and f.height > -0.1 * host.height]
    layout = Layout()
    for layer, regions in (
        ([f for f in features if f not in narrow], layout.regions),
        (narrow, layout.riders),
    ):
        groups = group_features(layer, grid, noise)
        spans = [(min(f.start for f in group), max(f.end for f in group)) for group in groups]
        for index, (members, (start, end)) in enumerate(zip(groups, spans, strict=True)):
            room_before = start - (spans[index - 1][1] if index else 0)
            room_after = (spans[index + 1][0] if index + 1 < len(spans) else grid.size - 1) - end
            edges = Edge(start, room_before, members[0].sigma), Edge(end, room_after, members[-1].sigma)
            group = _Group(members, start, end, grid, noise)
            if group.positions.size > 2:
                regions += group.divide(fit_baseline(*edges, grid, noise), layout)
    return layout


class _Group:
    """Overlapping features, and the lightly averaged signal across them. Indexes count its samples."""

    def __init__(self, members: list[Feature], start: int, end: int, grid: Grid, noise: Noise) -> None:
        self._members, self._grid, self._noise = members, grid, noise
        half = int(min(feature.sigma for feature in members) / 4)
        self._stride, self._box = max(half, 1), 2 * half + 1
        self._first = max(start, half)
        points = np.arange(self._first, min(end, grid.size - 1 - half) + 1, self._stride)
        self.positions, self._last = points.astype(np.float64), points.size - 1
        self._values = (grid.sums[points + (half + 1)] - grid.sums[points - half]) / self._box
        self._tolerance = 4 * noise.of_mean(self._box)
        self._cut_off = (start == 0, end == grid.size - 1)

    def _index(self, position: float) -> int:
        index = round((position - self._first) / self._stride)
        return 0 if index < 0 else index if index < self._last else self._last

    def _position(self, index: float) -> float:
        return self._first + index * self._stride

    def divide(self, baseline: ReferenceRuns, layout: Layout) -> list[Region]:
        baseline, truncated = self._without_cut_ends(baseline)
        dips = self._true_dips(baseline, layout)
        peaks = [f for f in self._members if f.height > 0 and not self._is_rim(f, dips, baseline)]
        regions = []
        for part in self._parts(0, self._last, baseline, peaks, dips):
            regions += self._drop_lines(*part, layout)
        for side in truncated:
            if regions and regions[side].feature is self._members[side]:
                regions[side].flags.add("truncated")
        return regions

    def _without_cut_ends(self, baseline: ReferenceRuns) -> tuple[ReferenceRuns, list[int]]:
        """Where the trace stops on a peak's flank, the baseline is carried level from the other side."""
        rise = baseline.end_value - baseline.start_value
        for side, sign in ((0, -1), (-1, 1)):
            feature = self._members[side]
            edge = self._position(self._last if side else 0)
            if self._cut_off[side] and feature.height > 0 and abs(edge - feature.apex) < 12 * feature.sigma:
                inner = self._values.item(self._index(edge - sign * feature.sigma))
                # Still falling, and still above where the other side lies: no drift does both.
                least = max(0.01 * feature.height, self._tolerance)
                if sign * rise > least and inner - self._values.item(side) > least / 2:
                    if baseline.end - baseline.start > 25 * feature.sigma:  # too far to carry a level
                        return baseline, [side]
                    level = min(baseline.start_value, baseline.end_value)
                    return ReferenceRuns(baseline.start, level, baseline.end, level), [side]
        return baseline, []

    def _true_dips(self, baseline: ReferenceRuns, layout: Layout) -> list[Feature]:
        """The dips that do go below the baseline on both sides of the group."""
        dips = []
        for dip in (feature for feature in self._members if feature.height < 0):
            first, last = self._index(dip.apex - 2 * dip.sigma), self._index(dip.apex + 2 * dip.sigma)
            net = self._net(first, last, baseline)
            bottom, depth = first + net.index(min(net)), -min(net)
            if dip.rim:
                depth = min(depth, min(baseline.start_value, baseline.end_value) - self._values.item(bottom))
            if depth > max(-0.25 * dip.height, self._tolerance):
                dips.append(dip)
                layout.dips.append((dip, self._position(bottom), depth))
        if len(self._members) > 1 and (hidden := self._hidden_dip(baseline, dips)):
            dips.append(hidden)
            layout.dips.append((hidden, hidden.apex, -hidden.height))
        return dips

    def _hidden_dip(self, baseline: ReferenceRuns, dips: list[Feature]) -> Feature | None:
        """A dip between two peaks bends just as a valley does. It shows by going where no baseline could."""
        profile = self._net(0, self._last, baseline)
        bottom = self._lowest_outside_dips(0, profile, dips)
        at, depth = (
            self._position(bottom),
            min(baseline.start_value, baseline.end_value) - self._values.item(bottom),
        )
        if depth < max(5 * self._tolerance, -profile[bottom] / 2):
            return None
        chord = (baseline.end_value - baseline.start_value) / (baseline.end - baseline.start)
        for edge, side, feature in (
            (baseline.start, -1, self._members[0]),
            (baseline.end, 1, self._members[-1]),
        ):
            near, far = (anchor(round(edge + side * n * feature.sigma), feature.sigma, self._grid) for n in (0, 3))
            if near[0] == far[0] or abs((far[1] - near[1]) / (far[0] - near[0]) - chord) * abs(edge - at) > depth / 2:
                return None
        low = next((index for index in range(bottom, 0, -1) if profile[index] >= 0), 0)
        high = next((index for index in range(bottom, len(profile)) if profile[index] >= 0), len(profile) - 1)
        start, end = round(self._position(low)), round(self._position(high))
        sigma = (end - start) / 4
        return Feature(at, sigma, sigma, sigma, -depth, True, start=start, end=end)

    def _net(self, first: int, last: int, baseline: ReferenceRuns) -> list[float]:
        net: list[float] = (self._values[first : last + 1] - baseline.at(self.positions[first : last + 1])).tolist()
        return net

    def _is_rim(self, peak: Feature, dips: list[Feature], baseline: ReferenceRuns) -> bool:
        """Whether this is only the edge of a dip: it bends like a peak, but does not rise like one."""
        beside_dip = any(
            -dip.height > peak.height / 2 and abs(dip.apex - peak.apex) < 4 * dip.sigma + 2 * peak.sigma for dip in dips
        )
        return beside_dip and self._values.item(self._index(peak.apex)) - baseline.at(peak.apex) < peak.height / 3

    def _parts(
        self, first: int, last: int, baseline: ReferenceRuns, peaks: list[Feature], dips: list[Feature]
    ) -> Iterator[tuple[int, list[float], ReferenceRuns, list[Feature]]]:
        """Split the group wherever a valley is itself baseline. Gives each part's signal over its baseline."""
        pending = [(first, last, baseline)]
        while pending:
            first, last, baseline = pending.pop()
            inside = [peak for peak in peaks if first < self._index(peak.apex) < last]
            if not inside:
                continue
            profile = self._net(first, last, baseline)
            below = self._lowest_outside_dips(first, profile, dips)
            least = max(self._tolerance, 2e-4 * min(peak.height for peak in inside))
            cut = below if profile[below] < -least else self._raised_baseline(first, profile, inside)
            if cut is None:
                yield first, profile, baseline, inside
                continue
            at, value = self._position(first + cut), self._values.item(first + cut)
            start, end = self._position(first), self._position(last)
            pending.append((first + cut, last, ReferenceRuns(at, value, end, baseline.at(end))))
            pending.append((first, first + cut, ReferenceRuns(start, baseline.at(start), at, value)))

    def _lowest_outside_dips(self, first: int, profile: list[float], dips: list[Feature]) -> int:
        if not dips:
            return _lowest(profile, 1, len(profile) - 2)
        free = profile.copy()
        free[0] = free[-1] = math.inf
        for dip in dips:
            low, high = (self._index(position) - first for position in (dip.start, dip.end))
            if high < 0 or low >= len(free):
                continue
            low, high = max(low, 0), min(high + 1, len(free))
            while low > 0 and profile[low] < min(profile[low - 1], 0):
                low -= 1
            while 0 < high < len(free) and profile[high - 1] < min(profile[high], 0):
                high += 1
            free[low:high] = [math.inf] * (high - low)
        lowest = min(free)
        return free.index(lowest) if lowest < math.inf else profile.index(max(profile))

    def _raised_baseline(self, first: int, profile: list[float], peaks: list[Feature]) -> int | None:
        """A valley or foot higher than the tails of all the peaks could make it: the baseline runs there."""
        if len(self._members) == 1:
            return None
        tops = [self._index(peak.apex) - first for peak in peaks]
        places = [_lowest(profile, left, right) for left, right in pairwise(tops)]
        for peak in peaks:
            places += [self._index(end) - first for end in (peak.start, peak.end)]
        best, most = None, self._tolerance
        for place in places:
            if not 0 < place < len(profile) - 1 or profile[place] <= most:
                continue
            at = self._position(first + place)
            sigmas = [(at - peak.apex) / peak.sigma for peak in peaks]
            if min(map(abs, sigmas)) < 2:
                continue  # a shoulder, not a valley
            tails = sum(2 * p.height * math.exp(-max(x / 3, -x / 2)) for p, x in zip(peaks, sigmas, strict=True))
            if profile[place] - tails > most:
                best, most = place, profile[place] - tails
        return best

    def _drop_lines(
        self, first: int, profile: list[float], baseline: ReferenceRuns, peaks: list[Feature], layout: Layout
    ) -> list[Region]:
        tops = {peak: self._top(peak, first, profile) for peak in peaks}
        peaks = [peak for peak in peaks if profile[tops[peak]] > self._tolerance]
        shouldered = self._remove_riders(peaks, tops, profile, layout)
        regions = [Region(p, baseline, self._position(first), self._position(first + len(profile) - 1)) for p in peaks]
        for left, right in pairwise(regions):
            valley = _lowest(profile, tops[left.feature], tops[right.feature])
            offset, level = _bottom(profile, valley, self._box / self._stride)
            left.end = right.start = self._position(first + valley + offset)
            left.valley_after = right.valley_before = max(level, 0.0)
        for region in regions:
            self._stop_at_dips(region, first, profile, tops[region.feature])
            if region.feature in shouldered:
                region.flags |= {"fused", "split"}
        return regions

    def _top(self, peak: Feature, first: int, profile: list[float]) -> int:
        low = max(self._index(peak.apex - peak.sigma) - first, 0)
        near = profile[low : self._index(peak.apex + peak.sigma) - first + 1]
        return low + near.index(max(near))

    def _remove_riders(
        self, peaks: list[Feature], tops: dict[Feature, int], profile: list[float], layout: Layout
    ) -> list[Feature]:
        """Take out the peaks with no real valley of their own. Returns those left with a shoulder."""
        shouldered: list[Feature] = []
        if len(peaks) < 2:
            return shouldered
        for peak in sorted(peaks, key=lambda peak: profile[tops[peak]]):
            place, top = peaks.index(peak), profile[tops[peak]]
            for parent in peaks[max(place - 1, 0) : place + 2]:
                parent_top = profile[tops[parent]]
                if parent is peak or parent_top < top:
                    continue
                valley = profile[_lowest(profile, *sorted((tops[peak], tops[parent])))]
                # A shoulder as wide as its parent bends the flank far less than its size would suggest.
                size = top / 1.5 if peak.sigma > 0.4 * parent.sigma else peak.height
                is_small = size < _RIDER_SHARE * parent_top
                if top - valley < self._tolerance or (is_small and valley > top / 2):
                    peaks.remove(peak)
                    if is_small:
                        layout.riders += self._skim(peak)
                    else:
                        shouldered.append(parent)
                    break
        return shouldered

    def _skim(self, rider: Feature) -> list[Region]:
        """The tangent under a small peak on another's flank."""
        first, last = self._index(rider.apex - 4 * rider.sigma), self._index(rider.apex + 4 * rider.sigma)
        if last - first < 2:
            return []
        ends = (anchor(round(self._position(index)), 0, self._grid) for index in (first, last))
        chord = ReferenceRuns(*next(ends), *next(ends))
        return [
            Region(
                rider,
                line,
                self._position(start),
                self._position(start + len(net) - 1),
                flags={"fused", "skimmed"},
            )
            for start, net, line, _ in self._parts(first, last, chord, [rider], [])
        ]

    def _stop_at_dips(self, region: Region, first: int, profile: list[float], top: int) -> None:
        """End the region where the signal passes below the baseline into a dip."""
        low, high = self._index(region.start) - first, self._index(region.end) - first
        if min(profile[low : high + 1]) > -max(self._tolerance, 2e-3 * profile[top]):
            return
        for side, stop in ((-1, low), (1, high)):
            walk = range(top, stop + side, side)
            if any(profile[index] < -self._tolerance for index in walk):
                index = next(index for index in walk if profile[index] <= 0)
                inner = profile[index - side]
                crossing = self._position(first + index - side * profile[index] / (profile[index] - inner))
                if side < 0:
                    region.start, region.valley_before = crossing, 0.0
                else:
                    region.end, region.valley_after = crossing, 0.0


def _lowest(profile: list[float], first: int, last: int) -> int:
    first, last = min(first, last), max(first, last)
    return profile.index(min(profile[first : last + 1]), first)


def _bottom(profile: list[float], index: int, box: float) -> tuple[float, float]:
    """Offset and value of the turning point near `index`, had the samples not been averaged over `box` steps."""
    if not 0 < index < len(profile) - 1:
        return 0.0, profile[index]
    before, here, after = profile[index - 1 : index + 2]
    if (bend := before - 2 * here + after) <= 0:
        return 0.0, here
    offset = min(max((before - after) / (2 * bend), -0.5), 0.5)
    return offset, here - bend * (offset**2 / 2 + (box**2 if box > 1 else 0) / 24)
