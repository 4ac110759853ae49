"""Excel workbooks. A sheet is read as the text table that it would be saved as."""

import io
import warnings
from collections.abc import Iterable
from dataclasses import replace

from lcvitals.formats.archive import member_names
from lcvitals.formats.plain import NO_TABLE, read_table
from lcvitals.formats.source import Format, Source, check_points
from lcvitals.formats.table import table_to_run
from lcvitals.model import InputError, ReadError, Run


def _read(source: Source) -> Run:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        problems = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # exporters often state them wrongly
            try:
                text = _as_text(sheet.iter_rows(values_only=True))
                run = table_to_run(read_table(text, source.settings, "\t"), source.settings)
            except InputError as error:
                if str(error) != NO_TABLE:
                    problems.append(f"sheet '{sheet.title}': {error}")
                continue
            if len(book.worksheets) == 1:
                return run
            note = f"Sheet '{sheet.title}' was read: it is the first that holds a usable chromatogram."
            return replace(run, notes=(*run.notes, note, *(f"Passed over {p}." for p in problems)))
    raise ReadError(problems[0] if problems else NO_TABLE)


def _as_text(rows: Iterable[tuple[object, ...]]) -> str:
    lines = []
    for count, row in enumerate(rows, start=1):
        check_points(count, len(row))
        lines.append("\t".join(map(_cell_text, row)))
    return "\n".join(lines) + "\n"


def _cell_text(value: object) -> str:
    if isinstance(value, int | float):
        return f"{value:.17e}"  # a form that no thousands mark can be read into
    return "" if value is None else " ".join(str(value).replace('"', "").split())


FORMAT = Format("xlsx", lambda source: "xl/workbook.xml" in member_names(source), _read)
