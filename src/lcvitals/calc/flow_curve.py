"""A column's van Deemter curve, from plate heights at several velocities."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lcvitals.analysis.figures.dead_time import Geometry
from lcvitals.analysis.figures.figure import Figure, Missing, derive
from lcvitals.analysis.theory import formulas
from lcvitals.analysis.theory.eluent import USUAL_DIFFUSION_M2_S
from lcvitals.analysis.theory.van_deemter import Fit, fit_curve
from lcvitals.calc.answer import Answer, Sheet
from lcvitals.calc.arguments import optional, positive
from lcvitals.config import Column
from lcvitals.config.column import Packing
from lcvitals.config.mistakes import validated
from lcvitals.model import InputError

_SAME_VELOCITY_WITHIN = 0.02
_LOOSE_OPTIMUM = 0.2
# A term that is less of H than this at every point is rounding, not physics.
_LEAST_SHARE = 1e-4
_ANY_LENGTH_MM = 100.0


@dataclass(frozen=True, kw_only=True)
class VanDeemter(Answer):
    """Each uncertainty is one standard error."""

    a_um: float
    a_uncertainty_um: float | None
    b_um_mm_s: float
    b_uncertainty_um_mm_s: float | None
    c_um_s_mm: float
    c_uncertainty_um_s_mm: float | None
    optimum_velocity_mm_s: float | None
    optimum_velocity_uncertainty_mm_s: float | None
    minimum_plate_height_um: float | None
    minimum_plate_height_uncertainty_um: float | None
    optimum_flow_ml_min: float | None
    maximum_plates: float | None
    method_velocity_mm_s: float | None
    reduced_a: float | None
    reduced_b: float | None
    reduced_c: float | None
    optimum_reduced_velocity: float | None
    minimum_reduced_plate_height: float | None
    velocity_mm_s: tuple[float, ...]
    plate_height_um: tuple[float, ...]


def van_deemter(
    velocity_mm_s: Sequence[float],
    plate_height_um: Sequence[float],
    *,
    length_mm: float | None = None,
    diameter_mm: float | None = None,
    particle_um: float | None = None,
    porosity: float | None = None,
    packing: Packing = "porous",
    dead_volume_ml: float | None = None,
    diffusion_m2_s: float | None = None,
    flow_ml_min: float | None = None,
    method_velocity_mm_s: float | None = None,
) -> VanDeemter:
    """`flow_ml_min` or `method_velocity_mm_s` is where the method runs. A measured dead volume wins over porosity."""
    speeds, heights = _checked_points(velocity_mm_s, plate_height_um)
    length, particle = optional("length_mm", length_mm), optional("particle_um", particle_um)
    size = {"length_mm": length_mm or _ANY_LENGTH_MM, "diameter_mm": diameter_mm, "particle_um": particle_um}
    column = validated(Column, size | {"porosity": porosity, "packing": packing, "short": True}, "")
    fit, sheet = fit_curve(np.array(speeds), np.array(heights)), Sheet()
    for name, unit, value, slopes in (
        ("a", "um", fit.a, (1, 0, 0)),
        ("b", "um_mm_s", fit.b, (0, 1, 0)),
        ("c", "um_s_mm", fit.c, (0, 0, 1)),
    ):
        sheet.add(f"{name}_{unit}", value, "H = A + B/u + C·u, by least squares")
        sheet.add(f"{name}_uncertainty_{unit}", fit.uncertainty(*slopes), "one standard error")
    if fit.a < 0:
        sheet.warnings.append("A is negative, which no column gives: the terms mean little taken one by one")
    optimum, minimum = _add_optimum(sheet, fit, speeds, heights)

    per_velocity, words = _flow_per_velocity(column, length, dead_volume_ml)
    best_flow = sheet.add("optimum_flow_ml_min", derive(operator.mul, optimum, per_velocity), words)
    sheet.add("maximum_plates", derive(lambda mm, um: 1000 * mm / um, length, minimum), "L/H_min")
    running = derive(operator.truediv, optional("flow_ml_min", flow_ml_min), per_velocity)
    if method_velocity_mm_s is not None:
        running, words = positive("method_velocity_mm_s", method_velocity_mm_s), "given"
    sheet.add("method_velocity_mm_s", running, words if method_velocity_mm_s else "from the method's flow")
    if isinstance(running, float) and isinstance(optimum, float) and running < optimum:
        goal = f" to {best_flow:.3g} mL/min or more" if isinstance(best_flow, float) else ""
        sheet.warnings.append(
            f"the method runs at {running:.3g} mm/s, below the optimum of {optimum:.3g} mm/s, "
            f"and loses both time and plates: raise the flow{goal}"
        )
    elif flow_ml_min and isinstance(running, Missing):
        sheet.warnings.append("the method's flow cannot be compared with the optimum: set diameter_mm")

    diffusion = USUAL_DIFFUSION_M2_S if diffusion_m2_s is None else positive("diffusion_m2_s", diffusion_m2_s)
    scale = derive(formulas.reduced_velocity_at, 1.0, particle, diffusion)
    sheet.add("reduced_a", derive(operator.truediv, fit.a, particle), "A/dp, in h = a + b/ν + c·ν")
    sheet.add("reduced_b", derive(lambda dp, nu: fit.b * nu / dp, particle, scale), "B/Dm")
    sheet.add("reduced_c", derive(lambda dp, nu: fit.c / nu / dp, particle, scale), "C·Dm/dp²")
    sheet.add("optimum_reduced_velocity", derive(operator.mul, optimum, scale), f"u·dp/Dm, Dm = {diffusion:.3g} m²/s")
    sheet.add("minimum_reduced_plate_height", derive(operator.truediv, minimum, particle), "H_min/dp")
    return sheet.answer(VanDeemter, velocity_mm_s=speeds, plate_height_um=heights)


def _checked_points(
    velocities: Sequence[float], heights: Sequence[float]
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    if len(velocities) != len(heights):
        raise InputError(f"there are {len(velocities)} velocities for {len(heights)} plate heights")
    speeds = tuple(positive(f"velocity_mm_s of point {n}", each) for n, each in enumerate(velocities, 1))
    distinct: list[float] = []
    for speed in sorted(speeds):
        if not distinct or speed > distinct[-1] * (1 + _SAME_VELOCITY_WITHIN):
            distinct.append(speed)
    if len(distinct) < 3:
        raise InputError(f"A, B and C need at least three different velocities, not {len(distinct)}; take five or more")
    return speeds, tuple(positive(f"plate_height_um of point {n}", each) for n, each in enumerate(heights, 1))


def _add_optimum(sheet: Sheet, fit: Fit, speeds: Sequence[float], heights: Sequence[float]) -> tuple[Figure, Figure]:
    slowest, fastest = min(speeds), max(speeds)
    exists = min(fit.b / slowest, fit.c * fastest) > _LEAST_SHARE * min(heights) and fit.minimum > 0
    bracketed = exists and slowest < fit.optimum < fastest
    errors = ((fit.b, fit.uncertainty(0, 1, 0)), (fit.c, fit.uncertainty(0, 0, 1)))
    firm = exists and all(isinstance(error, float) and value > 2 * error for value, error in errors)
    figures: tuple[Figure, ...] = (Missing("the data do not show a minimum"),) * 4
    if bracketed or firm:
        best = fit.optimum
        error = fit.uncertainty(0, best / (2 * fit.b), -best / (2 * fit.c))
        figures = best, error, fit.minimum, fit.uncertainty(1, 1 / best, best)
        if isinstance(error, float) and error > _LOOSE_OPTIMUM * best:
            sheet.warnings.append(f"the optimum is uncertain by {100 * error / best:.0f} %: widen the range of flows")
    if not bracketed:
        side = "lower" if heights[speeds.index(slowest)] < heights[speeds.index(fastest)] else "higher"
        sheet.warnings.append(
            f"the data ({slowest:.3g}–{fastest:.3g} mm/s) do not bracket the optimum, "
            f"so it is {'extrapolated' if firm else 'withheld'}: measure at {side} flows"
        )
    optimum = sheet.add("optimum_velocity_mm_s", figures[0], "√(B/C)")
    sheet.add("optimum_velocity_uncertainty_mm_s", figures[1], "one standard error")
    minimum = sheet.add("minimum_plate_height_um", figures[2], "A + 2√(BC)")
    sheet.add("minimum_plate_height_uncertainty_um", figures[3], "one standard error")
    return optimum, minimum


def _flow_per_velocity(column: Column, length: Figure, dead_volume_ml: float | None) -> tuple[Figure, str]:
    """mL/min for each mm/s. At 1 mL/min, t0 in minutes is the dead volume in mL."""
    if dead_volume_ml is not None:
        volume = positive("dead_volume_ml", dead_volume_ml)
        return derive(lambda mm: 1 / formulas.velocity_mm_s(mm, volume), length), f"u·V0/L, V0 = {volume:.3g} mL"
    geometry = Geometry(column, 1.0, 0.0)
    porosity = geometry.porosity.usual
    ratio = derive(
        lambda empty: 1 / formulas.velocity_mm_s(column.length_mm or 0, porosity * empty), geometry.empty_min
    )
    return ratio, f"u·ε·π d²/4, ε = {porosity:g}{'' if column.porosity else ' assumed'}"
