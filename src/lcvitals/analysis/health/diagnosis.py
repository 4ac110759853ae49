"""Ranks the causes that fit what has moved."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Literal, NamedTuple

from lcvitals.analysis.health.causes import FAULT_PATTERNS, UNEXPLAINED, FaultPattern
from lcvitals.analysis.health.onset import onset_of
from lcvitals.analysis.health.symptoms import GROUPS, Events, Truth, symptoms_of
from lcvitals.analysis.health.trends import LEAST_BASELINE_RUNS, RECENT_RUNS, is_suitability
from lcvitals.config import Method
from lcvitals.model.health import Finding, PastRun, Trend
from lcvitals.model.metrics import METRICS

_UNKNOWN_FIT = 0.65
_LEAST_FIT = 0.2
_RIVAL_SHARE = 0.6
_PERSISTENT = 0.6
_LEAST_RUNS_SINCE = 3
# These can only improve by rising or falling so; that is no fault.
_HARMLESS = {"plates": 1, "resolution": 1, "reduced_plate_height": -1, "width_half_min": -1}
_HARMLESS |= {"noise": -1, "pressure_ripple_percent": -1}
_EVENT_WORDS = {
    "air": "the pressure dips in bursts",
    "check_valve": "the pressure drops at every stroke",
    "split": "a named peak is split",
    "missing": "a named peak is missing",
}
_STEADY_WORDS = {"pressure": "pressure", "t0": "t0", "k": "k", "plates": "plates"}


class _Sign(NamedTuple):
    """One group of figures that has moved, or one event that persists."""

    words: str
    began: datetime
    is_sudden: bool
    strength: float


def diagnose(runs: Sequence[PastRun], trends: Sequence[Trend], method: Method | None) -> list[Finding]:
    compared = [trend for trend in trends if trend.baseline is not None]
    events, signs = _events(runs, method)
    signs |= {group: sign for group in GROUPS if (sign := _sign_of(group, compared))}
    if not signs:
        return []
    # Standards that were last run before the trouble began cannot say that their figures are steady.
    began = min(sign.began for sign in signs.values())
    current = [t for t in compared if abs(t.strength) >= 1 or t.runs[-_LEAST_RUNS_SINCE].time >= began]
    steady = [word for group, word in _STEADY_WORDS.items() if _is_steady(group, current)]
    findings: dict[str, Finding] = {}
    for pattern, own in _explanations(symptoms_of(current, events), signs):
        leader = max(own, key=lambda sign: sign.strength)
        evidence = "; ".join(sign.words for sign in sorted(own, key=lambda sign: -sign.strength)[:4])
        onset: Literal["sudden", "gradual"] = "sudden" if leader.is_sudden else "gradual"
        findings.setdefault(
            pattern.cause,
            Finding(
                cause=pattern.cause,
                title=pattern.title,
                evidence=evidence + (f"; steady: {', '.join(steady)}" if steady else ""),
                began=leader.began,
                onset=onset,
                at_fault=pattern.at_fault,
                confirm=pattern.confirm,
                action=pattern.action,
                instrument=runs[-1].figures.get("instrument"),
                method=runs[-1].figures.get("method"),
            ),
        )
    return list(findings.values())


def fit_of(pattern: FaultPattern, symptoms: dict[str, Truth]) -> float:
    """From 0 to 1. What the runs cannot tell neither proves a cause nor rules it out."""
    needs = [symptoms[name] for name in pattern.needs]
    if not any(needs):
        return 0.0
    fit = math.prod(_UNKNOWN_FIT if truth is None else truth for truth in needs)
    fit *= math.prod(1 - 0.85 * (symptoms[name] or 0.0) for name in pattern.against)
    return fit * math.prod(1 - 0.45 * (symptoms[name] or 0.0) for name in pattern.doubts)


def _explanations(symptoms: dict[str, Truth], signs: dict[str, _Sign]) -> Iterator[tuple[FaultPattern, list[_Sign]]]:
    """The best cause and its close rivals; then the same for whatever they leave over, as faults can coincide."""
    fits = [(fit, each) for each in FAULT_PATTERNS if (fit := fit_of(each, symptoms)) >= _LEAST_FIT]
    left = dict(signs)
    while left:
        total = sum(sign.strength for sign in left.values())
        scored = [
            (fit * (1 + sum(sign.strength for sign in own) / total), pattern, own)
            for fit, pattern in fits
            if (own := [sign for key, sign in left.items() if key in pattern.explains])
        ]
        if not scored:
            # What barely moved beside an explained fault is most likely its side effect.
            if len(left) == len(signs) or max(sign.strength for sign in left.values()) > 2:
                yield UNEXPLAINED, list(left.values())
            return
        scored.sort(key=lambda entry: -entry[0])
        yield from ((pattern, own) for score, pattern, own in scored[:2] if score >= _RIVAL_SHARE * scored[0][0])
        left = {key: sign for key, sign in left.items() if key not in scored[0][1].explains}


def _has_worsened(trend: Trend) -> bool:
    towards_one = trend.metric == "tailing" and abs(math.log(trend.now or 1)) < abs(math.log(trend.baseline or 1))
    return abs(trend.strength) >= 1 and trend.change * _HARMLESS.get(trend.metric, 0) <= 0 and not towards_one


def _sign_of(group: str, trends: Sequence[Trend]) -> _Sign | None:
    moved = [trend for trend in trends if trend.metric in GROUPS[group] and _has_worsened(trend)]
    if not moved:
        return None
    # The group's own first figure, if that has moved; φ in place of the bare pressure.
    shown = ("flow_resistance", *GROUPS[group])
    trend = min(moved, key=lambda each: (shown.index(each.metric), -abs(each.strength)))
    onset = onset_of(trend)
    words = describe(trend)
    if trend.peak and (others := sum(each.metric == trend.metric for each in moved) - 1):
        words += f", and likewise for {others} more peak{'s' * (others > 1)}"
    return _Sign(words, trend.runs[onset.first].time, onset.is_sudden, max(abs(each.strength) for each in moved))


def describe(trend: Trend) -> str:
    metric = METRICS[trend.metric]
    subject = f"{metric.label} of {trend.peak}" if trend.peak else metric.label
    before, now = metric.number(trend.baseline or 0.0), metric.text(trend.now or 0.0)
    return f"{subject} went from {before} to {now} ({100 * math.expm1(trend.change):+.0f} %)"


def _is_steady(group: str, trends: Sequence[Trend]) -> bool:
    strengths = [abs(trend.strength) for trend in trends if trend.metric in GROUPS[group]]
    return bool(strengths) and max(strengths) < 0.5


def _events(runs: Sequence[PastRun], method: Method | None) -> tuple[Events, dict[str, _Sign]]:
    """What single runs show by themselves. Pump faults need no baseline; a peak must once have been sound."""
    pumped = [run for run in runs if "pressure_ripple_percent" in run.figures]
    judged = [run for run in runs if is_suitability(run, method)]
    names = len(method.peaks) if method else 0
    shown = {
        "air": [(run, "air" in run.figures.get("pressure_faults", ())) for run in pumped],
        "check_valve": [(run, "check_valve" in run.figures.get("pressure_faults", ())) for run in pumped],
        "split": [(run, any("split" in peak.get("flags", ()) for peak in run.figures["peaks"])) for run in judged],
        "missing": [(run, 0 < len(run.figures["peaks"]) < names) for run in judged],
    }
    shares, signs = {}, {}
    for key, seen in shown.items():
        count = sum(flag for _, flag in seen[-RECENT_RUNS:])
        first = [flag for _, flag in seen[:-RECENT_RUNS][:LEAST_BASELINE_RUNS]]
        usual = key in ("split", "missing") and (len(first) < LEAST_BASELINE_RUNS or any(first))
        shares[key] = 0.0 if usual else count / RECENT_RUNS
        if shares[key] >= _PERSISTENT:
            start = len(seen) - 1
            while any(flag for _, flag in seen[max(start - 3, 0) : start]):
                start -= 1
            words = f"{_EVENT_WORDS[key]} in {count} of the last {min(len(seen), RECENT_RUNS)} runs"
            signs[key] = _Sign(words, seen[start][0].time, True, 5 * shares[key])
    return Events(**shares), signs
