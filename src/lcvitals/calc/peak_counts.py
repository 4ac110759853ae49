"""How many peaks fit into a chromatogram."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass

from lcvitals.analysis.figures.figure import Figure, Missing, derive
from lcvitals.analysis.theory import formulas
from lcvitals.calc.answer import Answer, Sheet
from lcvitals.calc.arguments import TimeUnit, check_pair, check_peak, minutes_per, optional
from lcvitals.model import InputError


@dataclass(frozen=True, kw_only=True)
class Capacity(Answer):
    peak_capacity_isocratic: float | None
    peak_capacity_constant_width: float | None
    span_min: float | None
    possible_peaks: float | None


def capacity(
    *,
    plates: float | None = None,
    k_max: float | None = None,
    retention: Sequence[float] | None = None,
    width: Sequence[float] | None = None,
    t0: float | None = None,
    last_retention: float | None = None,
    mean_width: float | None = None,
    time_unit: TimeUnit = "min",
) -> Capacity:
    """`retention` and `width` (at the base) are of the first and the last peak. They stand in for what is not given."""
    minutes, sheet = minutes_per(time_unit), Sheet()
    count, k, dead = optional("plates", plates), optional("k_max", k_max), optional("t0", t0)
    last, mean = optional("last_retention", last_retention), optional("mean_width", mean_width)
    if last_retention is not None:
        check_peak(last_retention, mean_width, t0)
    span: Figure = Missing("set retention and width")
    possible = span
    if retention is not None or width is not None:
        retention, width = () if retention is None else retention, () if width is None else width
        check_pair(retention, width, t0)
        span = retention[1] - retention[0] + sum(width) / 2
        possible = formulas.possible_peaks(span, width[0], width[1])
        count = plates or sum(map(formulas.plates_tangent, retention, width)) / 2
        last, mean = last_retention or retention[1], mean_width or sum(width) / 2
    if k_max is None and t0 is not None:
        k = derive(formulas.retention_factor, last, t0)
    isocratic = derive(formulas.peak_capacity_isocratic, count, k)
    sheet.add("peak_capacity_isocratic", isocratic, "1 + (√N/4) ln(1 + k_max)")
    constant = derive(formulas.peak_capacity_constant_width, derive(operator.sub, last, dead), mean)
    sheet.add("peak_capacity_constant_width", constant, "(tR_max − t0)/W, as in a gradient")
    sheet.add("span_min", derive(operator.mul, span, minutes), "tRn − tR1 + (W1 + Wn)/2")
    sheet.add("possible_peaks", possible, "Δt/(Wn − W1)·ln(Wn/W1)")
    answer = sheet.answer(Capacity)
    if not answer.formulas:
        raise InputError("give plates and k_max; or retention and width; or last_retention, mean_width and t0")
    return answer
