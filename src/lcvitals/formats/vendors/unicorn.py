"""Cytiva UNICORN curve exports: a row of names, a row of units, and a pair of columns for each curve."""

import re
from dataclasses import replace
from typing import NamedTuple

from lcvitals.config import FileSettings
from lcvitals.formats.parsing.headings import Heading
from lcvitals.formats.parsing.lines import lines_of
from lcvitals.formats.parsing.rows import split_cells
from lcvitals.formats.source import Format, Source
from lcvitals.formats.tables.curves import Curve, read_curves
from lcvitals.model import Run

_UNITS_ROW = re.compile(r'(?i)[\t,; "]*(?:ml|min|cv|l) *"?([\t,;])')
_MOST_HEADER_LINES, _HEADER_CHARACTERS = 200, 65_536
# Up to version 5 a name is "run:chromatogram_curve".
_LONG_NAME = re.compile(r"(.+):[^_:]*_(.+)")
_WAVELENGTH = re.compile(r"UV ?\d?_(\d{3})(?!\d)")
# What the evaluation made of a curve, such as its baseline, is named after that curve and an @.
_DERIVED = "@"


class _Header(NamedTuple):
    first_row: int
    separator: str
    curves: list[Curve]


def _header(text: str) -> _Header | None:
    lines = text[:_HEADER_CHARACTERS].split("\n", _MOST_HEADER_LINES)[:_MOST_HEADER_LINES]
    above = ""
    for index, line in enumerate(lines):
        if above and (found := _UNITS_ROW.match(line)):
            curves = _curves(split_cells(above, found[1]), split_cells(line, found[1]))
            return _Header(index + 1, found[1], curves) if curves else None
        above = line if line.strip('\t,; "') else above
    return None


def _curves(names: list[str], units: list[str]) -> list[Curve]:
    """Empty if the axes have names too, as in any table with a row of units."""
    first = next(index for index, unit in enumerate(units) if unit)
    axes: list[int] = []
    for index, unit in enumerate(units):
        if unit == units[first] and index - 1 not in axes:
            axes.append(index)
    names = ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in names]  # saved again by pandas
    width = max(len(units), axes[-1] + 2)
    names, units = ((cells + [""] * width)[:width] for cells in (names, units))
    if any(names[axis] and names[axis + 1] not in ("", names[axis]) for axis in axes):
        return []
    curves = []
    for column in (each for each in range(first, width) if each not in axes):
        axis = max(each for each in axes if each < column)
        name = names[column] or (names[axis] if column == axis + 1 else "")
        curves.append(Curve(axis, Heading(units[axis], units[axis]), column, Heading(name, units[column])))
    return curves if names[first] or len(curves) > 1 else []


def read_text(text: str, settings: FileSettings) -> Run | None:
    if (header := _header(text)) is None:
        return None
    long_names = [_LONG_NAME.fullmatch(curve.heading.name) for curve in header.curves]
    results = {found[1] for found in long_names if found}
    curves = []
    for curve, found in zip(header.curves, long_names, strict=True):
        name = found[2] if found and len(results) == 1 else curve.heading.name
        wavelength = _WAVELENGTH.search(name)
        heading = Heading(name, curve.heading.unit, f"{wavelength[1]} nm" if wavelength else "")
        curves.append(curve._replace(heading=heading))
    run = read_curves(lines_of(text), header.first_row, header.separator, curves, settings)
    traces = sorted(run.traces, key=lambda trace: _DERIVED in trace.name)
    return replace(run, traces=tuple(traces), sample=results.pop() if len(results) == 1 else None)


def _read(source: Source) -> list[Run]:
    return [run] if (run := read_text(source.text, source.settings)) else []


FORMAT = Format("UNICORN text", lambda source: _header(source.head_text) is not None, _read)
