"""A column's runs → its trends, findings and forecast."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from lcvitals.analysis.health.diagnosis import diagnose
from lcvitals.analysis.health.forecast import forecast
from lcvitals.analysis.health.trends import LEAST_BASELINE_RUNS, RECENT_RUNS, is_good, is_suitability, trends_of
from lcvitals.config import Method
from lcvitals.model.health import Finding, PastRun, Review

_OUT_OF_USE = timedelta(days=30)


class ReferenceRuns(NamedTuple):
    """The first good runs from a time on."""

    since: datetime | None = None
    runs: int = 20


def review_column(
    runs: Sequence[PastRun], methods: Mapping[str, Method], baseline: ReferenceRuns, leniency: float = 1.0
) -> list[Review]:
    """One review for each kind of run, the most recently used first. A `leniency` under 1 lowers every threshold."""
    usable = [r for r in runs if not r.figures.get("interrupted") and (not baseline.since or r.time >= baseline.since)]
    reviews = []
    for (instrument, name, _), like in _like_runs(usable, methods).items():
        method = methods.get(name or "")
        trends = trends_of(like, method, baseline.runs, leniency)
        findings = _still_current(diagnose(like, trends, method), like[-1], usable)
        reviews.append(
            Review(
                instrument=instrument,
                method=name,
                runs=tuple(like),
                trends=tuple(trends),
                findings=tuple(findings),
                forecast=forecast(trends, runs[-1].injection) if findings else None,
                note=None if any(trend.baseline for trend in trends) else _why_no_trend(like, baseline),
            )
        )
    return sorted(reviews, key=lambda review: review.runs[-1].time, reverse=True)


def _still_current(findings: Sequence[Finding], last: PastRun, runs: Sequence[PastRun]) -> list[Finding]:
    """A method that is no longer run cannot clear its own findings. Any later run speaks for the pump."""
    if runs[-1].time - last.time > _OUT_OF_USE:
        return []
    later = (run.figures for run in runs if run.time > last.time)
    pumped = sum(f.get("instrument") == last.figures.get("instrument") and "pressure_bar" in f for f in later)
    return [each for each in findings if pumped < RECENT_RUNS or each.cause not in ("air", "check_valve")]


def _like_runs(runs: Sequence[PastRun], methods: Mapping[str, Method]) -> dict[tuple[str | None, ...], list[PastRun]]:
    """By instrument and method. A wash or a gradient that only falls under a method by default is kept apart."""
    with_standards = {
        (run.figures.get("method"), run.figures.get("file_method"))
        for run in runs
        if run.figures["peaks"] and is_suitability(run, methods.get(run.figures.get("method") or ""))
    }
    groups: dict[tuple[str | None, ...], list[PastRun]] = {}
    for run in runs:
        method, file_method = run.figures.get("method"), run.figures.get("file_method")
        apart = None if (method, file_method) in with_standards else file_method
        groups.setdefault((run.figures.get("instrument"), method, apart), []).append(run)
    return groups


def _why_no_trend(runs: Sequence[PastRun], baseline: ReferenceRuns) -> str:
    if not any(run.figures["peaks"] or "pressure_bar" in run.figures for run in runs):
        return "There is nothing to trend: name peaks in the method, or export the pump's pressure."
    needed = min(LEAST_BASELINE_RUNS, baseline.runs)
    since = f" since {baseline.since.astimezone():%Y-%m-%d}" if baseline.since else ""
    good = sum(map(is_good, runs))
    note = (
        f"Too few runs to trend: {good} good one(s){since}. It takes {needed} for the baseline, and {RECENT_RUNS} more."
    )
    if (failed := len(runs) - good) > good:
        note += f" {failed} failed or had a pump fault; if those are not standards, set suitability_samples."
    return note
