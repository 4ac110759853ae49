"""Excel workbooks. A sheet is read as the text table that it would be saved as."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from lcvitals.formats.parsing.archive import is_workbook
from lcvitals.formats.source import Format, Source, check_points
from lcvitals.formats.tables.plain import NO_TABLE, read_table
from lcvitals.formats.tables.table import table_to_run
from lcvitals.model import InputError, ReadError, Run
from lcvitals.model.text import decode

_DECIMAL_TEXT = re.compile(r"-?\d+[.,]\d+")


@contextmanager
def _parsing() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        try:
            yield
        except (ReadError, OSError):
            raise
        except Exception as error:  # reporting programs write parts that Excel forgives and openpyxl does not
            raise ReadError("the workbook is damaged or irregular; open it in Excel and save it again") from error


def sheets(source: Source) -> list[Any]:
    """The workbook's sheets, for `sheet_text`."""
    import openpyxl

    with _parsing():
        return list(openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets)


def sheet_text(sheet: Any) -> str:
    """Tab-separated lines, one for each row."""
    sheet.reset_dimensions()  # exporters often state them wrongly
    rows = []
    with _parsing():
        for count, row in enumerate(sheet.iter_rows(values_only=True), start=1):
            check_points(count, len(row))
            rows.append(row)
    for number, column in enumerate(zip_longest(*rows), start=1):
        _refuse_half_converted(column, number)
    # Decoding gives full-width brackets and digits the same treatment as in a text file.
    return decode("".join("\t".join(map(_cell_text, row)) + "\n" for row in rows).encode())


def _refuse_half_converted(column: tuple[object, ...], number: int) -> None:
    """Where the decimal mark is another, Excel leaves 0.250 as text and makes 1500250 of 1500.250."""
    texts = [cell for cell in column if isinstance(cell, str) and _DECIMAL_TEXT.fullmatch(cell)]
    if len(texts) < 3:
        return
    numbers = [cell for cell in column if isinstance(cell, int | float) and cell]
    if numbers and all(abs(cell) >= 1000 and cell % 1 == 0 for cell in numbers):
        raise ReadError(
            f"column {number} has text such as '{texts[0]}' beside numbers such as {numbers[0]}: Excel seems to have "
            "taken the decimal mark for a thousands mark; give the original export"
        )


def _read(source: Source) -> Run:
    problems, found = [], sheets(source)
    for sheet in found:
        try:
            run = table_to_run(read_table(sheet_text(sheet), source.settings, "\t"), source.settings)
        except InputError as error:
            if str(error) != NO_TABLE:
                problems.append(f"sheet '{sheet.title}': {error}")
            continue
        if len(found) == 1:
            return run
        note = f"Sheet '{sheet.title}' was read: it is the first that holds a usable chromatogram."
        return replace(run, notes=(*run.notes, note, *(f"Passed over {p}." for p in problems)))
    raise ReadError(problems[0] if problems else NO_TABLE)


def _cell_text(value: object) -> str:
    if isinstance(value, int | float):
        return f"{value:.17e}"  # a form that no thousands mark can be read into
    return "" if value is None else " ".join(str(value).replace('"', "").split())


FORMAT = Format("xlsx", is_workbook, _read)
