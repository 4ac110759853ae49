"""Curves side by side, each with an axis and a length of its own, as protein purification systems export them."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcvitals.config import FileSettings
from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.headings import Heading
from lcvitals.formats.parsing.lines import with_first
from lcvitals.formats.parsing.rows import read_rows, split_cells
from lcvitals.formats.tables.layout import holds_marks, text_columns_of
from lcvitals.formats.tables.table import Table, table_to_run
from lcvitals.model import IncompleteFileError, ReadError, Run, units

_FIRST_ROWS = 50
_MOST_FOOTER_LINES = 500
# An injection this far from zero, as a share of the run, changes plates by a few per cent.
_AT_ZERO_SHARE = 0.005


class Curve(NamedTuple):
    axis_column: int
    axis: Heading
    column: int
    heading: Heading


def read_curves(
    lines: Sequence[str], start: int, separator: str, curves: Sequence[Curve], settings: FileSettings
) -> Run:
    """`lines[start:]` are the data rows."""
    if _is_cut(lines, start, separator):
        raise IncompleteFileError("the file is incomplete: its last line is cut short")
    stop = _end_of_rows(lines, start, separator)
    body, width = lines[start:stop], max(curve.column for curve in curves) + 1
    first_rows = [split_cells(line, separator) for line in body[:_FIRST_ROWS]]
    wordy = text_columns_of(first_rows)
    marks = [
        c
        for c in curves
        if holds_marks(c.heading, first_rows, c.column) or (c.column in wordy and not _has_a_signals_unit(c.heading))
    ]
    signals = [curve for curve in curves if curve not in marks]
    if not signals:
        raise ReadError("it holds marks, but no curve; export it again with the UV curve")
    unread = {column for c in marks for column in (c.axis_column, c.column)} - {c.axis_column for c in signals}
    body = with_first(body, list(_without_marks(body, separator, unread)))
    decimal_mark = numbers.MARKS[settings.decimal_mark]
    rows = read_rows(body, separator, first_line=start + 1, decimal_mark=decimal_mark, width=width, text_columns=unread)
    if rows.shape[1] < width:  # the last columns are empty
        rows = np.hstack((rows, np.full((len(rows), width - rows.shape[1]), np.nan)))
    headings = {c.axis_column: c.axis for c in signals} | {c.column: c.heading for c in signals}
    columns = sorted(headings)
    run = table_to_run(Table([headings[column] for column in columns], rows[:, columns], [], separator), settings)
    notes = [f"Passed over the marks in {', '.join(repr(curve.heading.name) for curve in marks)}."] if marks else []
    notes += [f"Passed over the text from line {stop + 1} on."] if stop < len(lines) else []
    notes += _late_injection(marks, first_rows, float(np.nanmax(rows[:, signals[0].axis_column], initial=0)))
    return replace(run, notes=(*run.notes, *notes))


def _has_a_signals_unit(heading: Heading) -> bool:
    return units.signal_unit(heading.unit)[0] in ("mAU", "mV") or units.bar_per(heading.unit) is not None


def _is_cut(lines: Sequence[str], start: int, separator: str) -> bool:
    """These systems write every separator of every row, also where the shorter curves have ended."""
    if len(lines) - start < 3 or not re.match(r'[\s",;]*[-\d]', lines[-1]):
        return False
    first, before, last = (lines[index].count(separator) for index in (start, -2, -1))
    return not last or last < before == first


def _end_of_rows(lines: Sequence[str], start: int, separator: str) -> int:
    """A peak table or a remark may follow the curves, after an empty line."""
    for index in range(max(start + 1, len(lines) - _MOST_FOOTER_LINES), len(lines)):
        if lines[index][:1].isalpha() and not lines[index - 1].strip(f"{separator} "):
            first_cell = lines[index].partition(separator)[0]
            if not numbers.is_blank(first_cell):
                return index
    return len(lines)


def _without_marks(body: Sequence[str], separator: str, columns: Collection[int]) -> Iterator[str]:
    """Marks fill the first rows only. Without them, all rows can be read the fast way."""
    for index in range(len(body) if columns else 0):
        cells = split_cells(body[index], separator)
        if not any(cells[column] for column in columns if column < len(cells)):
            return
        kept = ("" if column in columns else cell for column, cell in enumerate(cells))
        yield separator.join(f'"{cell}"' if separator in cell else cell for cell in kept)


def _late_injection(marks: Sequence[Curve], first_rows: Sequence[Sequence[str]], end: float) -> list[str]:
    for curve in (each for each in marks if "inject" in each.heading.name.casefold()):
        cells = (row[curve.axis_column] for row in first_rows if curve.axis_column < len(row))
        places = [place for cell in cells if (place := numbers.header_number(cell)) is not None]
        if places and min(map(abs, places)) > _AT_ZERO_SHARE * end:
            return [
                f"The injection is marked at {places[0]:g} {curve.axis.unit}, but retention is counted from 0, so k, "
                "plates and h are off; set the retention's zero to the injection, and export the run again."
            ]
    return []
