"""A table of plate heights at several velocities, as text or in a workbook."""

import re
from pathlib import Path

import numpy as np

from lcvitals.formats.parsing.archive import is_workbook
from lcvitals.formats.parsing.compound import is_compound
from lcvitals.formats.parsing.numbers import MARKS
from lcvitals.formats.parsing.rows import SEPARATORS, read_rows, split_cells
from lcvitals.formats.source import Source, errors_naming
from lcvitals.formats.tables.workbooks import Sheet, is_old_workbook, sheet_text, sheets
from lcvitals.formats.unsupported import describe_unsupported
from lcvitals.model import ReadError

_COLUMNS = ("velocity_mm_s", "plate_height_um")
_NO_HEADINGS = f"expected a table with the headings {' and '.join(_COLUMNS)}, or else runs at three flows or more"

Points = tuple[list[float], list[float]]


def read_plate_heights(path: Path, decimal_mark: str | None = None) -> Points:
    """Velocities and plate heights. Other columns and sheets, and titles above the headings, are passed over."""
    source, mark = Source(path), MARKS[decimal_mark]
    with errors_naming(path):
        if is_workbook(source) or is_old_workbook(source):
            points = next(filter(None, (_read_sheet(sheet, mark) for sheet in sheets(source))), None)
        elif is_compound(source):
            raise ReadError(describe_unsupported(source))
        else:
            points = _read(source.text, mark)
        if points is None:
            raise ReadError(_NO_HEADINGS)
    return points


def _read_sheet(sheet: Sheet, mark: str | None) -> Points | None:
    try:
        return _read(sheet_text(sheet, mark), mark)
    except ReadError as error:
        raise ReadError(f"sheet '{sheet.title}': {error}") from error


def _read(text: str, mark: str | None) -> Points | None:
    lines = text.split("\n")
    if (headings := _find_headings(lines)) is None:
        return None
    start, separator, names = headings
    wanted = [names.index(name) for name in _COLUMNS]
    others = set(range(len(names))) - set(wanted)
    rows = read_rows(
        lines[start:], separator, first_line=start + 1, decimal_mark=mark, width=len(names), text_columns=others
    )
    if not len(rows) or rows.shape[1] <= max(wanted):
        raise ReadError(f"there are no rows with both {' and '.join(_COLUMNS)} under the headings")
    points = rows[:, wanted][~np.isnan(rows[:, wanted]).all(axis=1)]
    for row, column in np.argwhere(~np.isfinite(points))[:1]:
        raise ReadError(f"point {row + 1} has no number for {_COLUMNS[column]}")
    return points[:, 0].tolist(), points[:, 1].tolist()


def _find_headings(lines: list[str]) -> tuple[int, str, list[str]] | None:
    for number, line in enumerate(lines[:100], 1):
        for separator in SEPARATORS:
            # "Plate height (µm)" is plate_height_um.
            cells = split_cells(line.casefold().replace("μ", "u"), separator)
            names = ["_".join(re.findall("[a-z0-9]+", cell)) for cell in cells]
            if all(names.count(name) == 1 for name in _COLUMNS):
                return number, separator, names
    return None
