"""A figure is a number, or the reason why there is none."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple


class Missing(NamedTuple):
    reason: str


Figure = float | Missing


def given(value: float | None, reason: str) -> Figure:
    return Missing(reason) if value is None else value


def derive(formula: Callable[..., float], *inputs: Figure) -> Figure:
    """The formula's value, or the reasons of the inputs that are missing."""
    if Missing not in map(type, inputs):
        return formula(*inputs)
    reasons = (part for each in inputs if isinstance(each, Missing) for part in each.reason.split("; "))
    return Missing("; ".join(dict.fromkeys(reasons)))


def as_fields(figures: Mapping[str, Figure]) -> dict[str, Any]:
    """Keyword arguments for a result: the numbers under their names, and the reasons under `missing`."""
    fields: dict[str, Any] = {"missing": (missing := {})}
    for name, figure in figures.items():
        if isinstance(figure, Missing):
            missing[name] = figure.reason
        elif math.isfinite(figure):
            fields[name] = float(figure)
        else:
            missing[name] = "it has no finite value in this run"
    return fields
