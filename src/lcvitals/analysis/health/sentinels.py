"""What a series' recurring peaks agree on.

Each peak is compared with its own past, and the column's level is the middle of those comparisons. So peaks may come
and go with the samples, and one that changes alone changes nothing. All figures are natural logarithms.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lcvitals.analysis.health.matching import Match, Place, match_peaks
from lcvitals.analysis.health.reference import LEAST_SIGHTINGS, Expected, Reference, Sighting
from lcvitals.analysis.health.robust import median
from lcvitals.model.summary import RunSummary, SeenPeak

# How closely one peak repeats itself at best, and how far it may scatter and still have a say.
_SCATTER = {"plates": (0.015, 0.05), "tailing": (0.02, 0.06), "retention": (0.003, 0.015)}
# Variances add, so a peak with under this share of the others' plates hardly shows what the column does.
_LEAST_SHARE_OF_PLATES = math.log(0.6)
# No fault makes a lone peak so much wider or narrower at once as another compound does.
_OTHER_COMPOUND = math.log(2.5)
# Overload and a second compound both change a peak's symmetry. A worn column changes that less than its width.
_SAME_SYMMETRY = 0.12
# A frequency forgets a run after about this many.
_MEMORY_RUNS = 10
_USUAL_FREQUENCY = 0.6
# Where so many peaks usually have a say, one alone cannot speak for the column.
_QUORUM_FROM = 3
# The share of a peak's own move, apart from the common one, by which its place follows it.
_FOLLOWING = 0.3
_MOST_PLACES = 48
_MOST_OF_WEIGHT = 0.55
# A change is taken to be at most this much larger than what most of the peaks have reached.
_BOLDEST = 1.3
# For a peak that has never had a width: that of 10,000 plates.
_USUAL_WIDTH_SHARE = 0.024

Figures = dict[str, float]


class _Vote(NamedTuple):
    level: float
    weight: float
    may_stand_alone: bool
    own: float


@dataclass(eq=False)
class Sentinel(Place):
    references: dict[str, Reference] = field(default_factory=lambda: {f: Reference(s[1]) for f, s in _SCATTER.items()})
    runs: int = 0
    votes: int = 0
    """In how many runs it had a say on the plates."""
    say: float = 0.0
    """The same, as a share of the latest runs."""


_Pairs = Mapping[Sentinel, SeenPeak]
_Expectations = Mapping[Sentinel, Mapping[str, Expected | None]]


class Consensus(NamedTuple):
    levels: Figures
    """Only those that the peaks could tell."""
    peaks: dict[Sentinel, Figures]
    trusted: dict[str, frozenset[Sentinel]]
    """For each figure, the peaks that had a say."""


class Sentinels:
    def __init__(self) -> None:
        self.known: list[Sentinel] = []
        self._latest = {figure: deque([0.0], maxlen=LEAST_SIGHTINGS) for figure in _SCATTER}
        self._runs = 0

    def match(self, run: RunSummary) -> Match:
        return match_peaks(self.known, run.peaks)

    def add(self, run: RunSummary, match: Match, *, is_gradient: bool) -> Consensus:
        pairs = {each: match.pairs[each] for each in self.known if each in match.pairs}
        self._follow(pairs, is_shifted=match.is_shifted)
        taken = set(pairs.values())
        for peak in (peak for peak in run.peaks if peak not in taken):
            width_min = peak.width_min or _USUAL_WIDTH_SHARE * peak.retention_min
            self.known.append(new := Sentinel(peak.retention_min, width_min, peak.area, peak.area, peak.name))
            pairs[new] = peak
        figures = {each: _figures(peak, is_gradient=is_gradient) for each, peak in pairs.items()}
        expected = {
            each: {
                figure: each.references[figure].expected(math.log(peak.area), run.injection_volume_ul)
                for figure in figures[each]
            }
            for each, peak in pairs.items()
        }
        votes = self._votes(pairs, figures, expected)
        levels = self._levels(votes)
        self._remember(run, pairs, figures, expected, levels, votes)
        self._count(pairs, votes["plates"])
        trusted = {figure: frozenset(cast) for figure, cast in votes.items()}
        return Consensus(levels, figures, trusted)

    def start_anew(self, figure: str, runs: int) -> None:
        """From the latest so many runs that had peaks."""
        for each in self.known:
            each.references[figure].start_anew(self._runs - runs)

    def _lately(self, figure: str) -> float:
        return median(self._latest[figure])

    def _votes(
        self, pairs: _Pairs, figures: Mapping[Sentinel, Figures], expected: _Expectations
    ) -> dict[str, dict[Sentinel, _Vote]]:
        votes: dict[str, dict[Sentinel, _Vote]] = {figure: {} for figure in _SCATTER}
        for sentinel, peak in pairs.items():
            seen, own = figures[sentinel], expected[sentinel]
            shape = own.get("tailing")
            keeps_shape = (
                shape is not None and abs(seen["tailing"] - self._lately("tailing") - shape.own) < _SAME_SYMMETRY
            )
            for figure, usual in own.items():
                least, most = _SCATTER[figure]
                if usual and usual.scatter <= most and (usual.is_within_loads or keeps_shape or peak.name):
                    level = seen[figure] - usual.own
                    is_sure = peak.name or (
                        usual.is_within_loads and abs(level - self._lately(figure)) < _OTHER_COMPOUND
                    )
                    votes[figure][sentinel] = _Vote(level, 1 / (usual.scatter**2 + least**2), bool(is_sure), usual.own)
        if plates := votes["plates"]:
            least = sorted(vote.own for vote in plates.values())[len(plates) // 2] + _LEAST_SHARE_OF_PLATES
            votes["plates"] = {each: vote for each, vote in plates.items() if vote.own >= least}
        return votes

    def _levels(self, votes: Mapping[str, Mapping[Sentinel, _Vote]]) -> Figures:
        has_many = sum(each.say > _USUAL_FREQUENCY for each in self.known) >= _QUORUM_FROM
        levels = {}
        for figure, by_sentinel in votes.items():
            cast = list(by_sentinel.values())
            if len(cast) > 1 or (cast and cast[0].may_stand_alone and not has_many):
                levels[figure] = _middle(cast, self._lately(figure), _SCATTER[figure][1])
        return levels

    def _follow(self, pairs: _Pairs, *, is_shifted: bool) -> None:
        """Absent peaks move with their neighbours, so that they are known when they come back."""
        moves = sorted((each.retention_min, peak.retention_min / each.retention_min) for each, peak in pairs.items())
        is_named = any(peak.name for peak in pairs.values())
        if moves and (is_shifted or is_named):
            factors = np.interp(
                [each.retention_min for each in self.known], [at for at, _ in moves], [by for _, by in moves]
            ).tolist()
        else:
            factors = [median(move for _, move in moves) if len(moves) > 1 else 1.0] * len(self.known)
        for each, factor in zip(self.known, factors, strict=True):
            each.retention_min *= factor
        for each, peak in pairs.items():
            each.retention_min += _FOLLOWING * (peak.retention_min - each.retention_min)
            each.width_min += _FOLLOWING * ((peak.width_min or each.width_min) - each.width_min)
            each.area *= (peak.area / each.area) ** _FOLLOWING
            each.name = peak.name or each.name

    def _remember(
        self,
        run: RunSummary,
        pairs: _Pairs,
        figures: Mapping[Sentinel, Figures],
        expected: _Expectations,
        levels: Figures,
        votes: Mapping[str, Mapping[Sentinel, _Vote]],
    ) -> None:
        # Set against a level that it made itself, a lone peak would always look steady.
        against = {f: levels[f] if f in levels and len(votes[f]) > 1 else self._lately(f) for f in _SCATTER}
        for figure, level in levels.items():
            self._latest[figure].append(level)
        for each, peak in pairs.items():
            for figure, value in figures[each].items():
                own = value - against[figure]
                each.references[figure].learn(
                    Sighting(self._runs, math.log(peak.area), run.injection_volume_ul, own), expected[each][figure]
                )
            each.least_area = min(peak.area, each.least_area * (each.area / each.least_area) ** (1 / _MEMORY_RUNS))

    def _count(self, pairs: _Pairs, with_a_say: Mapping[Sentinel, _Vote]) -> None:
        self._runs += 1
        rate = 1 / min(self._runs, _MEMORY_RUNS)
        for each in self.known:
            has_say = each in with_a_say
            each.runs += each in pairs
            each.votes += has_say
            each.frequency += rate * ((each in pairs) - each.frequency)
            each.say += rate * (has_say - each.say)
        if len(self.known) > _MOST_PLACES:
            # One that has proved itself outlasts chance peaks, however long it stays away.
            self.known.sort(key=lambda each: (each not in pairs, each.votes < LEAST_SIGHTINGS, -each.frequency))
            del self.known[_MOST_PLACES:]


def _figures(peak: SeenPeak, *, is_gradient: bool) -> Figures:
    figures = {"retention": math.log(peak.retention_min)}
    if peak.width_min:
        figures["plates"] = 2 * math.log((1.0 if is_gradient else peak.retention_min) / peak.width_min)
    if peak.tailing:
        figures["tailing"] = math.log(peak.tailing)
    return figures


def _middle(votes: Sequence[_Vote], lately: float, alike_within: float) -> float:
    """The level that most of the weight has reached. Where the peaks are divided, those that have not changed win."""
    ordered = sorted(votes)

    def reached_by_most(inward: Sequence[_Vote]) -> float:
        # Two peaks of unlike scatter must still both agree.
        missing = _MOST_OF_WEIGHT * sum(vote.weight for vote in votes)
        for count, vote in enumerate(inward, start=1):
            if (missing := missing - vote.weight) < 0 and count > 1:
                return vote.level
        return inward[-1].level

    highest, lowest = reached_by_most(ordered), reached_by_most(ordered[::-1])
    middle = min(max(lately, lowest), highest)
    if abs(middle - lately) > alike_within:
        # Most have moved, so there is no more need of caution.
        boldest = lately + _BOLDEST * (middle - lately)
        middle = sorted((middle, (lowest + highest) / 2, boldest))[1]
        alike_within = max(alike_within, abs(middle - lately) / 2)
    # Averaged, so that the caution above does not hold a slow drift back.
    near = [vote for vote in votes if abs(vote.level - middle) <= alike_within]
    return sum(vote.level * vote.weight for vote in near) / sum(vote.weight for vote in near) if near else middle
