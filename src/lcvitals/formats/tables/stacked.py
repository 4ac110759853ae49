"""Several tables one below the other, each under a title of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

from lcvitals.config import FileSettings
from lcvitals.formats.parsing.headings import described_trace
from lcvitals.formats.tables.peak_reports import PeakReportError
from lcvitals.formats.tables.plain import read_table
from lcvitals.formats.tables.table import table_to_run
from lcvitals.model import InputError, Run, Trace

# A line that is not empty, and does not start with a number in a cell of its own.
_TITLE = re.compile(
    r'\n(?![\d.]+[\t,;])(?![\t ",;]*(?:\n|$|[-+(]?[.,]?\d[\d.,:eE+-]*[)" ]*(?:[\t,;|\n]| +[-+(]?[.,]?\d|$))).*'
)
_MOST_TABLES = 200


class Block(NamedTuple):
    titles: list[str]
    first_row: int
    rows: str


def blocks_of(text: str, title_pattern: re.Pattern[str] = _TITLE) -> Iterator[Block]:
    """Each stretch of rows that start with a number, with the lines of text above it."""
    text = "\n" + text
    titles: list[str] = []
    position = line_count = 0
    for title in chain(title_pattern.finditer(text), [None]):
        between = text[position : title.start() if title else len(text)]
        if first := re.search(r'[^\s,;"]', between):
            start = between.rfind("\n", 0, first.start())
            yield Block(titles, line_count + between.count("\n", 0, start), between[start + 1 :].rstrip("\n\t,; "))
            titles = []
        if title:
            titles.append(title[0][1:])
            position, line_count = title.end(), line_count + between.count("\n") + 1


def read_stacked(text: str, settings: FileSettings, separator: str | None) -> Run | None:
    """None unless each table starts its time anew: otherwise the text between them is a damaged row."""
    blocks = list(blocks_of(text))
    if not 2 <= len(blocks) <= _MOST_TABLES:
        return None
    runs, notes = [], []
    for block in blocks:
        try:
            run = table_to_run(read_table("\n".join((*block.titles, block.rows, "")), settings, separator), settings)
        except PeakReportError:
            notes.append(f"Passed over the list of peaks from line {block.first_row + 1}.")
        except InputError:
            return None
        else:
            runs.append(replace(run, traces=tuple(_titled(trace, block, settings) for trace in run.traces)))
    if not runs or any(run.spectra or not run.traces for run in runs):
        return None
    if any(later.traces[0].time_min[0] >= run.traces[0].time_min[-1] for run, later in pairwise(runs)):
        return None
    traces = distinctly_named([trace for run in runs for trace in run.traces])
    notes += [note for run in runs for note in run.notes]
    return replace(runs[0], traces=traces, notes=tuple(dict.fromkeys(notes)))


def _titled(trace: Trace, block: Block, settings: FileSettings) -> Trace:
    """Named by the line above its headings, or by the last line if it has no headings."""
    has_heading = not trace.name.startswith("column ")
    title = "".join(block.titles[-2:-1] if has_heading else block.titles[-1:]).strip('#\t,; "')
    if not title or trace.kind != "detector":
        return trace
    named = described_trace(title, trace.time_min, trace.values, trace.unit, settings)
    return replace(trace, name=title, wavelength_nm=named.wavelength_nm, is_uv=trace.is_uv or named.is_uv)


def distinctly_named(traces: Sequence[Trace]) -> tuple[Trace, ...]:
    names = [trace.name for trace in traces]
    return tuple(
        replace(trace, name=f"{trace.name} ({earlier + 1})") if (earlier := names[:place].count(trace.name)) else trace
        for place, trace in enumerate(traces)
    )
