"""The user's limits → checks, and checks → a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_HALF_UP, Context, Decimal

from lcvitals.analysis.figures.conditions import Conditions
from lcvitals.analysis.figures.peak_figures import is_first, is_resolved_to_baseline
from lcvitals.analysis.suitability.remedies import remedy
from lcvitals.config import ExpectedPeak, Limit, Method
from lcvitals.model import Check, Gap, Peak, Result, Status, Verdict
from lcvitals.model.metrics import METRICS, figures_of

_BOUNDS: tuple[tuple[str, Status, str], ...] = (
    ("min", "fail", "below the minimum"),
    ("max", "fail", "above the maximum"),
    ("warn_min", "warn", "below the warning level"),
    ("warn_max", "warn", "above the warning level"),
)
# The defaults of USP <621> and Ph. Eur. 2.2.46, for the peak that is quantified.
_SYMMETRY = {"min": Decimal("0.8"), "max": Decimal("1.8")}
_LEAST_SIGNAL_TO_NOISE = Decimal(10)
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)


def check_limit(
    metric: str,
    value: float | None,
    limit: Limit,
    *,
    peak: str | None = None,
    reason: str = "",
    rounded: bool = False,
) -> Check:
    """`reason` says why there is no value. `rounded` rounds it to each bound's decimals first."""
    about = METRICS[metric]
    subject = f"{peak}: {about.label}" if peak else about.label
    if value is None:
        message = f"{subject} has a limit but cannot be evaluated: {reason}"
        return Check(metric=metric, peak=peak, status="fail", message=message)
    for key, status, words in _BOUNDS:
        bound: Decimal | None = getattr(limit, key)
        if bound is None:
            continue
        compared = Decimal(repr(value))
        if rounded:
            compared = compared.quantize(bound, context=_WIDE)
        if compared < bound if key.endswith("min") else compared > bound:
            # "1.80 is above the maximum 1.8" would read as a mistake.
            extra = next((n for n in range(6) if Decimal(about.number(value, n)) != bound), 6)
            message = f"{subject} {about.text(value, extra)} is {words} of {bound:f} {about.unit}".strip()
            return Check(metric=metric, peak=peak, value=value, status=status, message=message)
    bounds = ", ".join(f"{key} {bound:f}" for key, bound in limit if bound is not None)
    message = f"{subject} {about.text(value)} is within its limits ({bounds})"
    return Check(metric=metric, peak=peak, value=value, status="pass", message=message)


def limits_for(peak: ExpectedPeak, method: Method, sample: str | None = None) -> dict[str, Limit]:
    """The method's peak limits, unless this is the marker; a peak's own limit replaces the method's."""
    shared = {} if peak.marks_t0 else {k: v for k, v in method.limits.items() if METRICS[k].scope != "run"}
    limits = shared | peak.limits
    has_defaults = method.pharmacopoeia and peak in method.quantified
    if method.is_sensitivity_solution(sample):  # its peaks are too small for any other figure
        default = {"signal_to_noise": Limit(min=_LEAST_SIGNAL_TO_NOISE)} if has_defaults else {}
        return default | {key: limit for key, limit in limits.items() if key == "signal_to_noise"}
    if has_defaults:  # a monograph that states one side leaves the other as it is
        stated = {side: bound for side, bound in limits.get("tailing", ()) if bound is not None}
        limits["tailing"] = Limit.model_construct(None, **_SYMMETRY | stated)
    return limits


