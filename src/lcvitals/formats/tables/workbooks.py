"""Excel workbooks, new and old. A sheet is read as the text table that it would be saved as."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Any

from lcvitals.config import FileSettings
from lcvitals.formats.parsing import numbers
from lcvitals.formats.parsing.archive import is_workbook
from lcvitals.formats.parsing.compound import has_entry, open_compound
from lcvitals.formats.source import Format, Source, check_points
from lcvitals.formats.tables.layout import NoTableError
from lcvitals.formats.tables.text import read_text
from lcvitals.formats.vendors import biorad, unicorn
from lcvitals.model import IncompleteFileError, InputError, ReadError, Run
from lcvitals.model.text import decode

_DECIMAL_TEXT = re.compile(r"-?\d+[.,]\d+")
# Data systems may write Excel 2 to 4's bare records, which have no container.
_BARE_XLS = (b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08\x08\x00", b"\x09\x08\x10\x00")
# The rows that Excel 95 and Excel 97 hold.
_FULL_XLS_ROWS = (16_384, 65_536)
_VENDORS = (unicorn.read_text, biorad.read_ngc, biorad.read_biologic)


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: Callable[[], Iterable[Sequence[object]]]
    notes: tuple[str, ...] = ()


@contextmanager
def _parsing() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        try:
            yield
        except (ReadError, OSError):
            raise
        except Exception as error:  # reporting programs write parts that Excel forgives and the libraries do not
            raise ReadError(
                "the workbook is damaged, irregular or protected by a password; open it in Excel and save it again"
            ) from error


def is_old_workbook(source: Source) -> bool:
    return source.head.startswith(_BARE_XLS) or has_entry(source, "Workbook") or has_entry(source, "Book")


def sheets(source: Source) -> list[Sheet]:
    with _parsing():
        return _old_sheets(source) if is_old_workbook(source) else _new_sheets(source)


def _new_sheets(source: Source) -> list[Sheet]:
    import openpyxl

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # exporters often state them wrongly
        return sheet.iter_rows(values_only=True)

    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    return [Sheet(sheet.title, partial(rows, sheet)) for sheet in book.worksheets]


def _old_sheets(source: Source) -> list[Sheet]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:  # its value is the error's number
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return cell.value

    def rows(sheet: Any) -> Iterator[list[object]]:
        return (list(map(value, row)) for row in sheet.get_rows())

    book = xlrd.open_workbook(file_contents=_records(source.data), logfile=io.StringIO(), ragged_rows=True)
    full = ("The sheet is as long as an .xls can be, so the end of the run may be missing; export it as text.",)
    return [Sheet(s.name, partial(rows, s), full if s.nrows in _FULL_XLS_ROWS else ()) for s in book.sheets()]


def _records(data: bytes) -> bytes:
    """Where the container breaks the standard, xlrd's more lenient way through it is left to try."""
    try:
        container = open_compound(data)
        return container.read("Workbook") or container.read("Book")
    except IncompleteFileError:
        return data


def sheet_text(sheet: Sheet, decimal_mark: str | None = None) -> str:
    """Tab-separated lines, one for each row."""
    rows = []
    with _parsing():
        for count, row in enumerate(sheet.rows(), start=1):
            check_points(count, len(row))
            rows.append(row)
    columns = list(zip_longest(*rows))
    texts = [[c.strip() for c in column if isinstance(c, str) and numbers.is_number(c.strip())] for column in columns]
    marks = [numbers.evident_mark(column) for column in texts]
    usual = next(filter(None, marks), decimal_mark)
    written = []
    for number, (column, mark) in enumerate(zip(columns, marks, strict=True), start=1):
        _refuse_half_converted(column, number)
        written.append([_cell_text(cell, mark or usual) for cell in column])
    # Decoding gives full-width brackets and digits the same treatment as in a text file.
    return decode("".join("\t".join(row) + "\n" for row in zip(*written, strict=True)).encode())


def _refuse_half_converted(column: tuple[object, ...], number: int) -> None:
    """Where the decimal mark is another, Excel leaves 0.250 as text and makes 1500250 of 1500.250."""
    texts = [cell for cell in column if isinstance(cell, str) and _DECIMAL_TEXT.fullmatch(cell)]
    if len(texts) < 3:
        return
    values = [cell for cell in column if isinstance(cell, int | float) and cell]
    if values and all(abs(cell) >= 1000 and cell % 1 == 0 for cell in values):
        raise ReadError(
            f"column {number} has text such as '{texts[0]}' beside numbers such as {values[0]:.0f}: Excel seems to "
            "have taken the decimal mark for a thousands mark; give the original export"
        )


def _cell_text(value: object, mark: str | None) -> str:
    """A number, also one that is stored as text, in a form that no thousands mark can be read into."""
    if isinstance(value, str) and "," in value and numbers.is_number(cell := value.strip()):
        value = value if numbers.is_duration(cell) else numbers.to_float(cell, mark)
    if isinstance(value, int | float):
        return f"{value:.17e}"
    return "" if value is None else " ".join(str(value).replace('"', "").split())


def _read_sheet(sheet: Sheet, settings: FileSettings) -> Run:
    text = sheet_text(sheet, numbers.MARKS[settings.decimal_mark])
    run = next(filter(None, (read(text, settings) for read in _VENDORS)), None)
    # A CSV that Excel did not split has each line in one cell.
    run = run or read_text(text, settings, "\t" if "\t" in text else None)
    return replace(run, notes=run.notes + sheet.notes)


def _read(source: Source) -> Run:
    problems, found = [], sheets(source)
    for sheet in found:
        try:
            run = _read_sheet(sheet, source.settings)
        except NoTableError:
            continue
        except InputError as error:
            problems.append(f"sheet '{sheet.title}': {error}")
            continue
        if len(found) == 1:
            return run
        note = f"Sheet '{sheet.title}' was read: it is the first that holds a usable chromatogram."
        return replace(run, notes=(*run.notes, note, *(f"Passed over {p}." for p in problems)))
    raise ReadError(problems[0]) if problems else NoTableError()


XLSX = Format("xlsx", is_workbook, _read)
XLS = Format("xls", is_old_workbook, _read)
