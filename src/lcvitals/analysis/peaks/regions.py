"""Which stretch of the trace belongs to which peak, and the baseline under it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from lcvitals.analysis.peaks.baseline import Baseline, Edge, fit_baseline
from lcvitals.analysis.peaks.bends import Feature
from lcvitals.analysis.peaks.candidates import OTHER_SCALE
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.maxima import fall_to
from lcvitals.analysis.peaks.noise import CLEAR, Noise
from lcvitals.analysis.peaks.reach import SLOW_TAIL, Group, overlapping

_RIDER_SHARE = 0.1  # of its parent's height: the integrators' usual rule for skimming
_CUT_OFF = 0.05  # of the height, where tailing is read; an end below it takes 1 or 2 % of the area
_FLAT_VALLEY = 2.5  # half-widths from the apex: Rs 1.5 for Gaussians
_UNSUNK, _LEVEL = 0.4, 0.7  # of a pedestal, half way along: more than a tail keeps; as good as all
_CLOSE = 4  # standard deviations: Rs 1
_TAIL_MARGIN = 3  # real tails decay more slowly the further they go


@dataclass(slots=True, eq=False)
class Region:
    feature: Feature
    baseline: Baseline
    start: float
    end: float
    valley_before: float = 0.0
    valley_after: float = 0.0
    """The height of each drop line."""
    flags: set[str] = field(default_factory=set)
    riders: list["Region"] = field(default_factory=list)


def lay_out(groups: list[Group], grid: Grid, noise: Noise) -> Iterator[Region]:
    ends, starts = [0, *(group.end for group in groups)], [*(group.start for group in groups), grid.size - 1]
    for index, group in enumerate(groups):
        start = Edge(group.start, group.start - ends[index], group.members[0].sigma)
        end = Edge(group.end, starts[index + 1] - group.end, group.members[-1].sigma)
        if group.end - group.start > 2:
            yield from _Stretch(group, grid, noise).divide(fit_baseline(start, end, grid, noise))


class _Stretch:
    """The lightly averaged signal across a group. Indexes count its samples."""

    def __init__(self, group: Group, grid: Grid, noise: Noise) -> None:
        self._group, self._grid, self._noise = group, grid, noise
        level = grid.level_for(min(min(peak.sigma for peak in group.members) / 2, (group.end - group.start) / 8))
        self._positions, self._values = grid.binned(level, group.start, group.end)
        self._bin, self._last = 1 << level, self._values.size - 1
        self._tolerance = CLEAR * noise.of_mean(self._bin)
        self._at, self._origin = self._positions.item, self._positions.item(0)
        self._net, self._is_arched = self._values, False
        self._tops: dict[Feature, int] = {}

    def _index(self, position: float) -> int:
        index = round((position - self._origin) / self._bin)
        return 0 if index < 0 else index if index < self._last else self._last

    def _lowest(self, first: int, last: int) -> int:
        first, last = min(first, last), max(first, last)
        return first + int(self._net[first : last + 1].argmin())

    def _height(self, peak: Feature) -> float:
        return self._net.item(self._tops[peak])

    def divide(self, baseline: Baseline | None) -> list[Region]:
        """Split the group wherever a valley is itself baseline, and then each part by drop lines."""
        baseline = baseline or Baseline(self._at(0), self._values.item(0), self._at(-1), self._values.item(-1))
        baseline, cut_off = self._without_cut_ends(baseline)
        self._net = self._values.copy()
        regions, pending = [], [(0, self._last, baseline, self._group.members)]
        while pending:
            first, last, baseline, peaks = pending.pop()
            part = slice(first, last + 1)
            self._net[part] = self._values[part] - baseline.at(self._positions[part])
            if not (peaks := [peak for peak in peaks if first < self._index(peak.apex) < last]):
                continue
            cut, tails = self._lowest(first + 1, last - 1), 0.0
            if self._net.item(cut) > -self._tolerance:
                self._tops = {peak: self._top(peak, first, last) for peak in peaks}
                cut, tails = self._raised_valley(peaks, first, last) if len(peaks) > 1 else (0, 0.0)
            if not cut:
                divided = self._drop_lines(peaks, baseline, first, last)
                if not first < (cut := self._pedestal(divided)) < last:
                    regions += divided
                    continue
            valley = self._at(cut), self._values.item(cut) - self._net.item(cut) + self._level(cut, peaks) - tails
            pending.append((cut, last, Baseline(*valley, self._at(last), baseline.at(self._at(last))), peaks))
            pending.append((first, cut, Baseline(self._at(first), baseline.at(self._at(first)), *valley), peaks))
        for side in cut_off if regions else ():
            outer = regions[side]
            edge = self._last if side else 0
            is_outermost = self._index(outer.end if side else outer.start) == edge
            if is_outermost and self._net.item(edge) > _CUT_OFF * self._net.item(self._index(outer.feature.apex)):
                outer.flags.add("truncated")
        return regions

    def _top(self, peak: Feature, first: int, last: int) -> int:
        """The highest sample near the apex; on another's flank, the apex itself."""
        low = max(self._index(peak.apex - peak.sigma), first)
        high = min(self._index(peak.apex + peak.sigma), last)
        top = low + int(self._net[low : high + 1].argmax())
        return top if low < top < high else self._index(peak.apex)

    def _without_cut_ends(self, baseline: Baseline) -> tuple[Baseline, list[int]]:
        """Where the trace stops on a flank, the baseline is carried level from the other side."""
        for side, inwards, edge, other in ((0, 1, self._group.start, -1), (-1, -1, self._group.end, 0)):
            here = self._values.item(side)
            rise = here - baseline.at(self._at(other))
            fall = self._values.item(self._index(edge + inwards * self._group.members[side].sigma)) - here
            # Still falling, and still above where the other side lies: no drift does both.
            if edge in (0, self._grid.size - 1) and min(rise, fall) > self._tolerance:
                # A flank has at most a few times its last fall still to go; the rest is drift.
                ends = sorted([(self._at(side), here - min(rise, _TAIL_MARGIN * fall)), (self._at(other), here - rise)])
                return Baseline(*ends[0], *ends[1]), [side]
        return baseline, []

    def _level(self, valley: int, peaks: list[Feature]) -> float:
        """The lowest sample is so partly by chance, so its surroundings count as far as noise can explain them."""
        at = self._at(valley)
        around = self._grid.near(at, min(peaks, key=lambda peak: abs(peak.apex - at)).sigma / 2)
        return self._net.item(valley) + min(max(around - self._values.item(valley), 0), self._tolerance)

    def _raised_valley(self, peaks: list[Feature], first: int, last: int) -> tuple[int, float]:
        """The cleanest valley that is higher than the tails in it could make it, and those tails; otherwise 0."""
        minor, slight = self._minor(peaks), SLOW_TAIL * max(peak.height for peak in peaks)
        majors = [peak for peak in peaks if peak not in minor]
        raised = []
        for left, right in dict.fromkeys((*pairwise(peaks), *pairwise(majors))):
            at = self._lowest(self._tops[left], self._tops[right])
            level = self._level(at, [left, right])
            # Before a small peak, a high valley may be a large one's tail.
            if level < self._tolerance / 3 or (level > slight and right in minor) or not first < at < last:
                continue
            tails = self._tail(left, at)
            # A low one is a mere ripple on whatever lifts the valley.
            if left.is_maximum and left.height < right.height / _TAIL_MARGIN:
                tails = min(tails, left.height)
            tails += self._tail(right, at)
            if (excess := level - _TAIL_MARGIN * tails) > self._tolerance / 3:
                # No tail is heavier than that of a Lorentzian of twice the width.
                before = (p for p in majors if p.apex < right.apex)
                heaviest = sum(p.height / (1 + ((self._at(at) - p.apex) / (2 * p.back)) ** 2) for p in before)
                raised.append((excess / (heaviest + self._tolerance) + _TAIL_MARGIN * (level < slight), at, tails / 2))
        self._is_arched |= len(raised) > 2  # so many are not all the work of tails
        return max(raised)[1:] if raised and (self._is_arched or max(raised)[0] > _TAIL_MARGIN) else (0, 0.0)

    def _pedestal(self, regions: list[Region]) -> int:
        """A peak's foot, if what carries the small peaks beyond it does not sink as a tail would; otherwise 0."""
        for region in (each for each in regions if each.riders):
            top = self._tops[region.feature]
            for side, end in ((-1, self._index(region.start)), (1, self._index(region.end))):
                beyond = [self._tops[each.feature] for each in region.riders if each.feature.is_maximum]
                if beyond := [each for each in beyond if (each - top) * side > 0]:
                    low, high = sorted((top, min(beyond, key=lambda each: each * side)))
                    foot = low + int(self._values[low : high + 1].argmin())
                    near, middle, far = self._net[[foot, (foot + end) // 2, end]].tolist()
                    # Before a peak, not even a level pedestal is its own.
                    is_flat = middle - far > _UNSUNK * near or (side < 0 and middle > _LEVEL * near)
                    if is_flat and self._tolerance < near < 2 * _RIDER_SHARE * self._net.item(top):
                        return foot
        return 0

    def _tail(self, peak: Feature, valley: int) -> float:
        """What is left of a flank at a valley, if it decays as between a tenth and a fiftieth of its height."""
        top = self._tops[peak]
        flank = self._net[top : valley + 1] if valley >= top else self._net[valley : top + 1][::-1]
        floor, fall = flank.item(-1), flank.item(0) - flank.item(-1)
        if fall <= max(self._tolerance, peak.height / 3):
            return math.inf
        half, tenth, fiftieth = (fall_to(flank, floor + share * fall) for share in (0.5, 0.1, 0.02))
        if flank.size - 1 < _FLAT_VALLEY * half:
            return math.inf
        return fall / 50 * math.pow(5, (fiftieth + 1 - flank.size) / (fiftieth - tenth))

    def _drop_lines(self, peaks: list[Feature], baseline: Baseline, first: int, last: int) -> list[Region]:
        peaks = [peak for peak in peaks if self._height(peak) > self._tolerance]
        riders = self._lift_riders(peaks, first, last) if len(peaks) > 1 else []
        regions = [Region(peak, baseline, self._at(first), self._at(last)) for peak in peaks]
        for left, right in pairwise(regions):
            position, level = self._valley(left.feature, right.feature)
            left.end = right.start = position
            left.valley_after = right.valley_before = level if level > self._tolerance else 0.0
        for rider in riders:
            host = next((region for region in regions if rider.feature.apex < region.end), regions[-1])
            host.riders.append(rider)
        return regions

    def _valley(self, left: Feature, right: Feature) -> tuple[float, float]:
        """The lowest point between two peaks; before a shoulder, the one that sags most."""
        first, last = sorted((self._tops[left], self._tops[right]))
        at = self._lowest(first, last)
        if not first < at < last:
            sag = self._net[first : last + 1] - np.linspace(self._net[first], self._net[last], last + 1 - first)
            at = first + min(max(int(sag.argmin()), sag.size // 3), 2 * sag.size // 3)
            return self._at(at), self._net.item(at)
        before, here, after = self._net[at - 1 : at + 2].tolist()
        bend = before - 2 * here + after
        offset = (before - after) / (2 * bend) if bend > 0 else 0.0
        # The last term undoes the averaging into bins.
        return self._at(at) + offset * self._bin, here - bend * (offset**2 / 2 + (1 - self._bin**-2) / 24)

    def _lift_riders(self, peaks: list[Feature], first: int, last: int) -> list[Region]:
        """Take out of `peaks` the small or narrow ones that stand on another, and give them their own baselines."""
        minor = self._minor(peaks)
        parents = [peak for peak in peaks if peak not in minor]
        spans = []
        for peak in minor:
            low, high = max(self._index(peak.start), first), min(self._index(peak.end), last)
            for parent in (each for each in parents if each.sigma < OTHER_SCALE * peak.sigma):
                top, own = self._tops[parent], self._tops[peak]
                valley = self._lowest(top, own)
                valley = valley if abs(valley - own) * self._bin > peak.sigma else top
                low, high = (max(low, valley + 1), high) if top < own else (low, min(high, valley - 1))
            spans.append(Group([peak], min(low, self._tops[peak]), max(high, self._tops[peak])))
        riders = []
        for span in overlapping(spans):
            height, edges = max(map(self._height, span.members)), self._net[[span.start, span.end]].tolist()
            front, back = span.members[0], span.members[-1]
            room = min((front.apex - self._at(span.start)) / front.front, (self._at(span.end) - back.apex) / back.back)
            # Resolved peaks stand on a pedestal if both feet do; fused ones only if it is a high one.
            pedestal = max(max(edges) / _TAIL_MARGIN, height * 2 * SLOW_TAIL)
            pedestal = pedestal if room > _FLAT_VALLEY else height * _RIDER_SHARE
            is_low = edges[0] < self._height(front) / 2 and edges[1] < self._height(back) / 2
            sigmas = [each.sigma for each in span.members]
            if is_low and max(sigmas) < OTHER_SCALE * min(sigmas) and min(edges) < max(pedestal, self._tolerance):
                continue
            peaks[:] = [peak for peak in peaks if peak not in span.members]
            start, end = round(self._at(span.start)), round(self._at(span.end))
            if end - start > 2:
                for region in _Stretch(Group(span.members, start, end), self._grid, self._noise).divide(None):
                    riders += [region, *region.riders]
                    region.riders = []
        for rider in riders:
            part = slice(self._index(rider.start), self._index(rider.end) + 1)
            self._net[part] -= np.maximum(self._values[part] - rider.baseline.at(self._positions[part]), 0)
            if abs(rider.baseline.at(rider.end) - rider.baseline.at(rider.start)) > rider.feature.height / 2:
                rider.flags |= {"fused", "skimmed"}
        return riders

    def _minor(self, peaks: list[Feature]) -> list[Feature]:
        tallest = max(peaks, key=lambda peak: peak.height)
        largest = max(peaks, key=lambda peak: peak.height * peak.sigma)

        def is_small(peak: Feature) -> bool:
            # A close shoulder as wide as its parent bends the flank far less than its size would suggest.
            is_close = peak.height > _RIDER_SHARE / 2 * tallest.height and abs(peak.apex - tallest.apex) < _CLOSE * min(
                tallest.sigma, 2.5 * peak.sigma
            )
            return (self._height(peak) / 1.5 if is_close else peak.height) < _RIDER_SHARE * tallest.height

        def is_narrow(peak: Feature) -> bool:
            return any(OTHER_SCALE * peak.sigma < each.sigma and each.start < peak.apex < each.end for each in broad)

        broad = [peak for peak in peaks if not is_small(peak) or peak is largest]
        return [peak for peak in peaks if peak is not largest and (is_small(peak) or is_narrow(peak))]
