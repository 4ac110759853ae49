"""A table of numbers with headings → a Run: which columns are signals, pressures or spectra."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lcvitals.config import FileSettings
from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.facts import after_injection, is_solvent_share
from lcvitals.formats.parsing.headings import Heading, described_trace, unit_notes
from lcvitals.formats.tables.axes import axis_columns, is_another_clock, starts_late, steps_of
from lcvitals.formats.tables.peak_reports import refuse_peak_report
from lcvitals.model import Array, IncompleteFileError, ReadError, Run, Spectra, Trace, units
from lcvitals.model.run import NEEDS_FLOW

_MIN_WAVELENGTHS = 5
_MOST_NAMED = 6
_STEP_BACK_SHARE = 0.01  # of the whole axis
_SAMPLE_TITLE = re.compile(r'(?i)\W*sample[ _]?(?:name)?"?\s*[:=,;\t][\s,;]*"?([^\t"]*?)[\s",;]*')
_ASSUMED_MINUTES = "The file gives no time unit, so minutes were assumed; set time_unit (--time-unit)."


@dataclass(frozen=True)
class Table:
    headings: list[Heading]
    """One for each column of `values`; the name is empty where the file has none."""
    values: Array
    titles: list[str]
    separator: str
    label_columns: frozenset[int] = frozenset()
    """Those that hold text or marks."""
    notes: tuple[str, ...] = ()


def table_to_run(table: Table, settings: FileSettings) -> Run:
    refuse_peak_report(table.headings, table.values)
    _refuse_unscaled(table)
    if len(table.values) < 3:
        raise ReadError("the table has fewer than three rows of data")
    axes = axis_columns(table.headings, table.values)
    reader = _Columns(table, settings, has_one_axis=len(axes) == 1)
    for axis, start, stop in zip(axes, (0, *axes[1:]), (*axes[1:], len(table.headings)), strict=True):
        reader.read(axis, [column for column in range(start, stop) if column != axis])
    traces = _with_a_signal(reader.traces) if reader.spectra is None else tuple(reader.traces)
    if not traces and reader.spectra is None:
        raise ReadError(" ".join(("the table has no column of values beside its times.", *reader.notes())))
    needs_flow = (NEEDS_FLOW,) if any(trace.by_volume for trace in traces) else ()
    sample = next((found[1] for line in table.titles[:-1] if (found := _SAMPLE_TITLE.fullmatch(line))), None)
    run = Run(
        traces=traces,
        spectra=reader.spectra,
        sample=sample or None,
        flow_ml_min=_flow_ml_min(traces),
        notes=(*reader.notes(), *unit_notes(traces), *table.notes, *needs_flow),
    )
    return run.at_flow(run.flow_ml_min)


class _Columns:
    """Turns columns into traces, and keeps account of all that it leaves out."""

    def __init__(self, table: Table, settings: FileSettings, *, has_one_axis: bool) -> None:
        self._table, self._settings, self._has_one_axis = table, settings, has_one_axis
        self.traces: list[Trace] = []
        self.spectra: Spectra | None = None
        self._notes: list[str] = []
        self._passed_over: list[str] = []
        self._with_gaps: list[str] = []

    def notes(self) -> list[str]:
        notes = list(dict.fromkeys(self._notes))
        for words, names in (("Passed over", self._passed_over), ("Values are missing in", self._with_gaps)):
            more = f", and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            notes += [f"{words} {', '.join(names[:_MOST_NAMED])}{more}."] if names else []
        return notes

    def read(self, axis: int, columns: list[int]) -> None:
        table = self._table
        _refuse_split_decimals(table, axis)
        timed = np.isfinite(table.values[:, axis])
        count = np.count_nonzero(timed)
        rows = table.values[:count] if timed[:count].all() else table.values[timed]
        if len(rows) > 1 and (np.diff(rows[:, axis]) < 0).all():
            rows = rows[::-1]
        time_min = self._in_minutes_or_ml(rows[:, axis], table.headings[axis])
        columns = [column for column in columns if self._holds_values(rows, column, axis)]
        if untimed := self._rows_with_values(columns, ~timed):
            self._passed_over.append(f"{untimed} row(s) with nothing in {self._label(axis)}")
        bands = {c: nm for c in columns if (nm := _wavelength(table.headings[c].name)) is not None}
        by_volume = table.headings[axis].is_volume
        if self._has_one_axis and len(bands) >= _MIN_WAVELENGTHS and not by_volume:
            self.spectra = _spectra(table, time_min, rows, bands)
            columns = [column for column in columns if column not in bands]
        for column in columns:
            trace = self._trace(column, time_min, rows[:, column], bands.get(column))
            is_signal = len(columns) == 1 or trace.unit or not is_another_clock(trace.values, trace.time_min)
            if by_volume or not is_signal:
                trace = replace(trace, by_volume=by_volume, kind=trace.kind if is_signal else "other")
            self.traces.append(trace)

    def _in_minutes_or_ml(self, axis: Array, heading: Heading) -> Array:
        if heading.in_column_volumes:
            raise ReadError("its axis is in column volumes; export it again in mL or in minutes")
        if heading.is_volume:
            return self._never_falling(axis) * (units.ml_per(heading.unit) or 1.0)
        unit = heading.unit or self._settings.time_unit
        minutes = units.minutes_per(unit or "min")
        if minutes is None:
            raise ReadError(f"no column of times was found: the first with numbers is in '{unit}'")
        if not unit:
            self._notes.append(_ASSUMED_MINUTES)
        if starts_late(time_min := axis * minutes):
            if not unit and not starts_late(axis / 60):
                raise ReadError(
                    f"its times start at {axis[0]:g} and have no unit; if they are seconds, give --time-unit s"
                )
            mend = "" if unit else "; if they are no minutes, give --time-unit"
            raise ReadError(f"its times start at {time_min[0]:g} min, so they are not counted from the injection{mend}")
        return time_min

    def _never_falling(self, volumes: Array) -> Array:
        """A pump's count of its volume can step back a little when it pauses."""
        highest = np.maximum.accumulate(volumes)
        if not 0 < (highest - volumes).max() <= _STEP_BACK_SHARE * np.ptp(volumes):
            return volumes
        self._notes.append("Where the volume steps back a little, it was taken as standing still.")
        return highest

    def _rows_with_values(self, columns: list[int], among: NDArray[np.bool]) -> int:
        return int(np.isfinite(self._table.values[:, columns][among]).any(axis=1).sum())

    def _label(self, column: int) -> str:
        name = self._table.headings[column].name
        return f"'{name}'" if name else f"column {column + 1}"

    def _holds_values(self, rows: Array, column: int, axis: int) -> bool:
        heading, filled = self._table.headings[column], np.isfinite(rows[:, column])
        if column in self._table.label_columns:
            reason = "text or marks"
        elif not filled.any() and not (heading.name and np.isnan(self._table.values[:, column]).all()):
            reason = "no times" if np.isfinite(self._table.values[:, column]).any() else ""
        elif filled.sum() < 2 or np.ptp(rows[filled, axis]) == 0:
            reason = "too few values"
        elif heading.is_time:
            reason = "another time"
        elif column < axis and (steps_of(rows[:, column]) == 1).all():
            reason = "row numbers"
        else:
            return True
        self._passed_over += [f"{self._label(column)} ({reason})"] if reason else []
        return False

    def _trace(self, column: int, time_min: Array, values: Array, band_nm: float | None) -> Trace:
        heading = self._table.headings[column]
        name = f"{band_nm:g}nm" if band_nm else heading.name
        if not name or any(trace.name == name for trace in self.traces):
            name = f"{name} column {column + 1}".strip()
        trace = described_trace(name, time_min, values, heading.unit, self._settings, heading.description)
        if missing := values.size - trace.values.size:
            self._with_gaps.append(f"'{name}' ({missing} of {values.size} rows)")
        return trace


