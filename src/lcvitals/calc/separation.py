"""The resolution of two peaks, and three ways to a target: plates, α and k."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass

from lcvitals.analysis.figures.figure import Figure, Missing, derive, given
from lcvitals.analysis.theory import formulas, rules
from lcvitals.calc.answer import Answer, Sheet
from lcvitals.calc.arguments import TimeUnit, check_pair, minutes_per, optional, positive
from lcvitals.calc.single_peak import PLATES_FORMULAS, retention_warnings

_RESOLUTION_FORMULAS = {
    False: (formulas.resolution_tangent, "2 Δt/(W1 + W2)"),
    True: (formulas.resolution_half_height, "1.18 Δt/(w½1 + w½2)"),
}
_MORE_ALPHA = 0.05


@dataclass(frozen=True, kw_only=True)
class Resolution(Answer):
    resolution: float
    plates_1: float
    plates_2: float
    plates: float
    plate_height_um: float | None
    k_1: float | None
    k_2: float | None
    alpha: float | None
    target_resolution: float
    required_plates: float
    required_length_mm: float | None
    required_time_min: float
    required_alpha: float | None
    required_k: float | None
    resolution_with_double_plates: float | None
    resolution_with_more_alpha: float | None
    resolution_with_double_k: float | None
    purnell_resolution: float | None
    purnell_resolution_approximate: float | None
    purnell_time_min: float | None


def resolution(
    retention: Sequence[float],
    width: Sequence[float],
    *,
    half_height: bool = False,
    t0: float | None = None,
    length_mm: float | None = None,
    target: float = rules.COMPLETE_RESOLUTION,
    time_unit: TimeUnit = "min",
) -> Resolution:
    """The earlier peak comes first. Widths are between the tangents at the base, unless `half_height`."""
    check_pair(retention, width, t0)
    minutes, sheet = minutes_per(time_unit), Sheet()
    length, dead = optional("length_mm", length_mm), optional("t0", t0)
    separation, words = _RESOLUTION_FORMULAS[half_height]
    found = separation(retention[1] - retention[0], width[0], width[1])
    sheet.add("resolution", found, words)
    formula, words = PLATES_FORMULAS[half_height]
    first, second = map(formula, retention, width)
    sheet.add("plates_1", first, words)
    sheet.add("plates_2", second, words)
    plates = sheet.add("plates", (first + second) / 2, "(N1 + N2)/2")
    height = sheet.add("plate_height_um", derive(formulas.plate_height_um, length, plates), "L/N")
    k_1 = sheet.add("k_1", derive(formulas.retention_factor, retention[0], dead), "(tR1 − t0)/t0")
    k_2 = sheet.add("k_2", derive(formulas.retention_factor, retention[1], dead), "(tR2 − t0)/t0")
    alpha = sheet.add("alpha", derive(formulas.separation_factor, k_1, k_2), "k2/k1")

    sheet.add("target_resolution", positive("target", target), "given; 1.5 is complete separation")
    factor = formulas.plates_factor(found, target)
    sheet.add("required_plates", derive(operator.mul, plates, factor), "N (target/Rs)²")
    sheet.add("required_length_mm", derive(operator.mul, length, factor), "L (target/Rs)², same packing and flow")
    sheet.add("required_time_min", retention[1] * minutes * factor, "tR2 (target/Rs)²")
    _add_levers(sheet, found, target, alpha, k_2)

    sheet.add(
        "purnell_resolution", derive(formulas.purnell_resolution, plates, alpha, k_2), "(√N/4)·((α − 1)/α)·k2/(1 + k2)"
    )
    approximate = derive(formulas.purnell_resolution_approximate, plates, alpha, k_1)
    sheet.add("purnell_resolution_approximate", approximate, "(√N/4)·(α − 1)·k1/(1 + k1)")
    speed = derive(formulas.velocity_mm_s, length, optional("t0", t0, minutes))
    time = derive(formulas.purnell_time_min, target, height, speed, alpha, k_2)
    sheet.add("purnell_time_min", time, "(16 target² H/u)·(α/(α − 1))²·(1 + k2)³/k2²")

    sheet.warnings += retention_warnings(k_1) or retention_warnings(k_2)
    if isinstance(alpha, float) and alpha < rules.LEAST_ALPHA:
        sheet.warnings.append(f"α {alpha:.3f} is under {rules.LEAST_ALPHA}: change the solvent, the pH or the phase")
    if found >= target:
        sheet.notes.append("The target is already met; the required figures show how little would do.")
    if t0 is not None:
        sheet.notes.append(
            "Purnell's equation assumes equal widths, so it differs from the measured Rs. "
            "The figures for another N, α or k are scaled from the measured one."
        )
    return sheet.answer(Resolution)


def _add_levers(sheet: Sheet, found: float, target: float, alpha: Figure, k: Figure) -> None:
    """Each of Purnell's three terms changed alone."""
    needed_alpha, needed_k, gain = alpha, k, target / found
    if not (isinstance(alpha, Missing) or isinstance(k, Missing)):
        needed_alpha = given(formulas.alpha_for_gain(alpha, gain), "no α alone reaches the target")
        needed_k = given(formulas.k_for_gain(k, gain), f"no k alone gives more than Rs {found * (1 + k) / k:.2f}")
    sheet.add("required_alpha", needed_alpha, "Rs in proportion to (α − 1)/α")
    sheet.add("required_k", needed_k, "Rs in proportion to k2/(1 + k2)")

    def changed(times_plates: float, more_alpha: float, times_k: float) -> Figure:
        def scaled(alpha: float, k: float) -> float:
            after = formulas.purnell_resolution(times_plates, alpha + more_alpha, times_k * k)
            return found * after / formulas.purnell_resolution(1, alpha, k)

        return derive(scaled, alpha, k)

    sheet.add("resolution_with_double_plates", changed(2, 0, 1), "Purnell, with 2 N")
    sheet.add("resolution_with_more_alpha", changed(1, _MORE_ALPHA, 1), f"Purnell, with α + {_MORE_ALPHA}")
    sheet.add("resolution_with_double_k", changed(1, 0, 2), "Purnell, with 2 k2")
