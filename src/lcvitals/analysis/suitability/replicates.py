"""Precision over replicate injections."""

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import takewhile
from typing import Any

from lcvitals.analysis.comparing.injections import follow_peaks
from lcvitals.analysis.suitability.limits import check_limit, limits_for, verdict_of
from lcvitals.config import Limit, Method
from lcvitals.model import Check, InputError, Peak, Result, Verdict
from lcvitals.model.result import record_to_dict

# Student's t, 90 % two-sided, by the number of injections; the formula is defined for no others.
_STUDENT_T = {3: 2.920, 4: 2.353, 5: 2.132, 6: 2.015}
_K = 0.349
RSD_NOT_CHECKED = "The RSD limits need several injections: `precision`, `watch` and `ingest` check them."


@dataclass(frozen=True, kw_only=True)
class PeakPrecision:
    name: str
    retention_min: float | None
    area: float | None
    retention_rsd_percent: float | None
    area_rsd_percent: float | None
    missing: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Precision:
    sources: tuple[str | None, ...]
    injections: int
    peaks: tuple[PeakPrecision, ...]
    checks: tuple[Check, ...]
    verdict: Verdict

    def to_dict(self) -> dict[str, Any]:
        return record_to_dict(self)


def pharmacopoeial_rsd_percent(upper_content_percent: float, injections: int) -> float:
    """The highest %RSD allowed in an assay whose monograph states none."""
    if injections not in _STUDENT_T:
        raise InputError(f"the pharmacopoeial RSD limit is defined for 3 to 6 injections, not for {injections}")
    return _K * (upper_content_percent - 100) * math.sqrt(injections) / _STUDENT_T[injections]


def precision(results: Sequence[Result], method: Method) -> Precision:
    if len(results) < 2:
        raise InputError("precision needs at least two injections")
    expected = {peak.name: limits_for(peak, method) for peak in method.peaks}
    peaks, checks = [], []
    for name, series in follow_peaks(results, method).items():
        peak = _peak_precision(name, series, results)
        peaks.append(peak)
        limits = dict(expected.get(name, method.limits))
        if method.assay_upper_percent and "area_rsd_percent" not in limits:
            allowed = pharmacopoeial_rsd_percent(method.assay_upper_percent, len(results))
            limits["area_rsd_percent"] = Limit(max=Decimal(f"{allowed:.2f}"))
        for key in filter(limits.__contains__, ("area_rsd_percent", "retention_rsd_percent")):
            value, reason = getattr(peak, key), peak.missing.get(key, "")
            checks.append(check_limit(key, value, limits[key], peak=name, reason=reason, rounded=method.round_to_limit))
    return Precision(
        sources=tuple(result.source for result in results),
        injections=len(results),
        peaks=tuple(peaks),
        checks=tuple(checks),
        verdict=verdict_of(checks),
    )


def has_rsd_limits(method: Method) -> bool:
    limited = {key for limits in (method.limits, *(peak.limits for peak in method.peaks)) for key in limits}
    return bool(method.assay_upper_percent or limited & {"area_rsd_percent", "retention_rsd_percent"})


def sample_family(sample: str | None) -> str:
    """The sample's name, without its counter."""
    return re.sub(r"[\W_]*\d*\W*$", "", sample or "", count=1).casefold()


def with_replicate_checks(result: Result, earlier: Sequence[Result], method: Method) -> Result:
    """`earlier` are the injections right before, latest first. A replicate has the same name but for its number."""

    def family(each: Result) -> tuple[object, ...]:
        return sample_family(each.sample), each.method, each.column, each.channel, each.unit

    result = replace(result, notes=tuple(note for note in result.notes if note != RSD_NOT_CHECKED))
    series = [result, *takewhile(lambda each: family(each) == family(result) and not each.interrupted, earlier)]
    if len(series) < method.replicates:
        note = f"The RSD limits wait for {method.replicates} consecutive injections; this is number {len(series)}."
        return replace(result, notes=(*result.notes, note))
    try:
        checks = precision(series[: method.replicates], method).checks
    except InputError as error:
        checks = (Check(metric="area_rsd_percent", status="fail", message=f"the RSD cannot be evaluated: {error}"),)
    return replace(
        result,
        checks=(*result.checks, *checks),
        verdict=verdict_of(checks, result.checks) if checks else result.verdict,
    )


def _peak_precision(name: str, series: Sequence[Peak | None], results: Sequence[Result]) -> PeakPrecision:
    fields: dict[str, Any] = {"missing": {}}
    for figure, rsd in (("retention_min", "retention_rsd_percent"), ("area", "area_rsd_percent")):
        values: list[Any] = [getattr(peak, figure, None) for peak in series]
        if None in values:
            place = values.index(None)
            peak = series[place]
            reason = peak.missing[figure] if peak else "the peak was not found"
            fields[figure] = fields[rsd] = None
            where = results[place].source or f"injection {place + 1}"
            fields["missing"] |= dict.fromkeys((figure, rsd), f"in {where}, {reason}")
        else:
            fields[figure] = statistics.fmean(values)
            fields[rsd] = 100 * statistics.stdev(values) / fields[figure]
    return PeakPrecision(name=name, **fields)
