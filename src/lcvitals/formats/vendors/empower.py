"""Waters Empower `.arw`: header fields of the user's choice, then minutes and values, or spectra."""

import re
from dataclasses import replace
from itertools import takewhile

from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import sample_type_of, volume_ul
from lcvitals.formats.parsing.headings import Heading, described_trace, read_heading, unit_notes
from lcvitals.formats.parsing.numbers import header_number, is_number
from lcvitals.formats.parsing.rows import check_count, split_cells
from lcvitals.formats.source import Format, Source
from lcvitals.formats.tables.plain import read_table
from lcvitals.formats.tables.table import table_to_run
from lcvitals.model import ReadError, Run, Trace

_FIELD_NAMES = {
    *("SampleName", "Channel", "Channel Name", "Channel Description", "Channel Id", "Channel Type"),
    *("Sample Set Name", "Sample Set Id", "Sample Set Start Date", "Sample Type", "System Name", "Vial"),
    *("Date Acquired", "Injection", "Injection Id", "Injection Volume", "Run Time", "Det. Units"),
    *("Instrument Method Name", "Acq Method Set", "Data Start", "Data End", "Column Name"),
}
_OWN_NAMES = (
    "SampleName",
    "Sample Set Name",
    "Date Acquired",
    "Instrument Method Name",
    "Channel Description",
)
_MAX_HEADER_LINES = 100


def _header(text: str) -> list[list[str]]:
    lines = [line for line in text[:16_384].split("\n")[:_MAX_HEADER_LINES] if line.strip()]
    unquoted = re.sub(r'"[^"]*"', "", "\n".join(lines[:3]))
    separator = next((mark for mark in "\t;," if mark in unquoted), "\t")
    return [split_cells(line, separator) for line in lines]


def _recognises(source: Source) -> bool:
    rows = _header(source.head_text)
    if len(rows) < 2 or not rows[0]:
        return False
    if any(read_heading(cell).is_time and cell not in _FIELD_NAMES for cell in rows[0][:2]):
        return False  # a plain table that happens to have a SampleName column
    names = {*rows[0], *(row[0] for row in rows if row)}
    quoted = source.head_text.startswith('"')
    return bool(names.intersection(_FIELD_NAMES if quoted else _OWN_NAMES))


def _has_row_of_names(rows: list[list[str]]) -> bool:
    first, second = rows[0], rows[1]
    only_two = len(rows) > 2 and is_number(next(iter(rows[2]), "")) and not _FIELD_NAMES.intersection(second[:1])
    return len(first) > 2 or first[-1] in _FIELD_NAMES or (only_two and not all(map(is_number, second)))


def _count_field_lines(rows: list[list[str]]) -> int:
    if _has_row_of_names(rows):
        return 2
    return len(list(takewhile(lambda row: len(row) <= 2 and re.search(r"[^\W\d]{3}|^$", "".join(row[:1])), rows)))


def _fields(rows: list[list[str]]) -> dict[str, str]:
    """The header is a row of names over a row of values, or a name and a value on each line."""
    if _has_row_of_names(rows):
        return dict(zip(rows[0], rows[1], strict=False))
    return {row[0]: row[1] for row in rows if len(row) == 2 and not is_number(row[0])}


def _read(source: Source) -> Run:
    rows = _header(source.text)
    fields = _fields(rows)
    if sum(len(row) > 1 and all(map(is_number, row)) for row in rows) < 2:
        raise ReadError("this Empower export has no data rows; export the channel again, with 'Raw Data' ticked")
    *top, rest = source.text.split("\n", _MAX_HEADER_LINES)
    # Fields that hold numbers would pass for data, or for damaged data.
    for index in [index for index, line in enumerate(top) if line.strip()][: _count_field_lines(rows)]:
        top[index] = ""
    table = read_table("\n".join((*top, rest)), source.settings)
    unit = fields.get("Det. Units", "")
    names = [heading.name for heading in table.headings[1:]] if len(table.headings) > 2 else ["signal"]
    headings = [Heading("Time", "min"), *(Heading(name, unit) for name in names)]
    run = table_to_run(replace(table, headings=headings), source.settings)
    traces = run.traces
    if len(names) == 1:
        description = fields.get("Channel Description", "")
        name = fields.get("Channel") or fields.get("Channel Name") or description or "signal"
        time_min, values = table.values.T
        traces = (described_trace(name, time_min, values, unit, source.settings, description),)
        _check_end(traces[0], fields)
        run = replace(run, notes=run.notes + unit_notes(traces))
    acquired = read_date(
        fields.get("Date Acquired"), source.settings.date_order, [fields.get("Sample Set Start Date", "")]
    )
    return replace(
        run,
        traces=traces,
        sample=fields.get("SampleName") or None,
        acquired=acquired.time,
        method_name=fields.get("Instrument Method Name") or fields.get("Acq Method Set") or None,
        notes=(*acquired.notes, *run.notes),
        sequence=fields.get("Sample Set Name") or None,
        sample_type=sample_type_of(fields.get("Sample Type")),
        injection_volume_ul=volume_ul(fields.get("Injection Volume")),
    )


def _check_end(trace: Trace, fields: dict[str, str]) -> None:
    stated = fields.get("Data End", "")
    if end_min := header_number(stated):
        rounding = 10.0 ** -len(re.sub(r"^\d*[.,]?", "", stated))
        step = float(trace.time_min[-1] - trace.time_min[0]) / (trace.time_min.size - 1)
        if (absent := end_min - float(trace.time_min[-1])) > rounding + step:
            check_count(trace.time_min.size, trace.time_min.size + round(absent / step), "the channel")


FORMAT = Format("Empower text", _recognises, _read)
