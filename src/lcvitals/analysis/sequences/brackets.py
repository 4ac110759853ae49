"""Each bracket against the replicates' mean, and the samples that it closes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from lcvitals.analysis.sequences.layout import Layout, Stretch
from lcvitals.analysis.sequences.reference import Reference, as_advice
from lcvitals.config import Limit
from lcvitals.model.sequence import BracketRow, Injection, SequenceCheck, in_words

# Pumps and ovens hold retention to a few tenths of a percent; ten times that is worth a look.
_USUAL_DRIFT = Limit.model_construct(warn_max=Decimal("2.0"))


def bracket_checks(
    layout: Layout, stretch: Stretch, reference: Reference
) -> tuple[list[SequenceCheck], list[BracketRow], dict[int, tuple[int, ...]]]:
    """Also gives, for each bracket, the samples since the last good one."""
    checks, rows, closed = [], [], {}
    since_good: list[Injection] = []
    unclosed: list[Injection] = []
    failed: Injection | None = None
    for each in (*stretch.after, *filter(None, [stretch.closer])):
        role = layout.roles[each.run_id]
        if role == "sample":
            since_good.append(each)
            unclosed.append(each)
        elif role == "bracket" or each is stretch.closer:
            own_rows = list(_rows(each, reference))
            own = [_affecting(check, since_good) for check in _checks(each, own_rows, reference)]
            checks += own
            rows += own_rows
            closed[each.run_id] = _ids(since_good)
            if each.verdict == "fail" or any(check.status == "fail" for check in own):
                failed = each
            else:
                if failed and unclosed:
                    message = f"{_names(unclosed)} ran after the failed {failed.label}: only the later bracket is good"
                    checks.append(SequenceCheck(metric="brackets", status="warn", message=message))
                failed, since_good = None, []
            unclosed = []
    if unclosed and reference.method.has_brackets:
        message = f"no bracket has followed {_names(unclosed)}"
        checks.append(
            SequenceCheck(metric="brackets", status="incomplete", message=message, affected_runs=_ids(unclosed))
        )
    return checks, rows, closed


def _ids(injections: Sequence[Injection]) -> tuple[int, ...]:
    return tuple(each.run_id for each in injections)


def _names(injections: Sequence[Injection]) -> str:
    return in_words([each.label for each in injections])


def _affecting(check: SequenceCheck, samples: Sequence[Injection]) -> SequenceCheck:
    return replace(check, affected_runs=_ids(samples)) if check.status == "fail" else check


def _off_percent(value: float | None, mean: float | None) -> float | None:
    return None if value is None or not mean else 100 * (value / mean - 1)


def _rows(bracket: Injection, reference: Reference) -> Iterator[BracketRow]:
    for peak, series in reference.peaks:
        found = peak.within(bracket) if reference.has_signal_of(bracket) else None
        area, time = (found.area, found.retention_min) if found else (None, None)
        difference, drift = _off_percent(area, series.area), _off_percent(time, series.retention_min)
        yield BracketRow(bracket.run_id, peak.name, area, difference, time, drift)


def _checks(bracket: Injection, rows: Sequence[BracketRow], reference: Reference) -> Iterator[SequenceCheck]:
    for (peak, series), row in zip(reference.peaks, rows, strict=True):
        if series.area is None:
            reason = "the replicates give no mean"
        elif reference.has_signal_of(bracket):
            reason = "the peak is missing, or cannot be measured"
        else:
            reason = "it is on another channel than the replicates"
        for metric, off, less, more in (
            ("bracket_difference_percent", row.difference_percent, "low", "high"),
            ("retention_drift_percent", row.drift_percent, "early", "late"),
        ):
            limit = peak.limits.get(metric)
            is_advice = metric == "retention_drift_percent" and reference.method.rules_of_thumb and off is not None
            if limit is None and not is_advice:
                continue
            check = reference.check(metric, peak.name, off and abs(off), limit or _USUAL_DRIFT, reason)
            is_good = check.status == "pass"
            way = "" if is_good or not off else f" is {more if off > 0 else less}"
            message = f"bracket {bracket.label}{way}: {check.message}"
            check = replace(
                check, message=message, closed_by=bracket.run_id, odd_runs=() if is_good else (bracket.run_id,)
            )
            if limit:
                yield check
            elif not is_good:
                yield as_advice(check, "this is a rule of thumb, until retention_drift_percent has a limit")