def check_limits(result: Result, conditions: Conditions) -> list[Check]:
    method = conditions.method
    by_name = {peak.name: peak for peak in result.peaks}
    checks = [
        check_limit(
            key,
            getattr(result, key),
            limit,
            reason=result.missing.get(key, ""),
            rounded=method.round_to_limit,
        )
        for key, limit in method.limits.items()
        if METRICS[key].scope == "run"
    ]
    if method.is_sensitivity_solution(result.sample):
        return checks + _check_sensitivity(result, conditions)
    for expected in method.peaks:
        if peak := by_name.get(expected.name):
            checks += _check_peak(peak, expected, result, conditions)
        else:
            checks.append(_not_found(expected, result))
    for key, limit in method.limits.items():
        applies = any(not peak.marks_t0 and (peak.name not in by_name or key in peak.limits) for peak in method.peaks)
        field = method.figure_for(key)
        if METRICS[key].scope == "peak" and not applies and not any(check.metric == field for check in checks):
            named = any(not peak.marks_t0 for peak in method.peaks)
            reason = "no named peak has a peak before it" if named else "the method names no peak: add one to peaks"
            checks.append(check_limit(field, None, limit, reason=reason))
    return checks


def _check_sensitivity(result: Result, conditions: Conditions) -> list[Check]:
    """Such a solution seldom holds every named compound: it needs those marked as assayed, or else any one."""
    method, by_name = conditions.method, {peak.name: peak for peak in result.peaks}
    present = [each for each in method.analytes if each.name in by_name]
    needed = [each for each in method.analytes if each.assayed] or present or method.analytes
    checks = [_not_found(each, result) for each in needed if each not in present]
    return checks + [check for each in present for check in _check_peak(by_name[each.name], each, result, conditions)]


def _check_peak(peak: Peak, expected: ExpectedPeak, result: Result, conditions: Conditions) -> Iterator[Check]:
    method = conditions.method
    for key, limit in limits_for(expected, method, result.sample).items():
        if METRICS[key].scope == "peak":
            field = method.figure_for(key)
            reason = peak.missing.get(field, "")
            if field == "peak_to_valley" and is_resolved_to_baseline(peak) and limit.max is None:
                message = (
                    f"{peak.name}: resolved to the baseline, which meets any minimum of the {METRICS[field].label}"
                )
                yield Check(metric=field, peak=peak.name, status="pass", message=message)
            elif key in expected.limits or not is_first(peak, field, result.t0_min):
                value = getattr(peak, field)
                check = check_limit(field, value, limit, peak=peak.name, reason=reason, rounded=method.round_to_limit)
                if peak.resolution_to and field in ("alpha", *figures_of("resolution")):
                    check = replace(check, message=f"{check.message}, measured to {peak.resolution_to}")
                missed = check.status != "pass" and value is not None
                advice = remedy(field, value, limit, peak, conditions) if missed else None
                yield replace(check, message=f"{check.message}; {advice}") if advice else check


def _not_found(expected: ExpectedPeak, result: Result) -> Check:
    metric, message = (
        "retention_min",
        f"{expected.name} is missing: no peak was found near {expected.retention_min:g} min",
    )
    if gap := gap_over(expected, result):
        span = f"from {gap.start_min:.1f} to {gap.end_min:.1f} min"
        metric, message = "gaps", f"{expected.name} was not recorded: there is no signal {span}"
    elif result.channel is None:
        message = f"{expected.name} is missing: the run has no detector signal"
    return Check(metric=metric, peak=expected.name, status="fail", message=message)


def gap_over(expected: ExpectedPeak, result: Result) -> Gap | None:
    """A gap in the signal where the peak was due."""
    early, late = (expected.retention_min * (1 + side * expected.window_percent / 100) for side in (-1, 1))
    own = (gap for gap in result.gaps if (gap.channel == result.channel if result.channel else gap.kind == "detector"))
    return next((gap for gap in own if gap.start_min < late and gap.end_min > early), None)


def verdict_of(limit_checks: Sequence[Check], warnings: Sequence[Check] = ()) -> Verdict:
    """Warnings alone give no verdict: without a limit there is nothing to pass."""
    if not limit_checks:
        return "not_evaluated"
    statuses = {check.status for check in (*limit_checks, *warnings)}
    return "fail" if "fail" in statuses else "warn" if "warn" in statuses else "pass"
