"""Where a text table's data rows are, among its titles, headings and footers."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest

from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.headings import Heading, read_heading
from lcvitals.formats.parsing.rows import sample_lines, split_cells
from lcvitals.formats.source import MAX_TITLE_LINES
from lcvitals.model import ReadError


class NoTableError(ReadError):
    def __init__(self, message: str = "") -> None:
        advice = "export the chromatogram as text, CSV or AIA (.cdf)"
        super().__init__(message or f"no table of times and values was found; {advice}")


def is_value(cell: str) -> bool:
    return numbers.is_number(cell) or numbers.is_blank(cell)


def text_columns_of(rows: Sequence[Sequence[str]]) -> set[int]:
    """Those with more words than numbers."""
    return {
        index
        for index, cells in enumerate(zip_longest(*rows, fillvalue=""))
        if numbers.plain_floats(cells, ".") is None
        and sum(-1 if numbers.is_number(cell) else 1 for cell in cells if not numbers.is_blank(cell)) > 0
    }


def have_decimals(cells: Iterable[str]) -> bool:
    return any(numbers.is_number(cell) and re.search(r"[.,]\d*[1-9]\d*(?![\deE])|[eE]-", cell) for cell in cells)


def holds_marks(heading: Heading, rows: Sequence[Sequence[str]], index: int) -> bool:
    """The signal of "Fraction 3" is no list of fractions."""
    return heading.is_marks and not have_decimals(row[index] for row in rows if index < len(row))


def _has_two_numbers(cells: Sequence[str]) -> bool:
    return len(list(islice(filter(numbers.is_number, filter(None, cells)), 2))) == 2


def _are_wavelengths(cells: Sequence[str]) -> bool:
    return all(180 <= (numbers.header_number(cell) or 0) <= 1100 for cell in cells)


class Layout:
    """Which columns hold numbers, judged from a sample of the lines."""

    def __init__(self, lines: Sequence[str], separator: str) -> None:
        self._lines, self._separator = lines, separator
        rows = [split_cells(line, separator) for line in sample_lines(lines)]
        rows = [row for row in rows if _has_two_numbers(row)]
        if not rows:
            raise NoTableError
        self.text_columns = text_columns_of(rows)
        self._first_column = next(i for i, cell in enumerate(rows[len(rows) // 2]) if numbers.is_number(cell))

    def is_data(self, line: str) -> bool:
        cells = [c for i, c in enumerate(split_cells(line, self._separator)) if i not in self.text_columns]
        return all(map(is_value, cells)) and any(map(numbers.is_number, cells))

    def _starts_with_time(self, line: str) -> bool:
        cells = split_cells(line, self._separator)
        return any(numbers.is_number(cell) for cell in cells[: self._first_column + 1])

    def _is_like(self, line: str, row: str, above: str) -> bool:
        """Whether a line is a data row but for a cell or two. A heading of wavelengths is not."""
        cells, others = (split_cells(each, self._separator)[self._first_column :] for each in (line, row))
        if len(cells) < 2 or not others:
            return False
        headed = any(
            each.is_time or each.is_volume for each in map(read_heading, split_cells(above, self._separator)[:2])
        )
        if numbers.is_number(cells[0]):
            time, next_time = (numbers.header_number(each[0]) or 0 for each in (cells, others))
            is_heading = not headed and _are_wavelengths(cells[1:]) and not is_value(cells[1])
            return not is_heading and len(cells) >= len(others) and (headed or time <= next_time or is_value(cells[1]))
        if len(cells) != len(others) or not any(map(numbers.is_number, cells[1:])):
            return False
        # Numbered samples may head columns too, but have no decimals.
        like_a_row = re.search(r"\d", cells[0]) or (numbers.is_blank(cells[0]) and have_decimals(cells[1:]))
        return all(map(is_value, cells[1:])) and (headed or bool(like_a_row and not _are_wavelengths(cells[1:])))

    def data_range(self) -> tuple[int, int]:
        lines = self._lines
        filled = [i for i, line in enumerate(lines[:MAX_TITLE_LINES]) if line.strip('\t,;|" ')]
        for place, index in enumerate(filled):
            following = [lines[i] for i in filled[place : place + 3]]
            if self.is_data(lines[index]) and all(map(self._starts_with_time, following)):
                break
        else:
            raise NoTableError
        # A data row is never a title: a damaged one among the first must be reported.
        while place:
            line, above = lines[filled[place - 1]], lines[filled[place - 2]] if place > 1 else ""
            if not self._is_like(line, lines[index], above):
                break
            place -= 1
        stop = len(lines)
        while not (self.is_data(lines[stop - 1]) or self._starts_with_time(lines[stop - 1])):
            stop -= 1
        return filled[place], stop

    def unread_rows(self, start: int, stop: int) -> list[int]:
        """The numbers of the lines outside the data rows that look like rows all the same."""
        outside = (*range(start), *range(stop, len(self._lines)))
        rows = {index + 1: split_cells(self._lines[index], self._separator) for index in outside}
        return [
            number
            for number, cells in rows.items()
            if len(cells) > 1
            and (numbers.is_number(cells[1]) and re.fullmatch(r".?[\d.,]+.?", cells[0]))
            and not (number <= start and _are_wavelengths(cells[1:]))
        ]
