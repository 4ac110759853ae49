"""A header of KEY and value that gives the axes, then INTENSITY and a bare matrix with a row for each time."""

import re

import numpy as np

from lcvitals.formats.parsing.headings import described_trace
from lcvitals.formats.parsing.lines import lines_of
from lcvitals.formats.parsing.numbers import MARKS, header_count, header_number
from lcvitals.formats.parsing.rows import WHITESPACE, check_count, read_rows, short_means_incomplete
from lcvitals.formats.source import Format, Source
from lcvitals.model import Array, IncompleteFileError, ReadError, Run, Spectra, units

_FIELD = re.compile(r'(?m)^"?([A-Z][A-Z_]+)"?([\t,; ])[\t "]*(.*?)[\t,; "]*$')
_ROWS_TITLE = re.compile(r'(?m)^"?INTENSITY"?[\t,; ]*\n')
# Both ends of an axis are rounded, and so is its step.
_END_WITHIN = 0.01


def _recognises(source: Source) -> bool:
    return all(re.search(rf'(?m)^"?{key}\b', source.head_text) for key in ("TIME_INTERVAL", "START_TIME"))


def _minutes(fields: dict[str, str], key: str) -> float | None:
    if key not in fields:
        return None
    number, minutes = header_number(fields[key]), units.minutes_per(re.sub(r"^[-+\d., ]*", "", fields[key]))
    if number is None or minutes is None:
        raise ReadError(f"its {key} is '{fields[key][:40]}', not a time with its unit")
    return number * minutes


def _axis(first: float | None, step: float | None, last: float | None, count: int, what: str) -> Array:
    if first is None or not step or step < 0:
        raise ReadError(f"its header does not give the {what}")
    axis = first + step * np.arange(count, dtype=np.float64)
    if last is not None and abs(axis[-1] - last) > 1.5 * step + _END_WITHIN * abs(last - first):
        kind = IncompleteFileError if axis[-1] < last else ReadError
        raise kind(f"the file is incomplete or damaged: its {what} end at {axis[-1]:g}, and not at {last:g}")
    return axis


def _read(source: Source) -> Run:
    title = _ROWS_TITLE.search(source.text)
    if title is None:
        raise IncompleteFileError("the file is incomplete: it ends before its INTENSITY rows")
    head, lines = source.text[: title.end()], lines_of(source.text[title.end() :])
    found = _FIELD.findall(head)
    fields = {key: value for key, _, value in found}
    separator = next((mark for key, mark, _ in found if key == "TIME_INTERVAL"), WHITESPACE)
    declared, mark = header_count(fields.get("TIME_NPOINTS")), MARKS[source.settings.decimal_mark]
    with short_means_incomplete(lines, declared, "the matrix"):
        rows = read_rows(lines, separator, first_line=head.count("\n") + 1, decimal_mark=mark)
    check_count(len(rows), declared, "the matrix")
    if not len(rows) or np.isnan(rows[-1]).any():
        raise IncompleteFileError("the file is incomplete: its last row is cut short")
    first, step, last = (_minutes(fields, key) for key in ("START_TIME", "TIME_INTERVAL", "END_TIME"))
    time_min, unit = _axis(first, step, last, len(rows), "times"), fields.get("INTENSITY_UNIT", "")
    sample = fields.get("SAMPLE_NAME") or None
    if rows.shape[1] == 1 and "START_WL" not in fields:
        return Run(traces=(described_trace("signal", time_min, rows[:, 0], unit, source.settings),), sample=sample)
    check_count(rows.shape[1], header_count(fields.get("WL_NPOINTS")), "a spectrum")
    first, step, last = (header_number(fields.get(key)) for key in ("START_WL", "WL_INTERVAL", "END_WL"))
    wavelengths = _axis(first, step, last, rows.shape[1], "wavelengths")
    unit, factor = units.signal_unit(unit)
    spectra = Spectra(name="PDA", time_min=time_min, wavelength_nm=wavelengths, values=rows * factor, unit=unit)
    return Run(spectra=spectra, sample=sample)


FORMAT = Format("PDA matrix text", _recognises, _read)
