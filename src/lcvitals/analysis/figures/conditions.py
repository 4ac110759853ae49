"""What the settings and the run itself say about the conditions, each as a figure."""

from dataclasses import dataclass

from lcvitals.analysis.figures.figure import Figure, derive, given
from lcvitals.config import Column, Instrument, Method, Setup
from lcvitals.model import Check, Run

_FLOW_WITHIN = 0.03
_TEMPERATURE_WITHIN_C = 2.0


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

    @property
    def is_gradient(self) -> bool:
        return self.method.elution == "gradient"


_NO_METHOD = Method.model_construct()
_NO_INSTRUMENT = Instrument.model_construct()


def conditions_of(run: Run, setup: Setup) -> Conditions:
    """The method's flow and temperature, or else the file's."""
    method, column, instrument = setup.method or _NO_METHOD, setup.column, setup.instrument or _NO_INSTRUMENT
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
    )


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
