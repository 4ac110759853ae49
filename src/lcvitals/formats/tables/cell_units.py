"""Tables that write a unit into each cell, as a spreadsheet's own number formats do: `1.2 mAU`."""

import re
from collections.abc import Sequence

from lcvitals.formats.parsing.headings import is_unit
from lcvitals.formats.parsing.rows import sample_lines, split_cells
from lcvitals.model import ReadError

_AFTER_NUMBER = re.compile(r"(?<=[\d)]) ?(%|°C|[A-Za-zµμ]{1,4}(?:/[a-z]{2,3}2?)?)(?=[\t;,|\" ]|$)")


def _is_known(unit: str) -> bool:
    return is_unit(unit) or unit in ("%", "°C") or "/" in unit


def has_cell_units(lines: Sequence[str]) -> bool:
    sample = sample_lines(lines)
    numeric = (line for line in sample if re.match(r'[\s"(+-]*\d', line))
    return sum(any(map(_is_known, _AFTER_NUMBER.findall(line))) for line in numeric) > len(sample) / 2


def without_units(line: str) -> str:
    return _AFTER_NUMBER.sub(lambda found: "" if _is_known(found[1]) else found[0], line)


def column_units(rows: Sequence[str], separator: str, first_line: int) -> dict[int, str]:
    found: dict[int, str] = {}
    for number, row in enumerate(rows, first_line):
        joined = _AFTER_NUMBER.sub(r"\1", row)
        for index, cell in enumerate(split_cells(joined, separator)):
            match = re.match(r"[(+-]?[\d.,]", cell) and _AFTER_NUMBER.search(cell)
            if match and _is_known(unit := match[1]) and found.setdefault(index, unit) != unit:
                raise ReadError(f"line {number}: '{cell[:40]}' is not in {found[index]}, as the rows above it are")
    return found
