"""Chromeleon 6 and 7 text exports: one channel a file."""

import re

import numpy as np

from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import sample_type_of, volume_ul
from lcvitals.formats.parsing.headings import described_trace, file_stem, read_heading, unit_notes
from lcvitals.formats.parsing.lines import lines_of, with_first
from lcvitals.formats.parsing.numbers import MARKS, header_count
from lcvitals.formats.parsing.rows import check_count, read_rows, short_means_incomplete, split_cells
from lcvitals.formats.source import Format, Source
from lcvitals.model import IncompleteFileError, ReadError, Run, units

_START = re.compile(r'"?(?:File ?Path|URL)"?([\t;,])', re.IGNORECASE)
_ROWS_HEADING = re.compile(r'"?Time ?\(\w+\) *"? *[\t;,]', re.IGNORECASE)
_SEQUENCE_FOLDER = re.compile(r"([^\\/]+\.seq)[\\/]", re.IGNORECASE)
_VOLUME = re.compile(r"(Inj(ection|\.)? )?Volume\b")


def _recognises(source: Source) -> bool:
    return bool(_START.match(source.head_text) and re.search(r'(?m)^"?Channel"?[\t;,]', source.head_text))


def _read(source: Source) -> Run:
    separator = next(_START.finditer(source.head_text))[1]
    lines = lines_of(source.text)
    start = next((i for i in range(len(lines)) if _ROWS_HEADING.match(lines[i])), None)
    if start is None:
        raise IncompleteFileError("the file is incomplete: it ends before the chromatogram's data rows")
    fields: dict[str, str] = {}
    for cells in filter(None, (split_cells(line, separator) for line in lines[:start])):
        fields.setdefault(cells[0], separator.join(cells[1:]))
    headings = [read_heading(cell) for cell in split_cells(lines[start], separator)]
    minutes = units.minutes_per(headings[0].unit)
    if start + 1 == len(lines):
        raise IncompleteFileError("the file is incomplete: it ends in the headings of its data rows")
    if not minutes or len(headings) > 3 or headings[-1].name.casefold() == "step":
        found = ", ".join(heading.name for heading in headings)[:60]
        raise ReadError(f"expected the columns Time, Step and Value, not {found}; export one channel's raw data")
    body = lines[start + 1 :]
    declared = header_count(fields.get("Data Points"))
    if len(headings) == 3:  # the first step, which would send every row down the slow path
        body = with_first(body, [body[0].replace("n.a.", "0", 1)])
    mark = MARKS[source.settings.decimal_mark]
    with short_means_incomplete(body, declared, "the chromatogram"):
        rows = read_rows(body, separator, first_line=start + 2, decimal_mark=mark, width=len(headings))
    check_count(len(rows), declared, "the chromatogram")
    if rows.shape[1] < len(headings) or np.isnan(rows[-1, -1]):
        raise IncompleteFileError("the file is incomplete: its last row is cut short")
    trace = described_trace(
        fields.get("Channel") or "signal",
        rows[:, 0] * minutes,
        rows[:, -1],
        headings[-1].unit,
        source.settings,
        fields.get("Signal Info", ""),
    )

    def first_of(*keys: str) -> str:
        return next((fields[key] for key in keys if fields.get(key)), "")

    acquired = read_date(
        f"{first_of('Injection Date', 'Date')} {first_of('Injection Time', 'Time', 'Inject Time')}",
        source.settings.date_order,
    )
    folder = _SEQUENCE_FOLDER.search(next(iter(fields.values())))
    return Run(
        traces=(trace,),
        sample=first_of("Injection", "Sample", "Name", "Injection Name", "Sample Name") or None,
        acquired=acquired.time,
        method_name=first_of("Instrument Method", "PGM file") or None,
        notes=acquired.notes + unit_notes((trace,)),
        sequence=file_stem(first_of("Sequence") or (folder[1] if folder else None)),
        sample_type=sample_type_of(first_of("Type", "Injection Type", "Sample Type")),
        injection_volume_ul=next((volume_ul(fields[key], key) for key in fields if _VOLUME.match(key)), None),
    )


FORMAT = Format("Chromeleon text", _recognises, _read)
