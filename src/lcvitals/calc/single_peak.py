"""The figures of one peak, and its distribution between the phases."""

import operator
from dataclasses import dataclass

from lcvitals.analysis.figures.figure import Figure, derive
from lcvitals.analysis.theory import formulas, rules
from lcvitals.calc.answer import Answer, Sheet
from lcvitals.calc.arguments import TimeUnit, check_peak, minutes_per, optional, positive
from lcvitals.model import InputError

PLATES_FORMULAS = {
    False: (formulas.plates_tangent, "16 (tR/W)²"),
    True: (formulas.plates_half_height, "5.54 (tR/w½)²"),
}


@dataclass(frozen=True, kw_only=True)
class PeakEstimate(Answer):
    adjusted_retention_min: float | None
    k: float | None
    plates: float | None
    plates_area: float | None
    plate_height_um: float | None
    asymmetry: float | None


@dataclass(frozen=True, kw_only=True)
class Distribution(Answer):
    k: float
    distribution_constant: float


def peak(
    retention: float,
    width: float | None = None,
    *,
    half_height: bool = False,
    t0: float | None = None,
    length_mm: float | None = None,
    height: float | None = None,
    area: float | None = None,
    front: float | None = None,
    back: float | None = None,
    time_unit: TimeUnit = "min",
) -> PeakEstimate:
    """`area` is in the height's unit × seconds. `front` and `back` are the half widths at 10 % height."""
    check_peak(retention, width, t0)
    minutes, sheet = minutes_per(time_unit), Sheet()
    time, dead = retention * minutes, optional("t0", t0, minutes)
    sheet.add("adjusted_retention_min", derive(operator.sub, time, dead), "tR − t0")
    k = sheet.add("k", derive(formulas.retention_factor, time, dead), "(tR − t0)/t0")
    formula, words = PLATES_FORMULAS[half_height]
    plates = sheet.add("plates", derive(formula, retention, optional("width", width)), words)
    by_area = derive(formulas.plates_area, 60 * time, optional("height", height), optional("area", area))
    sheet.add("plates_area", by_area, "2π (height·tR/area)²")
    length = optional("length_mm", length_mm)
    sheet.add(
        "plate_height_um", derive(formulas.plate_height_um, length, by_area if area and not width else plates), "L/N"
    )
    halves = optional("front", front), optional("back", back)
    sheet.add("asymmetry", derive(formulas.asymmetry, *halves), "b/a at 10 % height")
    sheet.warnings += retention_warnings(k)
    answer = sheet.answer(PeakEstimate)
    if not answer.formulas:
        raise InputError("retention alone gives nothing: add width, t0, height and area, or front and back")
    return answer


def retention_warnings(k: Figure) -> list[str]:
    (low, high), (least, most) = rules.K_RANGE, rules.OUTER_K_RANGE
    if not isinstance(k, float) or low <= k <= high:
        return []
    return [f"k {k:.3g} is outside {low:g}–{high:g}; {least:g}–{most:g} is the most that will do"]


def distribution(
    *, mobile_ml: float, stationary_ml: float, k: float | None = None, distribution_constant: float | None = None
) -> Distribution:
    """K from k, or k from K."""
    volumes, sheet = (positive("mobile_ml", mobile_ml), positive("stationary_ml", stationary_ml)), Sheet()
    if k is not None and distribution_constant is None:
        sheet.add("k", positive("k", k), "given")
        sheet.add("distribution_constant", formulas.distribution_constant(k, *volumes), "k·V_mobile/V_stationary")
    elif distribution_constant is not None and k is None:
        constant = positive("distribution_constant", distribution_constant)
        sheet.add("distribution_constant", constant, "given")
        sheet.add("k", constant / formulas.distribution_constant(1, *volumes), "K·V_stationary/V_mobile")
    else:
        raise InputError("give either k or distribution_constant, and the other is worked out")
    return sheet.answer(Distribution)
