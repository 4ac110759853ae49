"""ChemStation's CHROMTAB.CSV: signals one below the other, each under its name, with the run's fields on top."""

import re
from dataclasses import replace
from itertools import pairwise

from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.headings import described_trace, unit_notes
from lcvitals.formats.parsing.lines import lines_of
from lcvitals.formats.parsing.numbers import MARKS
from lcvitals.formats.parsing.rows import read_rows, split_cells
from lcvitals.formats.source import Format, Source
from lcvitals.formats.tables.stacked import Block, blocks_of, distinctly_named
from lcvitals.formats.vendors.agilent.conditions import sequence_in
from lcvitals.model import IncompleteFileError, ReadError, Run, Trace

_FIELD_NAMES = re.compile(r'(?im)^[" ]*Path[" ]*([\t,;])[" ]*File[" ]*\1')
_TITLE = re.compile(r'\n[" ]*[^-+\d\s.,;"].*')
_SIGNAL_FILE = re.compile(r"(?i)([^\\/:]+)\.ch\b")


def _trace(block: Block, separator: str, has_title: bool, source: Source) -> Trace:
    mark = MARKS[source.settings.decimal_mark]
    lines = lines_of(block.rows)
    rows = read_rows(lines, separator, first_line=block.first_row + 1, decimal_mark=mark, width=2)
    if rows.shape[1] < 2 or len(split_cells(lines[-1], separator)) < 2:
        raise IncompleteFileError("the file is incomplete: a signal's last row is cut short")
    title = " ".join(split_cells(block.titles[-1], separator)) if has_title else ""
    # The title names the data folder too, and a channel must be called the same in every run.
    file = _SIGNAL_FILE.search(title)
    name = file[1].strip().upper() if file else re.sub(r"(?i)[:\s]*(\S+\.D\b.*)?$", "", title, count=1) or "signal"
    return described_trace(name, rows[:, 0], rows[:, 1], "", source.settings)


def _read(source: Source) -> list[Run]:
    separator = next(_FIELD_NAMES.finditer(source.head_text))[1]
    injections: list[tuple[dict[str, str], list[Trace]]] = []
    for block in blocks_of(source.text, _TITLE):
        pairs = [(names, values) for names, values in pairwise(block.titles) if _FIELD_NAMES.match(names)]
        if pairs:
            names, values = (split_cells(line, separator) for line in pairs[-1])
            fields = dict(zip(map(str.title, names), values, strict=False))
            if not injections or injections[-1][0] != fields:
                injections.append((fields, []))
        if not injections:
            raise ReadError(f"line {block.first_row + 1} has numbers where the run's path should be")
        traces = injections[-1][1]
        trace = _trace(block, separator, not pairs or block.titles[-1] != pairs[-1][1], source)
        if traces and trace.time_min[0] > traces[-1].time_min[-1]:
            raise ReadError(f"line {block.first_row}: '{block.titles[-1][:40]}' is not a row of numbers")
        traces.append(trace)
    return [_run(fields, traces, source) for fields, traces in injections]


def _run(fields: dict[str, str], traces: list[Trace], source: Source) -> Run:
    acquired = read_date(fields.get("Date Acquired"), source.settings.date_order)
    run = Run(
        traces=distinctly_named(traces),
        sample=fields.get("Sample") or None,
        acquired=acquired.time,
        sequence=sequence_in(fields.get("Path")),
    )
    return replace(run, notes=acquired.notes + unit_notes(run.traces))


FORMAT = Format("ChemStation CHROMTAB", lambda source: bool(_FIELD_NAMES.search(source.head_text)), _read)
