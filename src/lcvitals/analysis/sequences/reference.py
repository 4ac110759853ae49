"""The replicates' peaks and their means, with which the rest of a sequence is compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lcvitals.analysis.suitability.limits import check_limit, limits_for
from lcvitals.config import Limit, Method
from lcvitals.model.sequence import InjectedPeak, Injection, PeakSeries, ReplicateTable, SequenceCheck

# As `precision` follows the peaks of a method that names none.
_MAIN_SHARE, _WINDOW = 0.05, 0.03


@dataclass(frozen=True)
class FollowedPeak:
    name: str
    is_named: bool
    limits: dict[str, Limit]
    model: InjectedPeak | None
    """As one of the replicates shows it."""

    def within(self, injection: Injection) -> InjectedPeak | None:
        if self.is_named or self.model is None:
            return next((peak for peak in injection.peaks if peak.name == self.name), None)
        at = self.model.retention_min
        nearest = min(injection.peaks, key=lambda peak: abs(peak.retention_min - at), default=None)
        reach = max(_WINDOW * at, self.model.width_half_min or 0.0)
        return nearest if nearest and abs(nearest.retention_min - at) <= reach else None


class Reference:
    def __init__(self, replicates: Sequence[Injection], method: Method) -> None:
        self.replicates, self.method = replicates, method
        self.peaks = [(peak, _series(peak, replicates)) for peak in _followed(replicates, method)]

    @property
    def table(self) -> ReplicateTable:
        return ReplicateTable([each.run_id for each in self.replicates], [series for _, series in self.peaks])

    def has_signal_of(self, injection: Injection) -> bool:
        return (injection.channel, injection.unit) == (self.replicates[0].channel, self.replicates[0].unit)

    def check(self, metric: str, peak: str, value: float | None, limit: Limit, reason: str = "") -> SequenceCheck:
        made = check_limit(metric, value, limit, peak=peak, reason=reason, rounded=self.method.round_to_limit)
        return SequenceCheck(
            metric=metric, peak=peak, value=value, status=made.status, message=made.message, alarms=True
        )


def as_advice(check: SequenceCheck, remark: str) -> SequenceCheck:
    return replace(check, status="warn", message=f"{check.message}; {remark}", affected_runs=(), alarms=False)


def mean_and_rsd(values: Sequence[float | None]) -> tuple[float | None, float | None]:
    """The deviation is with n − 1."""
    known = [value for value in values if value is not None]
    if len(known) < len(values) or not known or (mean := math.fsum(known) / len(known)) <= 0:
        return None, None
    if len(known) == 1:
        return mean, None
    return mean, 100 * math.sqrt(math.fsum((value - mean) ** 2 for value in known) / (len(known) - 1)) / mean


def _series(peak: FollowedPeak, replicates: Sequence[Injection]) -> PeakSeries:
    found = [peak.within(each) for each in replicates]
    areas = [each.area if each else None for each in found]
    times = [each.retention_min if each else None for each in found]
    return PeakSeries(peak.name, areas, times, *mean_and_rsd(areas), *mean_and_rsd(times))


def _followed(replicates: Sequence[Injection], method: Method) -> list[FollowedPeak]:
    if method.analytes:
        seen = {peak.name: peak for each in replicates for peak in each.peaks}
        return [FollowedPeak(p.name, True, limits_for(p, method), seen.get(p.name)) for p in method.analytes]
    # The fullest, so that an empty injection is the odd one and not the model.
    peaks = max(([p for p in each.peaks if not p.name] for each in replicates), key=_total_area)
    tallest = max((peak.height or 0.0 for peak in peaks), default=0.0)
    main = sorted(
        (peak for peak in peaks if peak.height is None or peak.height >= _MAIN_SHARE * tallest),
        key=lambda peak: peak.retention_min,
    )
    followed = [FollowedPeak(f"peak at {peak.retention_min:.2f} min", False, method.limits, peak) for peak in main]
    return followed or [FollowedPeak("main peak", False, method.limits, None)]


def _total_area(peaks: Sequence[InjectedPeak]) -> float:
    return sum(peak.area or 0.0 for peak in peaks)
