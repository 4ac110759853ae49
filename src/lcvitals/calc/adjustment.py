"""Whether a monograph may be run on another column, by the harmonised USP <621> and Ph. Eur. 2.2.46.

docs/calculators.md names the sources, and says which rules could not be confirmed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from lcvitals.analysis.figures.figure import Missing, derive
from lcvitals.calc.answer import Answer, Sheet
from lcvitals.calc.arguments import optional, positive
from lcvitals.config import Column, Method
from lcvitals.config.mistakes import validated
from lcvitals.model import Check, InputError

_EFFICIENCY_PERCENT = (-25.0, 50.0)
_ISOCRATIC_FLOW_PERCENT = (-50.0, 50.0)
# Not the pharmacopoeias', which give a gradient the scaled flow only: room to round it to a pump's setting.
_GRADIENT_FLOW_PERCENT = (-5.0, 5.0)
_ISOCRATIC_KELVIN, _GRADIENT_KELVIN = 10.0, 5.0
_DECIMALS = 9  # so that a change of exactly 25 % is not lost to floating point

_STILL_NEEDED = (
    "The stationary phase must stay the same kind, and system suitability must still be met. "
    "These rules are from vendors' summaries: check the chapter in force, and your monograph."
)
_CORE_SHELL = "For a change from porous to core-shell particles, measured plates may stand in for L/dp: give both."
_OF_A_GRADIENT = (
    "The gradient's limits on flow and temperature could not be confirmed from a source. "
    "The times take no account of the instruments' dwell volumes."
)


@dataclass(frozen=True, kw_only=True)
class Adjustment(Answer):
    allowed: bool
    length_per_particle: float
    new_length_per_particle: float
    length_per_particle_change_percent: float
    scaled_flow_ml_min: float
    lowest_flow_ml_min: float | None
    highest_flow_ml_min: float | None
    scaled_injection_volume_ul: float | None
    time_factor: float
    pressure_factor: float
    scaled_gradient_min: tuple[float, ...]
    checks: tuple[Check, ...]


def adjust(
    column: Column,
    to_column: Column,
    *,
    flow_ml_min: float,
    to_flow_ml_min: float | None = None,
    injection_volume_ul: float | None = None,
    gradient_min: Sequence[float] = (),
    temperature_c: tuple[float, float] | None = None,
    core_shell_plates: tuple[float, float] | None = None,
) -> Adjustment:
    """`column` and `flow_ml_min` are the monograph's. Each pair is the monograph's value, then the new one.

    `gradient_min` are the times of the gradient's table. Without `to_flow_ml_min`, the scaled flow is taken.
    """
    (length, bore, particle), (new_length, new_bore, new_particle) = _size(column), _size(to_column)
    flow, sheet = positive("flow_ml_min", flow_ml_min), Sheet()
    validated(Method, {"flow_ml_min": flow}, "")
    section = (new_bore / bore) ** 2
    ratio, new_ratio = 1000 * length / particle, 1000 * new_length / new_particle
    scaled = flow * section * particle / new_particle
    new_flow = scaled if to_flow_ml_min is None else positive("to_flow_ml_min", to_flow_ml_min)
    volume_factor = section * new_length / length
    time_factor = volume_factor * flow / new_flow

    sheet.add("length_per_particle", ratio, "L₁/dp₁")
    sheet.add("new_length_per_particle", new_ratio, "L₂/dp₂")
    sheet.add("length_per_particle_change_percent", _change(ratio, new_ratio), "−25 to +50 is allowed")
    sheet.add("scaled_flow_ml_min", scaled, "F₁ · dc₂² · dp₁/(dc₁² · dp₂)")
    for name, percent in zip(("lowest", "highest"), _ISOCRATIC_FLOW_PERCENT, strict=True):
        bound = Missing("a gradient takes the scaled flow") if gradient_min else scaled * (1 + percent / 100)
        sheet.add(f"{name}_flow_ml_min", bound, f"the scaled flow {percent:+g} %")
    injected = derive(lambda volume: volume * volume_factor, optional("injection_volume_ul", injection_volume_ul))
    sheet.add("scaled_injection_volume_ul", injected, "V₁ · L₂ · dc₂²/(L₁ · dc₁²)")
    sheet.add("time_factor", time_factor, "(F₁/F₂) · L₂ · dc₂²/(L₁ · dc₁²)")
    pressure = new_flow / flow / section * new_length / length * (particle / new_particle) ** 2
    sheet.add("pressure_factor", pressure, "Δp goes with F · L/(dc² · dp²)")

    checks = [_within("length_per_particle", "L/dp", _change(ratio, new_ratio), _EFFICIENCY_PERCENT, "%")]
    if checks[0].status == "fail" and core_shell_plates:
        plates = _change(*(positive("core_shell_plates", each) for each in core_shell_plates))
        checks = [_within("plates", "the plate number", plates, _EFFICIENCY_PERCENT, "%")]
    elif checks[0].status == "fail":
        sheet.notes.append(_CORE_SHELL)
    leeway = _GRADIENT_FLOW_PERCENT if gradient_min else _ISOCRATIC_FLOW_PERCENT
    checks.append(_within("flow_ml_min", "the flow, against the scaled one,", _change(scaled, new_flow), leeway, "%"))
    if temperature_c:
        for each in temperature_c:
            validated(Method, {"temperature_c": each}, "")
        kelvin = _GRADIENT_KELVIN if gradient_min else _ISOCRATIC_KELVIN
        warmer = temperature_c[1] - temperature_c[0]
        checks.append(_within("temperature_c", "the temperature", warmer, (-kelvin, kelvin), "°C"))
    sheet.notes += [_OF_A_GRADIENT] * bool(gradient_min) + [_STILL_NEEDED]
    return sheet.answer(
        Adjustment,
        allowed=all(check.status == "pass" for check in checks),
        scaled_gradient_min=tuple(time * time_factor for time in _gradient_times(gradient_min)),
        checks=tuple(checks),
    )


def _size(column: Column) -> tuple[float, float, float]:
    if column.length_mm is None or column.diameter_mm is None or column.particle_um is None:
        raise InputError("each column needs its length, diameter and particle size, as in 150x4.6x5")
    return column.length_mm, column.diameter_mm, column.particle_um


def _gradient_times(times: Sequence[float]) -> Sequence[float]:
    for time in filter(None, times):
        positive("gradient_min", time)
    if any(later < earlier for earlier, later in pairwise(times)):
        raise InputError("gradient_min must be the times of the gradient's table, in rising order")
    return times


def _change(before: float, after: float) -> float:
    return round(100 * (after / before - 1), _DECIMALS)


def _within(metric: str, subject: str, change: float, allowed: tuple[float, float], unit: str) -> Check:
    is_within = allowed[0] <= round(change, _DECIMALS) <= allowed[1]
    span = f"{'within' if is_within else 'outside'} {allowed[0]:+g} to {allowed[1]:+g} {unit}"
    message = f"{subject} changes by {change:+z.1f} {unit}, which is {span}"
    return Check(metric=metric, value=change, status="pass" if is_within else "fail", message=message)
