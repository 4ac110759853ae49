"""The lines above a table → each column's name and unit."""

import re
from collections.abc import Sequence

from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.headings import Heading, is_unit, read_heading
from lcvitals.formats.parsing.rows import WHITESPACE, split_cells
from lcvitals.model import ReadError

_AXIS_UNIT = re.compile(r"(?i)\W*(x|time|y|signal|intensity)[ _-]?(?:axis[ _]?)?units?\W+(.*?)[\s\",;]*")


def read_headings(titles: Sequence[str], separator: str, width: int, *, is_numbered: bool) -> list[Heading]:
    headings = _headings(titles, separator, width, is_numbered)
    # A column's unit may have a line of its own further up, as in "QuadTec 1, (280 nm), AU".
    lines = {row[0].casefold(): row for line in titles[:-1] if 2 <= len(row := split_cells(line, separator)) <= 3}
    for index, heading in enumerate(headings):
        cells = lines.get(heading.name.casefold())
        if cells and not heading.unit and (is_unit(cells[-1]) or re.fullmatch(r"%\w?|°\w|\D{1,3}/\D{1,3}", cells[-1])):
            headings[index] = Heading(heading.name, cells[-1], " ".join(cells[1:-1]))
    return _with_axis_units(headings, titles) if width == 2 else headings


def _with_axis_units(headings: list[Heading], titles: Sequence[str]) -> list[Heading]:
    """From lines such as "Time unit: s" or "YUNITS Intensity [µV]"."""
    for found in filter(None, map(_AXIS_UNIT.fullmatch, titles)):
        if unit := read_heading(found[2]).unit:
            is_time = found[1].casefold() in ("x", "time")
            if any(_AXIS_UNIT.fullmatch(line) for line in titles[-1:]) and not any(each.unit for each in headings):
                headings = []  # that line is no heading
            headings = (headings + [Heading("")] * 2)[: max(len(headings), 2)]
            index = int(is_time == headings[1].is_time)
            headings[index] = headings[index]._replace(unit=headings[index].unit or unit)
    return headings


def _heading_cells(line: str, separator: str, width: int) -> list[str]:
    line = line.lstrip("#").lstrip(" ")
    if separator != WHITESPACE or '"' in line:
        return split_cells(line, separator)
    ways = (
        re.split(r"\s{2,}|\t", line.strip()),
        re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]]|\s+/\s+\S+)?", line),
        re.findall(r"\S[^(\[]*[(\[][^)\]]*[)\]]|\S.*", line),
    )
    return next((cells for cells in ways if len(cells) == width), [])


def _headings(titles: Sequence[str], separator: str, width: int, is_numbered: bool) -> list[Heading]:
    """From the last title line, or from the last two where units have a line of their own."""
    rows = [_heading_cells(line, separator, width) for line in titles[-3:] if re.search(r"\w", line)]
    if rows and len(rows[-1]) == 1 and len(rows) > 1 and len(rows[-2]) == width > 3:
        rows.pop()  # a lone "Time" under a row of wavelengths
    if not rows or len(rows[-1]) < 2 - read_heading(next(iter(rows[-1]), "")).is_time:
        return []
    last = rows[-1]
    if len(last) < width and separator == "," and read_heading(last[0]).is_time and len(last) > 1:
        raise ReadError(
            f"the heading has {len(last)} columns and the rows have {width}: commas separate both "
            "columns and decimals; export with tabs or semicolons between the columns"
        )
    if len(last) == width - 1 > 1 and read_heading(last[0]).is_time and is_numbered:
        last = ["", *last]  # R writes no heading over its row names
    bare = [cell.strip("()[] ") for cell in last]
    if len(rows) > 1 and len(rows[-2]) >= len(last) and is_unit(bare[0]) and not is_unit(rows[-2][0]):
        bare += [""] * (len(rows[-2]) - len(bare))
        pairs = zip(map(read_heading, rows[-2]), bare, strict=True)
        return [heading if numbers.is_blank(unit) else Heading(heading.name, unit) for heading, unit in pairs]
    return [read_heading(cell) for cell in last]
