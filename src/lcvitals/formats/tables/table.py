"""A table of numbers with headings → a Run: which columns are times, signals, pressures or spectra."""

import re
from dataclasses import dataclass

import numpy as np

from lcvitals.config import FileSettings
from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.headings import Heading, described_trace, unit_notes
from lcvitals.model import Array, IncompleteFileError, ReadError, Run, Spectra, Trace, units

_MIN_WAVELENGTHS = 5
_SAMPLE_TITLE = re.compile(r'(?i)\W*sample[ _]?(?:name)?"?\s*[:=,;\t][\s,;]*"?([^\t"]*?)[\s",;]*')
_ASSUMED_MINUTES = "The file gives no time unit, so minutes were assumed; set time_unit (--time-unit)."


@dataclass(frozen=True)
class Table:
    headings: list[Heading]
    """One for each column of `values`; the name is empty where the file has none."""
    values: Array
    titles: list[str]
    separator: str


def table_to_run(table: Table, settings: FileSettings) -> Run:
    _refuse_peak_report(table)
    _refuse_unscaled(table)
    if len(table.values) < 3:
        raise ReadError("the table has fewer than three rows of data")
    time_columns = _time_columns(table)
    traces: list[Trace] = []
    spectra = None
    notes: list[str] = []
    for place, time_column in enumerate(time_columns):
        minutes = units.minutes_per(table.headings[time_column].unit or settings.time_unit or "min")
        if minutes is None:
            raise ReadError(
                f"no column of times was found: the first with numbers is in '{table.headings[time_column].unit}'"
            )
        if not (table.headings[time_column].unit or settings.time_unit):
            notes = [_ASSUMED_MINUTES]
        _refuse_split_decimals(table, time_column)
        timed = np.isfinite(table.values[:, time_column])
        rows = table.values if timed.all() else table.values[timed]
        if len(rows) > 1 and (np.diff(rows[:, time_column]) < 0).all():
            rows = rows[::-1]
        time_min = rows[:, time_column] * minutes
        if _is_time_of_day(time_min):
            raise ReadError(f"its times start at {time_min[0]:g} min, so they are not counted from the injection")
        stop = time_columns[place + 1] if place + 1 < len(time_columns) else len(table.headings)
        columns = [
            column
            for column in range(time_column + 1 if place else 0, stop)
            if _holds_a_signal(table, rows, column, time_column)
        ]
        bands = {c: nm for c in columns if (nm := _wavelength(table.headings[c].name)) is not None}
        if len(time_columns) == 1 and len(bands) >= _MIN_WAVELENGTHS:
            spectra = _spectra(table, time_min, rows, bands)
            columns = [column for column in columns if column not in bands]
        for column in columns:
            name = f"{bands[column]:g}nm" if column in bands else table.headings[column].name
            if not name or any(trace.name == name for trace in traces):
                name = f"{name} column {column + 1}".strip()
            traces.append(described_trace(name, time_min, rows[:, column], table.headings[column].unit, settings))
    sample = next((found[1] for line in table.titles[:-1] if (found := _SAMPLE_TITLE.fullmatch(line))), None)
    return Run(
        traces=tuple(traces),
        spectra=spectra,
        sample=sample or None,
        notes=(*notes, *unit_notes(tuple(traces))),
    )


def _refuse_peak_report(table: Table) -> None:
    if any(
        re.search(r"(?i)\b(area|fläche)\b", heading.name) and np.isfinite(column).mean() > 0.5
        for heading, column in zip(table.headings, table.values.T, strict=True)
    ):
        raise ReadError("this is a peak report, which holds no trace; export the raw chromatogram instead")


def _refuse_unscaled(table: Table) -> None:
    if any("Intensity Multiplier" in line for line in table.titles):
        raise ReadError("this is part of a LabSolutions export, whose values need scaling; give the whole export")


def _refuse_split_decimals(table: Table, time_column: int) -> None:
    times = table.values[:, time_column]
    if table.separator == "," and (_steps(times) == 0).mean() > 0.3 and not np.nansum(times % 1):
        raise ReadError(
            f"column {time_column + 1} repeats whole numbers, so it is no time axis; if the commas are decimal "
            "marks, export with tabs or semicolons between the columns"
        )


def _is_time_of_day(column: Array) -> bool:
    """Counted from midnight or from 1970, and not from the injection: it would give plates by the million."""
    times = column[np.isfinite(column)]
    return bool(times.min() > max(60, 2 * np.ptp(times)))


def _steps(column: Array) -> Array:
    return np.diff(column[np.isfinite(column)])


def _is_counter(column: Array) -> bool:
    return bool(column[0] in (0, 1) and (_steps(column) == 1).all())


def _is_time_axis(column: Array) -> bool:
    steps = _steps(column)
    return bool(steps.size > 1 and (steps > 0).all() and steps.max() < 3 * steps.min())


def _time_columns(table: Table) -> list[int]:
    columns = table.values.T
    filled = [index for index, column in enumerate(columns) if np.isfinite(column).sum() > 1]
    if named := [index for index in filled if table.headings[index].is_time]:
        named = [index for index in named if not _is_time_of_day(columns[index])] or named
        # "Time (min), Time (s), Signal" has one time axis, not a pair without a signal.
        return [index for index in named if index - 1 not in named]
    if len(filled) < 2:
        raise ReadError("the table needs a column of times and a column of values")
    if len(filled) > 2 and _is_counter(columns[filled[0]]) and _is_time_axis(columns[filled[1]]):
        filled = filled[1:]
    if len(filled) % 2 == 0 and all(_is_time_axis(columns[index]) for index in filled[::2]):
        return filled[::2]
    return filled[:1]


def _holds_a_signal(table: Table, rows: Array, column: int, time_column: int) -> bool:
    if column == time_column or table.headings[column].is_time or np.isfinite(rows[:, column]).sum() < 2:
        return False
    return column > time_column or not (_steps(rows[:, column]) == 1).all()


def _wavelength(name: str) -> float | None:
    if re.fullmatch(r"(?i)\d+([.,]\d+)?(e\+\d+)?\s*(nm)?", name):
        wavelength = numbers.header_number(name)
        return wavelength if wavelength and 180 <= wavelength <= 1100 else None
    return None


def _spectra(table: Table, time_min: Array, rows: Array, bands: dict[int, float]) -> Spectra:
    columns = sorted(bands, key=bands.__getitem__)
    unit, factor = units.signal_unit(table.headings[columns[0]].unit)
    values = rows[:, columns]
    if np.isnan(values[-1]).any() and not np.isnan(values[:-1]).any():
        raise IncompleteFileError("the file is incomplete: its last spectrum is cut short")
    return Spectra(
        time_min=time_min,
        wavelength_nm=np.array([bands[c] for c in columns]),
        values=values * factor,
        unit=unit,
    )
