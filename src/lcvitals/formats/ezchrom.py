"""EZChrom and EZStart `.asc`: a header, then one count a line, channel after channel."""

import re

import numpy as np

from lcvitals.formats.dates import read_date
from lcvitals.formats.headings import described_trace, file_stem
from lcvitals.formats.numbers import header_count, header_number
from lcvitals.formats.rows import WHITESPACE, check_count, read_rows
from lcvitals.formats.source import Format, Source
from lcvitals.model import IncompleteFileError, ReadError, Run

_PER_CHANNEL = ("Total Data Points", "Sampling Rate", "Y Axis Multiplier")


def _recognises(source: Source) -> bool:
    return source.head_text.startswith("Version:") and "Maxchannels:" in source.head_text


def _read(source: Source) -> Run:
    lines = source.text.split("\n")
    start = next((i for i, line in enumerate(lines) if line.strip() and ":" not in line), len(lines))
    pairs = (line.partition(":") for line in lines[:start])
    fields = {key.strip(): value.strip().strip(",;") for key, _, value in pairs}
    if absent := next((key for key in _PER_CHANNEL if key not in fields), None):
        raise IncompleteFileError(f"the file is incomplete: its header has no '{absent}'")
    separator = next((mark for mark in "\t;," if mark in fields["Total Data Points"]), None)
    counts, rates, multipliers, units = (
        fields.get(key, "").split(separator) for key in (*_PER_CHANNEL, "Y Axis Title")
    )
    sizes = [size for size in map(header_count, counts) if size is not None]
    values = read_rows(lines[start:], WHITESPACE, first_line=start + 1, width=1)[:, 0]
    check_count(len(values), sum(sizes), "the data")
    traces = []
    for index, channel in enumerate(np.split(values, np.cumsum(sizes)[:-1])):
        if not channel.size:
            continue
        rate_hz, multiplier = header_number(rates[index]), header_number(multipliers[index])
        if not rate_hz or not multiplier:
            raise ReadError(f"channel {index + 1} has no usable sampling rate or multiplier")
        time_min = np.arange(channel.size) / rate_hz / 60
        unit = re.sub(r".*\((.*)\).*", r"\1", units[index].strip()) if index < len(units) else ""
        traces.append(described_trace(f"ch{index + 1}", time_min, channel * multiplier, unit, source.settings))
    acquired = read_date(fields.get("Acquisition Date and Time"), source.settings.date_order)
    return Run(
        traces=tuple(traces),
        sample=fields.get("Sample ID") or None,
        acquired=acquired.time,
        method_name=file_stem(fields.get("Method")),
        notes=acquired.notes,
    )


FORMAT = Format("EZChrom ASCII", _recognises, _read)
