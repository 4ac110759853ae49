"""What to expect of a column, and how its measured figures compare."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lcvitals.analysis.figures.column_figures import diffusion_under, range_warnings, viscosity_under
from lcvitals.analysis.figures.conditions import Conditions, conditions_of
from lcvitals.analysis.figures.dead_time import Geometry, find_dead_time
from lcvitals.analysis.figures.figure import Figure, Missing, derive, given
from lcvitals.analysis.theory import formulas, rules
from lcvitals.calc.answer import Answer, Sheet
from lcvitals.calc.arguments import optional, positive
from lcvitals.calc.solvents import VISCOSITY_FORMULA
from lcvitals.config import Column, Method, Setup
from lcvitals.config.column import Packing
from lcvitals.config.mistakes import validated
from lcvitals.model import Check, Run, Status

# Well under the best that packed beds reach: more likely a slip than a record.
_LEAST_REDUCED_PLATE_HEIGHT = 1.2


@dataclass(frozen=True, kw_only=True)
class ColumnEstimate(Answer):
    dead_volume_ml: float | None
    expected_t0_min: float | None
    expected_plates: float | None
    expected_pressure_bar: float | None
    highest_pressure_bar: float | None
    viscosity_mpa_s: float | None
    diffusion_m2_s: float
    velocity_mm_s: float | None
    porosity: float | None
    plate_height_um: float | None
    reduced_plate_height: float | None
    reduced_velocity: float | None
    flow_resistance: float | None
    checks: tuple[Check, ...]


def column(
    *,
    length_mm: float,
    diameter_mm: float | None = None,
    particle_um: float | None = None,
    porosity: float | None = None,
    packing: Packing = "porous",
    short: bool = False,
    flow_ml_min: float | None = None,
    eluent: Mapping[str, float] | None = None,
    temperature_c: float = 25,
    viscosity_mpa_s: float | None = None,
    diffusion_m2_s: float | None = None,
    t0_min: float | None = None,
    plates: float | None = None,
    pressure_bar: float | None = None,
) -> ColumnEstimate:
    """`t0_min`, `plates` and `pressure_bar` (over the column alone) are measured. The rest are as in the config."""
    size = {"length_mm": length_mm, "diameter_mm": diameter_mm, "particle_um": particle_um}
    hardware = validated(Column, size | {"porosity": porosity, "packing": packing, "short": short}, "")
    liquid = {"eluent": eluent, "viscosity_mpa_s": viscosity_mpa_s, "diffusion_m2_s": diffusion_m2_s}
    method = validated(
        Method, liquid | {"flow_ml_min": flow_ml_min, "temperature_c": temperature_c, "t0_min": t0_min}, ""
    )
    conditions, sheet = conditions_of(Run(), Setup(column=hardware, method=method)), Sheet()
    geometry = Geometry(hardware, conditions.flow_ml_min, 0.0)
    expected_t0, expected_bar = _add_expectations(sheet, hardware, geometry, conditions)

    length, particle = conditions.length_mm, conditions.particle_um
    drop = expected_bar if pressure_bar is None else positive("pressure_bar", pressure_bar)
    mean_bar = 0.0 if isinstance(drop, Missing) else drop / 2
    source = "given" if viscosity_mpa_s else f"{VISCOSITY_FORMULA}, at {temperature_c:g} °C and {mean_bar:.0f} bar"
    viscosity = sheet.add("viscosity_mpa_s", viscosity_under(conditions, mean_bar), source)
    source = "given" if diffusion_m2_s else "usual for a small molecule"
    diffusion = sheet.add("diffusion_m2_s", diffusion_under(conditions, viscosity), source)
    t0 = method.t0_min or expected_t0
    if t0_min is None and not isinstance(t0, Missing):
        sheet.notes.append(
            "u, ν and φ rest on the expected t0, so they may be 10–20 % off; t0_min gives a measured one."
        )
    sheet.add("velocity_mm_s", derive(formulas.velocity_mm_s, length, t0), "L/t0")
    dead_time = find_dead_time(None, method.t0_min, geometry)
    sheet.add("porosity", dead_time.porosity if t0_min else Missing("set t0_min"), "F·t0/(π d² L/4)")
    count = optional("plates", plates)
    sheet.add("plate_height_um", derive(formulas.plate_height_um, length, count), "L/N")
    height = sheet.add(
        "reduced_plate_height", derive(formulas.reduced_plate_height, length, count, particle), "L/(N·dp)"
    )
    speed = derive(formulas.reduced_velocity, length, particle, t0, diffusion)
    sheet.add("reduced_velocity", speed, "L·dp/(t0·Dm)")
    resistance = derive(
        formulas.flow_resistance, optional("pressure_bar", pressure_bar), length, particle, t0, viscosity
    )
    sheet.add("flow_resistance", resistance, "Δp·dp²·t0/(L²·η)")

    checks = [*_judge(height, speed, resistance), *dead_time.warnings, *range_warnings(conditions, viscosity, mean_bar)]
    if t0_min and isinstance(dead_time.porosity, float) and not dead_time.warnings:
        message = f"porosity {dead_time.porosity:.2f} fits the {geometry.porosity.usual:.2f} expected"
        checks.append(Check(metric="porosity", value=dead_time.porosity, status="pass", message=message))
    sheet.warnings += [check.message for check in checks if check.status != "pass"]
    sheet.notes += [f"{check.message}." for check in checks if check.status == "pass"]
    return sheet.answer(ColumnEstimate, checks=tuple(checks))


def _add_expectations(
    sheet: Sheet, hardware: Column, geometry: Geometry, conditions: Conditions
) -> tuple[Figure, Figure]:
    """Returns the expected t0 and pressure."""
    length, particle, porosity = conditions.length_mm, conditions.particle_um, geometry.porosity.usual
    empty = derive(formulas.empty_volume_ml, length, given(hardware.diameter_mm, "set diameter_mm"))
    sheet.add("dead_volume_ml", derive(lambda ml: porosity * ml, empty), f"{porosity:g}·π d² L/4")
    t0 = sheet.add("expected_t0_min", derive(lambda minutes: porosity * minutes, geometry.empty_min), "V0/F")
    sheet.add("expected_plates", derive(formulas.expected_plates, length, particle), "3000·L[cm]/dp[µm]")

    def pressure_at(resistance: float) -> Figure:
        drop: Figure = 0.0
        for _ in range(5):  # the pressure raises the viscosity, which raises the pressure
            viscosity = viscosity_under(conditions, 0.0 if isinstance(drop, Missing) else drop / 2)
            per_bar = derive(formulas.flow_resistance, 1.0, length, particle, conditions.method.t0_min or t0, viscosity)
            drop = derive(lambda each: resistance / each, per_bar)
        return drop

    usual, highest = rules.FAVOURABLE_FLOW_RESISTANCE, rules.HIGHEST_FLOW_RESISTANCE
    expected = sheet.add("expected_pressure_bar", pressure_at(usual), f"φ·L²·η/(dp²·t0) with φ = {usual}; no tubing")
    sheet.add("highest_pressure_bar", pressure_at(highest), f"the same with φ = {highest}")
    return t0, expected


def _judge(height: Figure, speed: Figure, resistance: Figure) -> Iterator[Check]:
    for metric, symbol, value, judge in (
        ("reduced_plate_height", "h", height, _judge_height),
        ("reduced_velocity", "ν", speed, _judge_speed),
        ("flow_resistance", "φ", resistance, _judge_resistance),
    ):
        if not isinstance(value, Missing):
            status, words = judge(value)
            yield Check(metric=metric, value=value, status=status, message=f"{symbol} {value:.4g} {words}")


def _judge_height(height: float) -> tuple[Status, str]:
    usual = "an ideal test gives {:g}–{:g}, real samples {:g}–{:g}".format(
        *rules.IDEAL_REDUCED_PLATE_HEIGHT, *rules.USUAL_REDUCED_PLATE_HEIGHT
    )
    if height < _LEAST_REDUCED_PLATE_HEIGHT:
        return "warn", f"is too good to be likely ({usual}): check the plates, the length and the particle size"
    if height > rules.USUAL_REDUCED_PLATE_HEIGHT[1]:
        return "warn", f"is high ({usual}): check the fittings, the injection volume and the flow, then the column"
    return "pass", f"is favourable: {usual}"


def _judge_speed(speed: float) -> tuple[Status, str]:
    best = rules.FAVOURABLE_REDUCED_VELOCITY
    if speed < best:
        return "warn", f"is under {best}, so probably below the van Deemter optimum: raise the flow"
    return "pass", f"is not below the optimum near {best}; a faster flow trades plates for time"


def _judge_resistance(resistance: float) -> tuple[Status, str]:
    usual, highest = rules.FAVOURABLE_FLOW_RESISTANCE, rules.HIGHEST_FLOW_RESISTANCE
    if resistance > highest:
        return "warn", f"is over {highest}: look for a blocked frit, guard column or capillary"
    if resistance < rules.LEAST_FLOW_RESISTANCE:
        return "warn", f"is far under the usual {usual}: check the pressure's unit and the particle size, or for a leak"
    return "pass", f"is favourable: {usual} is usual, and {highest} the most"
