"""Plain text → a Table: its headings and its data rows, without titles, blank lines and footers."""

from collections.abc import Sequence

from lcvitals.config import FileSettings
from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.headings import Heading, is_unit
from lcvitals.formats.parsing.lines import lines_of
from lcvitals.formats.parsing.rows import find_separator, read_rows, split_cells
from lcvitals.formats.tables.cell_units import column_units, has_cell_units, without_units
from lcvitals.formats.tables.layout import Layout, NoTableError, holds_marks, text_columns_of
from lcvitals.formats.tables.table import Table
from lcvitals.formats.tables.titles import read_headings
from lcvitals.model import IncompleteFileError

# A column of marks is filled at the top only, where a sample of the whole file would miss it.
_FIRST_ROWS = 20


def read_table(text: str, settings: FileSettings, separator: str | None = None) -> Table:
    written = lines_of(text)
    lines = list(map(without_units, written)) if has_cell_units(written) else written
    separator = separator or find_separator(lines)
    if separator is None:
        raise NoTableError
    layout = Layout(lines, separator)
    start, stop = layout.data_range()
    titles = [line for line in written[:start] if split_cells(line, separator)]
    first_row = split_cells(lines[start], separator)
    headings = read_headings(titles, separator, len(first_row), is_numbered=first_row[0] == "1")
    width = max(len(headings), len(first_row), max(layout.text_columns, default=0) + 1)
    # A repeated heading line is a page break; only blanking it keeps the line numbers.
    body = lines[start:stop]
    if headings and titles[-1] in body:
        body = ["" if line in titles else line for line in body]
    headings = (headings + [Heading("")] * width)[:width]
    labels = _label_columns(layout, headings, [split_cells(line, separator) for line in body[:_FIRST_ROWS]])
    mark = numbers.MARKS[settings.decimal_mark]
    values = read_rows(body, separator, first_line=start + 1, decimal_mark=mark, width=width, text_columns=labels)
    if lines[-1] and len(split_cells(lines[-1], separator)) < min(2, width) and layout.is_data(lines[-1]):
        raise IncompleteFileError("the file is incomplete: its last line is cut short")
    in_cells = column_units(written[start:stop], separator, start + 1) if lines is not written else {}
    in_cells |= {index: "min" for index, cell in enumerate(first_row) if numbers.is_duration(cell)}
    for index, unit in in_cells.items():
        headings[index] = headings[index]._replace(unit=unit)
    notes = _notes_on_rows(layout.unread_rows(start, stop))
    return Table(headings[: values.shape[1]], values, titles, separator, frozenset(labels), notes)


def _label_columns(layout: Layout, headings: Sequence[Heading], first_rows: Sequence[Sequence[str]]) -> set[int]:
    """Text under a signal's unit is no label but a fault, which reading it will name."""
    wordy = layout.text_columns | {index for index in text_columns_of(first_rows) if index > 1}
    return {
        index
        for index, heading in enumerate(headings)
        if holds_marks(heading, first_rows, index) or (index in wordy and not is_unit(heading.unit))
    }


def _notes_on_rows(lines: Sequence[int]) -> tuple[str, ...]:
    if not lines:
        return ()
    return (f"{len(lines)} line(s) with numbers, from line {lines[0]}, lie outside the table and were passed over.",)
