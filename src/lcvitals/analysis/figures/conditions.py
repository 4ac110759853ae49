"""What the settings and the run itself say about the conditions, each as a figure."""

from dataclasses import dataclass

from lcvitals.analysis.figures.figure import Figure, derive, given
from lcvitals.config import Column, Instrument, Method, Setup
from lcvitals.model import Check, Run

_FLOW_WITHIN = 0.03
_TEMPERATURE_WITHIN_C = 2.0
_ELUENT_WITHIN_PERCENT = 2.0


@dataclass(frozen=True)
class Conditions:
    method: Method
    column: Column | None
    instrument: Instrument
    flow_ml_min: Figure
    temperature_c: Figure
    length_mm: Figure
    particle_um: Figure
    extra_column_min: Figure
    extra_column_variance_min2: Figure
    eluent_is_from_file: bool = False

    @property
    def is_gradient(self) -> bool:
        return self.method.elution == "gradient"


_NO_METHOD = Method.model_construct()
_NO_INSTRUMENT = Instrument.model_construct()


def conditions_of(run: Run, setup: Setup) -> Conditions:
    """The method's flow, temperature, elution and eluent, or else the file's."""
    method, column, instrument = setup.method or _NO_METHOD, setup.column, setup.instrument or _NO_INSTRUMENT
    if run.elution and not method.states_elution:
        method = method.model_copy(update={"elution": run.elution})
    eluent_is_from_file = bool(run.eluent) and method.eluent is None and method.viscosity_mpa_s is None
    if eluent_is_from_file:
        method = method.model_copy(update={"eluent": run.eluent})
    flow = given(method.flow_ml_min or run.flow_ml_min, "set flow_ml_min in the method")
    temperature = run.temperature_c if method.temperature_c is None else method.temperature_c
    volume = given(instrument.extra_column_volume_ul, "set extra_column_volume_ul in the instrument")
    variance = given(instrument.extra_column_variance_ul2, "set extra_column_variance_ul2 in the instrument")
    monolith = column is not None and column.packing == "monolith"
    return Conditions(
        method=method,
        column=column,
        instrument=instrument,
        flow_ml_min=flow,
        temperature_c=given(temperature, "set temperature_c in the method"),
        length_mm=given(column.length_mm if column else None, "set length_mm in the column"),
        particle_um=given(
            column.particle_um if column and not monolith else None,
            "a monolith has no particle size" if monolith else "set particle_um in the column",
        ),
        extra_column_min=derive(lambda ul, ml_min: ul / 1000 / ml_min, volume, flow),
        extra_column_variance_min2=derive(lambda ul2, ml_min: ul2 / (1000 * ml_min) ** 2, variance, flow),
        eluent_is_from_file=eluent_is_from_file,
    )


def notes_on_programme(run: Run, conditions: Conditions) -> tuple[str, ...]:
    """No warnings: a wash step makes a gradient on paper, and a pump's solvent names need not be its bottles'."""
    notes, method = [], conditions.method
    if run.elution and run.elution != method.elution:
        notes.append(f"The file says that the elution is {run.elution}; it was treated as {method.elution}, as stated.")
    if run.eluent and method.eluent:
        named = ", ".join(f"{solvent} {percent:g} %" for solvent, percent in run.eluent.items())
        apart = max(abs(run.eluent.get(each, 0) - method.eluent.get(each, 0)) for each in run.eluent | method.eluent)
        if conditions.eluent_is_from_file:
            notes.append(f"The eluent is taken from the pump's settings ({named}); set eluent if the bottles differ.")
        elif apart > _ELUENT_WITHIN_PERCENT:
            notes.append(f"The pump was set to {named}, which is not the method's eluent; the method's was used.")
    return tuple(notes)


def disagreements(run: Run, method: Method) -> list[Check]:
    """Warnings where the file records other conditions than the method states."""
    warnings = []
    for metric, label, unit, recorded, stated, allowed in (
        (
            "flow_ml_min",
            "flow",
            "mL/min",
            run.flow_ml_min,
            method.flow_ml_min,
            _FLOW_WITHIN * (method.flow_ml_min or 0),
        ),
        (
            "temperature_c",
            "oven temperature",
            "°C",
            run.temperature_c,
            method.temperature_c,
            _TEMPERATURE_WITHIN_C,
        ),
    ):
        if recorded is not None and stated is not None and abs(recorded - stated) > allowed:
            message = (
                f"the run's {label} is {recorded:g} {unit}, but the method says {stated:g} {unit}; "
                "the figures use the method's, so check which is right"
            )
            warnings.append(Check(metric=metric, value=recorded, status="warn", message=message))
    return warnings
