"""Δp, η, ν and φ: the figures of the column as a whole."""

from dataclasses import dataclass

from lcvitals.analysis.figures.conditions import Conditions
from lcvitals.analysis.figures.figure import Figure, Missing, derive
from lcvitals.analysis.pressure.steady import Pressure
from lcvitals.analysis.theory import eluent, formulas, rules
from lcvitals.model import Check
from lcvitals.model.text import as_sentence

_WATER_MPA_S = 0.890  # at 25 °C, the reference of system_pressure_bar


@dataclass(frozen=True)
class ColumnFigures:
    figures: dict[str, Figure]
    warnings: tuple[Check, ...]
    notes: tuple[str, ...]


def column_figures(t0_min: Figure, pressure: Pressure, conditions: Conditions) -> ColumnFigures:
    drop = _column_pressure(pressure.steady, conditions)
    mean_bar = 0.0 if isinstance(drop, Missing) else drop / 2
    viscosity = viscosity_under(conditions, mean_bar)
    diffusion = diffusion_under(conditions, viscosity)
    length, particle = conditions.length_mm, conditions.particle_um
    resistance = derive(formulas.flow_resistance, drop, length, particle, t0_min, viscosity)
    notes: tuple[str, ...] = ()
    if conditions.instrument.system_pressure_bar is None and not isinstance(resistance, Missing):
        notes = ("Δp and φ include the tubing's share; set system_pressure_bar in the instrument to take it out.",)
    if not isinstance(resistance, Missing) and resistance < rules.LEAST_FLOW_RESISTANCE:
        notes += ("φ is too low for a packed column: check its length, its particle size and the pressure's unit.",)
    figures = {
        "column_pressure_bar": drop,
        "viscosity_mpa_s": viscosity,
        "diffusion_m2_s": diffusion,
        "reduced_velocity": derive(formulas.reduced_velocity, length, particle, t0_min, diffusion),
        "flow_resistance": resistance,
    }
    warnings = range_warnings(conditions, viscosity, mean_bar)
    if conditions.eluent_is_from_file:  # nobody asked for φ, so a doubt about it must not change the verdict
        return ColumnFigures(figures, (), (*notes, *(as_sentence(check.message) for check in warnings)))
    return ColumnFigures(figures, warnings, notes)


def viscosity_under(conditions: Conditions, pressure_bar: float) -> Figure:
    method, temperature = conditions.method, conditions.temperature_c
    if method.viscosity_mpa_s is not None:
        return method.viscosity_mpa_s
    if method.eluent is None:
        return Missing("set eluent or viscosity_mpa_s in the method")
    if isinstance(temperature, Missing):
        return temperature
    return eluent.viscosity_mpa_s(method.eluent, temperature, pressure_bar)


def _column_pressure(pump_bar: Figure, conditions: Conditions) -> Figure:
    share: Figure = 0.0
    if reference_bar := conditions.instrument.system_pressure_bar:
        share = derive(
            lambda flow, viscosity: reference_bar * flow * viscosity / _WATER_MPA_S,
            conditions.flow_ml_min,
            viscosity_under(conditions, 0.0),
        )
    drop = derive(lambda pump, system: pump - system, pump_bar, share)
    if isinstance(drop, Missing) or drop > 0:
        return drop
    return Missing("the pump's pressure is no more than the system's share: check the pump and system_pressure_bar")


def diffusion_under(conditions: Conditions, viscosity: Figure) -> Figure:
    method, temperature = conditions.method, conditions.temperature_c
    if method.diffusion_m2_s is not None:
        return method.diffusion_m2_s
    if method.molar_volume_cm3_mol is None:
        return eluent.usual_diffusion_m2_s(
            method.eluent, None if isinstance(temperature, Missing) else temperature, viscosity
        )
    solvents = method.eluent
    if solvents is None:
        return Missing("set eluent in the method, for the diffusion from molar_volume_cm3_mol")
    return derive(
        lambda *values: eluent.wilke_chang_m2_s(solvents, *values),
        temperature,
        viscosity,
        method.molar_volume_cm3_mol,
    )


def range_warnings(conditions: Conditions, viscosity: Figure, pressure_bar: float) -> tuple[Check, ...]:
    method, temperature = conditions.method, conditions.temperature_c
    if (
        method.viscosity_mpa_s
        or not method.eluent
        or isinstance(temperature, Missing)
        or isinstance(viscosity, Missing)
    ):
        return ()
    if (outside := eluent.outside_fitted_range(method.eluent, temperature, pressure_bar)) is None:
        return ()
    message = f"the viscosity is extrapolated to {outside}, so φ may be off; set a measured viscosity_mpa_s"
    return (Check(metric="viscosity_mpa_s", value=viscosity, status="warn", message=message),)
