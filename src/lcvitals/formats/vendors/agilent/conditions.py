"""A run's conditions, from what its modules say."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np

from lcvitals.formats.parsing.facts import positive
from lcvitals.model import Array, Run

# ChemStation names a sequence's folder by when it started, and OpenLab by its ending.
_SEQUENCE_FOLDER = re.compile(r"(?i)(.* \d{4}-\d\d-\d\d \d\d-\d\d-\d\d)|(.+)\.rslt")
_NO_INJECTION = -1
_HIGHEST_BAR = 2000


def sequence_in(*paths: str | None) -> str | None:
    """The innermost sequence folder on the first of these paths that has one."""
    folders = (part for path in paths for part in reversed(PureWindowsPath(path or "").parts))
    return next((found[1] or found[2] for found in map(_SEQUENCE_FOLDER.fullmatch, folders) if found), None)


def with_readings(run: Run, reading: Callable[[str], float | None]) -> Run:
    """Adds what the modules noted at the start of the run. `reading` gives a value by its name."""

    def first(*names: str) -> float | None:
        return next((value for name in names if (value := reading(name)) is not None), None)

    volume, pressure = first("InjVolume", "ActInjVolume"), positive(first("StartPressure", "Pressure_Actual"))
    injected = positive(volume and round(volume, 4))
    return replace(
        run,
        flow_ml_min=run.flow_ml_min or positive(first("StartFlow", "Flow_Actual")),
        sample_type="blank" if volume and round(volume, 4) == _NO_INJECTION else run.sample_type,
        injection_volume_ul=run.injection_volume_ul if volume is None else injected,
        start_pressure_bar=run.start_pressure_bar or (pressure if pressure and pressure < _HIGHEST_BAR else None),
        lamp_hours=run.lamp_hours or positive(first("UVLamp_BurnTime", "Lamp_BurnTime", "UVBurnTime", "LampBurnTime")),
        lamp_on_hours=run.lamp_on_hours or positive(first("UVLamp_OnTime", "Lamp_OnTime", "UVOnTime", "LampOnTime")),
    )


def level_at_start(values: Array) -> float | None:
    """The start of the run, before any programme, is what a method describes."""
    return float(np.median(values[: max(values.size // 10, 1)])) or None


def oven_temperature(left_c: float | None, right_c: float | None) -> float | None:
    """Only where the oven's two halves agree: the files do not say which one holds the column."""
    return left_c if left_c and right_c and abs(left_c - right_c) < 1 else None
