"""Plain text tables: finds the headings and the data rows among titles, blank lines and footers."""

import re
from collections.abc import Sequence

from lcvitals.config import FileSettings
from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.headings import Heading, is_unit, read_heading
from lcvitals.formats.parsing.rows import WHITESPACE, find_separator, read_rows, sample_lines, split_cells
from lcvitals.formats.source import Format, Source
from lcvitals.formats.tables.table import Table, table_to_run
from lcvitals.model import IncompleteFileError, ReadError, Run

NO_TABLE = "no table of times and values was found; export the chromatogram as text, CSV or AIA (.cdf)"
_MAX_TITLE_LINES = 2000


def _recognises(source: Source) -> bool:
    if source.path.is_dir():
        return False
    text = source.head_text.rstrip("\0")
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) <= len(text) // 1000


def _read(source: Source) -> Run:
    if not source.text.strip():
        raise ReadError("the file is empty")
    return table_to_run(read_table(source.text, source.settings), source.settings)


def read_table(text: str, settings: FileSettings, separator: str | None = None) -> Table:
    lines = text.split("\n")
    separator = separator or find_separator(lines)
    if separator is None:
        raise ReadError(NO_TABLE)
    layout = _Layout(lines, separator)
    start, stop = layout.data_range()
    titles = [line for line in lines[:start] if split_cells(line, separator)]
    first_row = split_cells(lines[start], separator)
    headings = _headings(titles, separator, len(first_row), first_row[0] == "1")
    width = max(len(headings), len(first_row))
    # A repeated heading line is a page break; only blanking it keeps the line numbers.
    body = lines[start:stop]
    if headings and titles[-1] in body:
        body = ["" if line in titles else line for line in body]
    values = read_rows(
        body,
        separator,
        first_line=start + 1,
        decimal_mark=numbers.MARKS[settings.decimal_mark],
        width=width,
        text_columns=layout.text_columns,
    )
    if lines[-1] and len(split_cells(lines[-1], separator)) < min(2, width) and layout.is_data(lines[-1]):
        raise IncompleteFileError("the file is incomplete: its last line is cut short")
    headings = (headings + [Heading("")] * width)[: values.shape[1]]
    for index, cell in enumerate(first_row):
        if numbers.is_duration(cell):
            headings[index] = Heading(headings[index].name, "min")
    return Table(headings, values, titles, separator)


class _Layout:
    """Which columns hold numbers, judged from a sample of the lines."""

    def __init__(self, lines: Sequence[str], separator: str) -> None:
        self._lines, self._separator = lines, separator
        rows = [split_cells(line, separator) for line in sample_lines(lines)]
        rows = [row for row in rows if sum(map(numbers.is_number, row)) >= 2]
        if not rows:
            raise ReadError(NO_TABLE)
        self.text_columns = {
            index
            for index in range(max(map(len, rows)))
            if sum(index < len(row) and not _is_value(row[index]) for row in rows) > len(rows) / 2
        }
        self._first_column = min(i for i, cell in enumerate(rows[len(rows) // 2]) if numbers.is_number(cell))

    def is_data(self, line: str) -> bool:
        cells = [c for i, c in enumerate(split_cells(line, self._separator)) if i not in self.text_columns]
        return all(map(_is_value, cells)) and any(map(numbers.is_number, cells))

    def _starts_with_time(self, line: str) -> bool:
        cells = split_cells(line, self._separator)
        return any(numbers.is_number(cell) for cell in cells[: self._first_column + 1])

    def _is_like(self, line: str, row: str, above: str) -> bool:
        """Whether a line is a data row but for its time. A heading of wavelengths is not."""
        cells, others = (split_cells(each, self._separator)[self._first_column :] for each in (line, row))
        if len(cells) != len(others) or len(cells) < 2 or not any(map(numbers.is_number, cells[1:])):
            return False
        wavelengths = all(180 <= (numbers.header_number(cell) or 0) <= 1100 for cell in cells[1:])
        headed = any(read_heading(cell).is_time for cell in split_cells(above, self._separator)[:2])
        return all(map(_is_value, cells[1:])) and (headed or (not wavelengths and bool(re.search(r"\d", cells[0]))))

    def data_range(self) -> tuple[int, int]:
        lines = self._lines
        filled = [i for i, line in enumerate(lines[:_MAX_TITLE_LINES]) if line.strip('\t,;|" ')]
        for place, index in enumerate(filled):
            following = [lines[i] for i in filled[place : place + 3]]
            if self.is_data(lines[index]) and all(map(self._starts_with_time, following)):
                break
        else:
            raise ReadError(NO_TABLE)
        # A damaged row among the first must be reported, not taken for a title.
        while place and self._is_like(
            lines[filled[place - 1]], lines[index], lines[filled[max(place - 2, 0)]] * (place > 1)
        ):
            place -= 1
        stop = len(lines)
        while not (self.is_data(lines[stop - 1]) or self._starts_with_time(lines[stop - 1])):
            stop -= 1
        return filled[place], stop


def _is_value(cell: str) -> bool:
    return numbers.is_number(cell) or numbers.is_blank(cell)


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


FORMAT = Format("plain table", _recognises, _read)
