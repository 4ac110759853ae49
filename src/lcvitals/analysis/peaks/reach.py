"""How far a feature's feet extend, and which features therefore share a baseline."""

import math

from lcvitals.analysis.peaks.features import Feature
from lcvitals.analysis.peaks.grid import Grid
from lcvitals.analysis.peaks.noise import Noise

_NEGLIGIBLE = 5e-4  # of the height
_SLOW_TAIL = 0.02  # of the height
_TALL = 300
_LONGEST_SIGMAS = 30


def group_features(features: list[Feature], grid: Grid, noise: Noise) -> list[list[Feature]]:
    """Set each feature's start and end, and group those that overlap."""
    for index, feature in enumerate(features):
        before = _obstacle(feature, features[index - 1 :: -1] if index else [])
        after = _obstacle(feature, features[index + 1 :])
        feature.start = max(round(feature.apex - _foot(feature, -1, before, grid, noise)), 0)
        feature.end = min(round(feature.apex + _foot(feature, 1, after, grid, noise)), grid.size - 1)
    groups = _overlapping(features)
    starts = [min(feature.start for feature in group) for group in groups]
    for index, group in enumerate(groups):
        room_before = starts[index] - (max(feature.end for feature in groups[index - 1]) if index else 0)
        _follow_slow_tail(group, starts[index], room_before, [*starts, grid.size - 1][index + 1], grid, noise)
    return _overlapping(features)


def _overlapping(features: list[Feature]) -> list[list[Feature]]:
    groups: list[list[Feature]] = []
    ends: list[int] = []
    for feature in features:
        group, end = [feature], feature.end
        while ends and feature.start <= ends[-1]:
            group, end = groups.pop() + group, max(ends.pop(), end)
        groups.append(group)
        ends.append(end)
    return groups


def _follow_slow_tail(group: list[Feature], start: int, room: int, limit: int, grid: Grid, noise: Noise) -> None:
    """A long, low tail hardly bends. It shows by lying above the line of the baseline before, and sinking to it."""
    last = group[-1]
    half = int(min(1.25 * last.sigma, (room - 2) / 4))
    width = 2 * half + 1
    if half < 0.4 * last.sigma or last.end - start > 25 * last.back:
        return
    if last.height < _TALL * noise.of_mean(width):  # the baseline's own wander looks the same
        return
    level = grid.mean(start - half, half)
    slope, scatter = (level - grid.mean(start - half - width, half)) / width, noise.of_mean(width)
    stride, least = 2 * width, _SLOW_TAIL * last.height
    while last.end + stride + half < grid.size and last.end < limit:
        here = grid.mean(last.end, half)
        excess = here - level - slope * (last.end - start + half)
        if excess < max(least, 3 * scatter * (1 + (last.end - start) / width)):
            break
        if here - grid.mean(last.end + stride, half) + slope * stride < excess * stride / (50 * last.sigma):
            break
        last.end, least = last.end + stride, 2 * _NEGLIGIBLE * last.height


def _obstacle(feature: Feature, outwards: list[Feature]) -> float:
    """The distance to the foot of the nearest feature that is large enough to mislead the search."""
    for other in outwards:
        if abs(other.height) > 0.01 * abs(feature.height):
            sigmas = math.sqrt(2 * math.log(max(abs(other.height / feature.height) / _NEGLIGIBLE, 2)))
            return abs(other.apex - feature.apex) - sigmas * other.sigma
    return math.inf


def _foot(feature: Feature, side: int, obstacle: float, grid: Grid, noise: Noise) -> float:
    """Walk outwards until the signal has stopped bending. The stride grows, to follow a long tail."""
    sigma = feature.front if side < 0 else feature.back
    height, apex = abs(feature.height), round(feature.apex)
    edge = apex if side < 0 else grid.size - 1 - apex
    room = min(edge, obstacle)
    sign, shortest = math.copysign(1, feature.height), max(0.6 * feature.sigma, 1)
    distance, last_curvature = 3 * sigma, math.inf
    while distance < _LONGEST_SIGMAS * sigma:
        ideal, fitting = distance / 3, (room - distance - 2) / 1.5
        stride = int((ideal if ideal < fitting else fitting) + 0.5) or int(fitting >= 1)
        if stride < shortest:
            # No room left to see the foot end: it runs into the neighbour, or off the trace.
            return min(max(distance, room), edge)
        bend = sign * grid.second_difference(apex + side * int(distance), stride)
        hidden = 4 * noise.of_mean(stride)
        if distance > 3 * sigma and (bend < hidden or bend < _NEGLIGIBLE * height * (stride / ideal) ** 2):
            return distance + _hidden_tail(distance - 3 * sigma, hidden / height)
        curvature = bend / stride**2
        is_slight = bend < 0.02 * height or distance > 6 * sigma
        if is_slight and curvature > 0.85 * last_curvature > 0:  # what bends now is the baseline
            return distance - stride / 2
        last_curvature = curvature
        distance += ideal / 2
    return distance


def _hidden_tail(seen: float, noise_share: float) -> float:
    """How much further a tail goes on below the noise, if it keeps decaying as it has."""
    if noise_share <= 2 * _NEGLIGIBLE:
        return 0.0
    return seen * min(math.log(noise_share / (2 * _NEGLIGIBLE)) / max(-math.log(noise_share), 1.0), 1.0)
