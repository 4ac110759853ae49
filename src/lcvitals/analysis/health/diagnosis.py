"""Ranks the causes that fit what has moved."""

import math
from collections.abc import Iterator, Mapping

from lcvitals.analysis.health.causes import FAULT_PATTERNS, FaultPattern
from lcvitals.analysis.health.symptoms import Comparison, Truth, symptoms_of

# What a fit keeps for a symptom that is unknown, and loses for one that speaks against it or casts doubt on it.
_UNKNOWN_FIT, _AGAINST, _DOUBT = 0.65, 0.85, 0.45
_LEAST_FIT = 0.2
# A cause that fits this nearly as well as the best is named beside it.
_RIVAL_SHARE = 0.6
# A fault that most runs show weighs as much as a figure that has moved by three times its threshold.
_SHOWN_SHARE, _SHOWN_STRENGTH = 0.6, 5
# These can only improve by moving so.
_HARMLESS = {"plates": 1, "tailing": -1, "noise": -1, "ripple": -1}
# Under this strength, a figure has plainly not moved.
_STEADY = 0.5
_STEADY_WORDS = {"pressure": "pressure", "t0": "t0", "k": "retention", "plates": "plates"}


def rank_causes(compared: Comparison, is_sudden: Mapping[str, bool | None]) -> list[FaultPattern]:
    """Empty where nothing fits. `is_sudden` has the levels in which a step or a drift was found."""
    found = {"k" if figure == "retention" and "t0" not in compared.moves else figure for figure in is_sudden}
    signs = {
        figure: abs(move.strength)
        for figure, move in compared.moves.items()
        if (abs(move.strength) >= 1 or figure in found) and move.change * _HARMLESS.get(figure, 0) <= 0
    }
    if "retention" in found and not signs.keys() & {"k", "t0"}:
        signs["k"] = 1.0
    signs |= {fault: _SHOWN_STRENGTH * share for fault, share in compared.shares.items() if share >= _SHOWN_SHARE}
    causes: dict[str, FaultPattern] = {}
    for pattern in _explanations(symptoms_of(compared, is_sudden), signs):
        causes.setdefault(pattern.cause, pattern)
    return list(causes.values())


def steady_figures(compared: Comparison) -> list[str]:
    return [
        word
        for key, word in _STEADY_WORDS.items()
        if key in compared.moves and abs(compared.moves[key].strength) < _STEADY
    ]


def fit_of(pattern: FaultPattern, symptoms: dict[str, Truth]) -> float:
    """From 0 to 1. What the runs cannot tell neither proves a cause nor rules it out."""
    needs = [symptoms[name] for name in pattern.needs]
    if not any(needs):
        return 0.0
    fit = math.prod(_UNKNOWN_FIT if truth is None else truth for truth in needs)
    fit *= math.prod(1 - _AGAINST * (symptoms[name] or 0.0) for name in pattern.against)
    return fit * math.prod(1 - _DOUBT * (symptoms[name] or 0.0) for name in pattern.doubts)


def _explanations(symptoms: dict[str, Truth], signs: dict[str, float]) -> Iterator[FaultPattern]:
    """The best cause and its close rival; then the same for whatever they leave over, as faults can coincide."""
    fits = [(fit, each) for each in FAULT_PATTERNS if (fit := fit_of(each, symptoms)) >= _LEAST_FIT]
    left = dict(signs)
    while total := sum(left.values()):
        explained = ((fit, each, sum(left.get(key, 0) for key in each.explains)) for fit, each in fits)
        scored = sorted(((fit * (1 + own / total), each) for fit, each, own in explained if own), key=lambda s: -s[0])
        if not scored:
            return
        yield from (pattern for score, pattern in scored[:2] if score >= _RIVAL_SHARE * scored[0][0])
        left = {key: strength for key, strength in left.items() if key not in scored[0][1].explains}
