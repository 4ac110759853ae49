"""Many injections of a standard → the peaks that all of them hold, and limits that their real scatter stays within."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from lcvitals.analysis.health.robust import scatter
from lcvitals.analysis.learning.learned_method import LearnedMethod
from lcvitals.analysis.learning.margins import LearnedLimit
from lcvitals.analysis.suitability.advice import QUANTIFIABLE_SIGNAL_TO_NOISE
from lcvitals.config import Limit
from lcvitals.model import Peak, Result

# One standard in twenty may be a bad injection. A peak or a figure that more of them lack is not to be relied on.
_ONE_BAD_IN = 20
# A few dozen runs understate a year's scatter, so even a warning lies far out.
_DEVIATIONS = {"min": -6, "warn_min": -4, "warn_max": 4, "max": 6}


def _is_reliable(present: int, standards: int) -> bool:
    return standards - present <= standards // _ONE_BAD_IN


def _is_measurable(peak: Peak) -> bool:
    """A window always finds something. A speck or a shoulder in it does not show that the compound is there."""
    return peak.width_half_min is not None and (peak.signal_to_noise or math.inf) >= QUANTIFIABLE_SIGNAL_TO_NOISE


def with_scatter(first: LearnedMethod, standards: Sequence[Result]) -> LearnedMethod:
    """`standards` were analysed under the method of `first`, which was learned from one of them."""
    found: dict[str, list[Peak]] = {
        expected.name: [peak for result in standards for peak in result.peaks if peak.name == expected.name]
        for expected in first.method.peaks
    }
    measurable = {name: sum(map(_is_measurable, peaks)) for name, peaks in found.items()}
    kept = [each for each in first.method.peaks if _is_reliable(measurable[each.name], len(standards))]
    peaks = tuple(
        each.model_copy(
            update={"retention_min": float(f"{statistics.median(p.retention_min for p in found[each.name]):.4g}")}
        )
        for each in kept
    )

    def limits(learned: Sequence[LearnedLimit], measured: Sequence[Peak | Result]) -> Iterator[LearnedLimit]:
        for each in learned:
            values = [value for source in measured if (value := getattr(source, each.metric)) is not None]
            # A resolution is to the peak before, which may be one of those that go.
            if _is_reliable(len(values), len(standards)) and (each.metric != "resolution" or len(kept) == len(found)):
                yield _widened(each, values)

    return replace(
        first,
        method=first.method.model_copy(update={"peaks": peaks}),
        run_limits=list(limits(first.run_limits, standards)),
        peak_limits={each.name: list(limits(first.peak_limits.get(each.name, ()), found[each.name])) for each in kept},
    )


def _widened(learned: LearnedLimit, values: Sequence[float]) -> LearnedLimit:
    """The margins of one run, moved to the middle of many, and wider where those scatter more."""
    middle = statistics.median(values)
    spread, bounds = scatter(values, middle), {}
    for key, bound in ((key, bound) for key, bound in learned.limit if bound is not None):
        is_lower = _DEVIATIONS[key] < 0
        # An ample resolution's limit is a round number, and no share of what was measured.
        scale = 1.0 if learned.metric == "resolution" else middle / learned.measured
        moved, by_scatter = float(bound) * scale, middle + _DEVIATIONS[key] * spread
        # Tailing keeps the room for a symmetrical peak that its own margins gave it.
        choices = (moved, by_scatter, *([float(bound)] * (learned.metric == "tailing")))
        outwards = Context(prec=3, rounding=ROUND_FLOOR if is_lower else ROUND_CEILING)
        bounds[key] = outwards.create_decimal(repr(max(min(choices), 0.0) if is_lower else max(choices)))
    return LearnedLimit(learned.metric, middle, Limit(**bounds))