def _with_a_signal(traces: list[Trace]) -> tuple[Trace, ...]:
    """A figure in per cent is mostly a solvent's share, but not where it is all that was recorded."""
    if not any(trace.kind == "detector" for trace in traces):
        for place, trace in enumerate(traces):
            if trace.unit == "%" and not is_solvent_share(trace.name, trace.unit):
                traces[place] = replace(trace, kind="detector")
    return tuple(traces)


def _flow_ml_min(traces: tuple[Trace, ...]) -> float | None:
    """The flow at which most of the run was pumped, by a recorded flow or by the volume pumped against time."""
    for trace in (each for each in traces if each.kind == "other" and not re.search("(?i)sample", each.name)):
        values = after_injection(trace)
        if (ml_min := units.ml_min_per(trace.unit)) and (values > 0).any():
            return float(np.median(values[values > 0])) * ml_min
        if (ml := units.ml_per(trace.unit)) and not trace.by_volume and _is_steadily_pumped(trace):
            return float(f"{np.polyfit(trace.time_min, trace.values, 1)[0] * ml:.3g}")
    return None


def _is_steadily_pumped(volume: Trace) -> bool:
    """A volume is often logged to 0.1 mL only, so it is a straight line but for its own steps."""
    steps = np.diff(volume.values)
    if steps.min() < 0 or np.count_nonzero(steps) < 10:
        return False
    straight = np.interp(volume.time_min, volume.time_min[[0, -1]], volume.values[[0, -1]])
    return bool(np.abs(volume.values - straight).max() <= max(2 * steps.max(), 0.02 * np.ptp(volume.values)))


def _refuse_unscaled(table: Table) -> None:
    if any("Intensity Multiplier" in line for line in table.titles):
        raise ReadError("this is part of a LabSolutions export, whose values need scaling; give the whole export")


def _refuse_split_decimals(table: Table, time_column: int) -> None:
    times = table.values[:, time_column]
    if table.separator == "," and (steps_of(times) == 0).mean() > 0.3 and not np.nansum(times % 1):
        raise ReadError(
            f"column {time_column + 1} repeats whole numbers, so it is no time axis; if the commas are decimal "
            "marks, export with tabs or semicolons between the columns"
        )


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
