"""Lines of separated numbers → a matrix. Every text format reads its data rows here."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np

from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.lines import joined
from lcvitals.formats.source import check_points
from lcvitals.model import Array, IncompleteFileError, ReadError

WHITESPACE = " "
SEPARATORS = ("\t", ";", "|", ",", WHITESPACE)
_SAMPLED_LINES = 40
_SAMPLED_CHARACTERS = 200
_MANY_LINES = 40_000


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of a line, unquoted and trimmed, without the empty ones at its end."""
    if separator == WHITESPACE:
        line = line.replace("\t", " ").strip()
    cells = line.split(separator)
    if separator == "\t" and line.count('"') % 2:  # a stray quote must not swallow the cells after it
        cells = [cell.strip(' "') for cell in cells]
    elif '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip() for cell in cells if cell or separator != WHITESPACE]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def sample_lines(lines: Sequence[str]) -> list[str]:
    """Lines from all over the file. The step is odd, so that it cannot hit only blank separator lines."""
    return [line for line in lines[:: (len(lines) // _SAMPLED_LINES) | 1] if line.strip()]


def find_separator(lines: Sequence[str]) -> str | None:
    """The separator that turns the most cells into numbers."""
    sample = [line.lstrip("\t,; ")[:_SAMPLED_CHARACTERS] for line in sample_lines(lines)]

    def score(separator: str) -> float:
        rows = [[numbers.is_number(cell) for cell in split_cells(line, separator) if cell] for line in sample]
        return sum(sum(row) / len(row) for row in rows if sum(row) >= 2)

    scores = {separator: score(separator) for separator in SEPARATORS}
    best = max(scores.values())
    # "0,5<tab>12,5" also splits into numbers at its commas, so the rarer characters win a near tie.
    return next((each for each in SEPARATORS if best and scores[each] >= 0.75 * best), None)


def read_rows(
    lines: Sequence[str],
    separator: str,
    *,
    first_line: int,
    decimal_mark: str | None = None,
    width: int | None = None,
    text_columns: Collection[int] = (),
) -> Array:
    """One row for each line that is not blank; empty cells are NaN. `first_line` numbers the errors."""
    check_points(len(lines), width or (lines[len(lines) // 2].count(separator.strip(" ") or "\t") + 1 if lines else 1))
    rows = _read_clean_rows(lines, separator, decimal_mark)
    if rows is None or (width is not None and rows.shape[1] > width):
        rows = _read_cell_by_cell(lines, separator, first_line, decimal_mark, width, text_columns)
    check_points(*rows.shape)
    return rows


@contextmanager
def short_means_incomplete(lines: Sequence[str], declared: int | None, what: str) -> Iterator[None]:
    """A file that was cut inside a number is incomplete, not mistyped."""
    try:
        yield
    except ReadError:
        filled = sum(1 for line in lines if line.strip("\t,; "))
        check_count(min(filled, declared or 0), declared, what)
        raise


def check_count(found: int, declared: int | None, what: str) -> None:
    if declared is None:
        return
    if found < declared:
        raise IncompleteFileError(f"the file is incomplete: {what} has {found} of its {declared} points")
    if found > declared:
        raise ReadError(f"the file is damaged: {what} declares {declared} points and has {found}")


def _read_clean_rows(lines: Sequence[str], separator: str, decimal_mark: str | None) -> Array | None:
    """The fast way, for rows that are complete and whose sample shows no thousands marks."""
    sample = [split_cells(line, separator) for line in sample_lines(lines)]
    columns = [[row[i] for row in sample if i < len(row)] for i in range(max(map(len, sample), default=0))]
    evident = [numbers.evident_mark(column) for column in columns]
    marks = set(evident) - {None} or {decimal_mark or "."}
    if len(marks) > 1 or (mark := marks.pop()) is None or mark == separator:
        return None
    # numpy takes no empty cells, and the way cell by cell is ten times as slow as either.
    has_holes = any(len(row) < len(columns) or "" in row for row in sample)
    many = len(lines) > (_MANY_LINES // 20 if has_holes else _MANY_LINES)
    try:
        rows = _parse_many(lines, separator, mark, len(columns)) if many else _parse_few(lines, separator, mark)
    except ValueError:
        return None
    # Where the sample has only whole numbers, a mark further on needs the whole column's evidence.
    if rows.shape[1] != len(columns):
        return None
    unproven = (rows[:, index] for index, found in enumerate(evident) if found is None)
    return None if any(_may_be_grouped(column, mark_is_known=any(evident)) for column in unproven) else rows


def _may_be_grouped(column: Array, *, mark_is_known: bool) -> bool:
    """998, 999, 1.000, 1.001: against the other columns' mark, only whole numbers in the hundreds can show that."""
    fractions = np.abs(column - np.rint(column))
    marked = np.abs(column[fractions > 0])
    if not marked.size:
        return False
    if mark_is_known and (marked.min() < 1 or np.abs(1000 * marked - np.rint(1000 * marked)).max() > 1e-6):
        return False  # 0.5 and 1.2345 have no thousands
    return not mark_is_known or bool((np.abs(column[fractions == 0]) >= 100).any())


def _parse_few(lines: Sequence[str], separator: str, mark: str) -> Array:
    if mark == ",":
        lines = "\n".join(lines).replace(".", "?").replace(",", ".").split("\n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # no rows: the caller says so
        return np.loadtxt(list(lines), delimiter=separator.strip(" ") or None, comments=None, ndmin=2)


def _parse_many(lines: Sequence[str], separator: str, mark: str, width: int) -> Array:
    """pandas parses twice as fast as numpy, but takes long to import."""
    import pandas as pd

    frame = pd.read_csv(
        io.BytesIO(joined(lines)),
        sep=separator.strip(" ") or r"\s+",
        decimal=mark,
        header=None,
        low_memory=False,
        skipinitialspace=True,
        quoting=csv.QUOTE_NONE if separator == "\t" else csv.QUOTE_MINIMAL,
        dtype=np.float64,
        keep_default_na=False,
        na_values=["", "n.a.", "NaN"],
    )
    rows = frame.to_numpy()
    # A separator at the end of each line makes an empty column, and a line of them an empty row.
    if not np.isnan(rows[:, width:]).all():
        raise ValueError("more columns than the sample has")
    empty = np.isnan(rows[:, 0])
    empty[empty] = np.isnan(rows[empty]).all(axis=1)
    return rows[~empty, :width] if empty.any() else rows[:, :width]


def _read_cell_by_cell(
    lines: Sequence[str],
    separator: str,
    first_line: int,
    decimal_mark: str | None,
    width: int | None,
    text_columns: Collection[int],
) -> Array:
    split = ((number, split_cells(line, separator)) for number, line in enumerate(lines, first_line))
    table = [(number, cells) for number, cells in split if cells and not _is_comment(cells[0])]
    if not table:
        return np.empty((0, width or 2))
    width = width or len(table[0][1])
    check_points(len(table), width)
    for number, cells in table:
        if len(cells) > width:
            cause = "; a comma inside a number needs quotes or another separator" if separator == "," else ""
            raise ReadError(f"line {number} has {len(cells)} values where the table has {width}{cause}")
        cells += [""] * (width - len(cells))
    columns = [[] if i in text_columns else [cells[i] for _, cells in table] for i in range(width)]
    marks = [numbers.evident_mark(column) for column in columns]
    fallback = next(filter(None, marks), decimal_mark)
    rows = np.full((len(table), width), np.nan)
    for index, (column, mark) in enumerate(zip(columns, marks, strict=True)):
        if column and (plain := numbers.plain_floats(column, mark or fallback)) is not None:
            rows[:, index] = plain
            continue
        for row, cell in enumerate(column):
            try:
                rows[row, index] = numbers.to_float(cell, mark or fallback)
            except ReadError as error:
                raise ReadError(f"line {table[row][0]}: {error}") from None
    return rows


def _is_comment(cell: str) -> bool:
    is_spreadsheet_error = re.fullmatch(r"#[A-Z/0]+[!?]", cell)
    return cell.startswith("#") and not numbers.is_blank(cell) and not is_spreadsheet_error
