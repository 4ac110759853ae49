"""Bio-Rad's text exports: ChromLab (NGC) and BioLogic DuoFlow."""

import re
from dataclasses import replace

from lcvitals.config import FileSettings
from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.headings import Heading, is_unit
from lcvitals.formats.parsing.lines import lines_of
from lcvitals.formats.parsing.numbers import header_count
from lcvitals.formats.parsing.rows import check_count, split_cells
from lcvitals.formats.source import Format, Source
from lcvitals.formats.tables.curves import Curve, read_curves
from lcvitals.formats.tables.plain import read_table
from lcvitals.formats.tables.table import table_to_run
from lcvitals.model import Run

_NGC_PAIR = re.compile(r'(?i)[\t,; "]*([^\t"]+?)_(?:volume|time|cv|ml|min) *"?([\t,;]) *"?\1_')
_MOST_HEADER_LINES, _HEADER_CHARACTERS = 10, 65_536


def _ngc_heading(text: str) -> tuple[int, str] | None:
    """The line that heads each curve "name_volume" and "name_unit", and its separator."""
    lines = text.split("\n", _MOST_HEADER_LINES)[:_MOST_HEADER_LINES]
    return next(((index, found[2]) for index, line in enumerate(lines) if (found := _NGC_PAIR.match(line[:300]))), None)


def _ngc_curves(cells: list[str]) -> list[Curve] | None:
    curves = []
    first = next(index for index, cell in enumerate(cells) if cell)
    if (len(cells) - first) % 2:
        return None
    for column in range(first + 1, len(cells), 2):
        name, _, axis = cells[column - 1].rpartition("_")
        unit = cells[column].removeprefix(f"{name}_")
        axis_heading = Heading(axis, axis if is_unit(axis) else "")
        # "Run 1_Time, Run 1_Absorbance (mAU)" is a plain table.
        if unit == cells[column] or re.search(r"[(\[] ?\w+ ?[)\]]| / ", unit[1:]):
            return None
        curves.append(Curve(column - 1, axis_heading, column, Heading(name, unit)))
    return curves


def _ngc_layout(text: str) -> tuple[int, str, list[Curve]] | None:
    text = text[:_HEADER_CHARACTERS]
    if (found := _ngc_heading(text)) is None:
        return None
    index, separator = found
    curves = _ngc_curves(split_cells(text.split("\n", index + 1)[index], separator))
    return (index, separator, curves) if curves else None


def read_ngc(text: str, settings: FileSettings) -> Run | None:
    if (layout := _ngc_layout(text)) is None:
        return None
    index, separator, curves = layout
    lines = lines_of(text)
    names = set(split_cells(lines[index - 1], separator)) - {""} if index else set()
    run = read_curves(lines, index + 1, separator, curves, settings)
    return replace(run, sample=names.pop() if len(names) == 1 else None)


def _is_biologic(text: str) -> bool:
    return all(re.search(rf'(?m)^"?{key}"?[\t,;]', text[:4000]) for key in ("Run Name", "Points/Second"))


def read_biologic(text: str, settings: FileSettings) -> Run | None:
    if not _is_biologic(text):
        return None
    table = read_table(text, settings)
    rows = (split_cells(line, table.separator) for line in table.titles)
    fields = {cells[0]: table.separator.join(cells[1:]) for cells in rows}
    declared = header_count(fields.get("Number of Records"))
    check_count(len(table.values), max(declared or 0, len(table.values)), "the table")
    run = table_to_run(table, settings)
    acquired = read_date(fields.get("Run Date"), settings.date_order)
    return replace(
        run,
        sample=fields.get("Run Name") or None,
        acquired=acquired.time,
        method_name=fields.get("Method Name") or None,
        notes=run.notes + acquired.notes,
    )


def _read(source: Source) -> list[Run]:
    run = read_ngc(source.text, source.settings) or read_biologic(source.text, source.settings)
    return [run] if run else []


NGC = Format("Bio-Rad NGC text", lambda source: _ngc_layout(source.head_text) is not None, _read)
BIOLOGIC = Format("Bio-Rad BioLogic text", lambda source: _is_biologic(source.head_text), _read)
