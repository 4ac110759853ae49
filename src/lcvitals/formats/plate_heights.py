"""A table of plate heights at several velocities, as a spreadsheet saves it."""

import re
from pathlib import Path

import numpy as np

from lcvitals.formats.numbers import MARKS
from lcvitals.formats.rows import SEPARATORS, read_rows, split_cells
from lcvitals.formats.source import Source
from lcvitals.model import ReadError

_COLUMNS = ("velocity_mm_s", "plate_height_um")


def read_plate_heights(path: Path, decimal_mark: str | None = None) -> tuple[list[float], list[float]]:
    """Velocities and plate heights. Other columns, and titles above the headings, are passed over."""
    try:
        return _read(Source(path).text.split("\n"), MARKS[decimal_mark])
    except ReadError as error:
        raise ReadError(f"{path}: {error}") from error
    except OSError as error:
        raise ReadError(f"{path}: cannot be opened: {error.strerror or error}") from error


def _read(lines: list[str], mark: str | None) -> tuple[list[float], list[float]]:
    start, separator, names = _find_headings(lines)
    wanted = [names.index(name) for name in _COLUMNS]
    others = set(range(len(names))) - set(wanted)
    rows = read_rows(
        lines[start:], separator, first_line=start + 1, decimal_mark=mark, width=len(names), text_columns=others
    )
    if not len(rows) or rows.shape[1] <= max(wanted):
        raise ReadError(f"there are no rows with both {' and '.join(_COLUMNS)} under the headings")
    points = rows[:, wanted][~np.isnan(rows[:, wanted]).all(axis=1)]
    for row, column in np.argwhere(np.isnan(points))[:1]:
        raise ReadError(f"point {row + 1} has no number for {_COLUMNS[column]}")
    return points[:, 0].tolist(), points[:, 1].tolist()


def _find_headings(lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:100], 1):
        for separator in SEPARATORS:
            # "Plate height (µm)" is plate_height_um.
            cells = split_cells(line.casefold().replace("μ", "u"), separator)
            names = ["_".join(re.findall("[a-z0-9]+", cell)) for cell in cells]
            if all(names.count(name) == 1 for name in _COLUMNS):
                return number, separator, names
    raise ReadError(
        f"expected a text table with the headings {' and '.join(_COLUMNS)}, or else runs at three flows or more"
    )
