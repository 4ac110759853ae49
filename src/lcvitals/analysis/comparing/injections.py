"""Follows peaks through a series of injections."""

from collections.abc import Sequence

from lcvitals.config import Method
from lcvitals.model import InputError, Peak, Result

_MAIN_SHARE = 0.05
_WINDOW = 0.03


def follow_peaks(results: Sequence[Result], method: Method, leader: int = 0) -> dict[str, list[Peak | None]]:
    """Each named peak but the marker, in each result. With no names, the main peaks of the `leader`."""
    if len({(result.channel, result.unit) for result in results}) > 1:
        channels = ", ".join(dict.fromkeys(f"'{result.channel}' in {result.unit}" for result in results))
        raise InputError(f"the injections are on different channels ({channels}); choose one with --channel")
    if names := [peak.name for peak in method.peaks if not peak.marks_t0]:
        return {name: [next((p for p in r.peaks if p.name == name), None) for r in results] for name in names}
    peaks = [peak for peak in results[leader].peaks if "disturbance" not in peak.flags]
    if not peaks:
        raise InputError(f"{results[leader].source or 'the leading injection'}: no peak was found")
    tallest = max(peak.height or 0.0 for peak in peaks)
    return {
        peak.label: [_counterpart(peak, result) for result in results]
        for peak in peaks
        if peak.height is None or peak.height >= _MAIN_SHARE * tallest
    }


def _counterpart(peak: Peak, result: Result) -> Peak | None:
    window = max(_WINDOW * peak.retention_min, peak.width_half_min or 0.0)
    near = [other for other in result.peaks if abs(other.retention_min - peak.retention_min) <= window]
    return min(near, key=lambda other: abs(other.retention_min - peak.retention_min), default=None)
