"""EZChrom and EZStart `.asc`: a header, then one count a line, channel after channel."""

import re

import numpy as np

from lcvitals.formats.parsing.dates import read_date
from lcvitals.formats.parsing.facts import volume_ul
from lcvitals.formats.parsing.headings import described_trace, file_stem
from lcvitals.formats.parsing.numbers import header_count, header_number
from lcvitals.formats.parsing.rows import WHITESPACE, check_count, read_rows
from lcvitals.formats.source import Format, Source
from lcvitals.model import IncompleteFileError, ReadError, Run

_PER_CHANNEL = ("Total Data Points", "Sampling Rate", "Y Axis Multiplier")


def _recognises(source: Source) -> bool:
    return source.head_text.startswith("Version:") and "Maxchannels:" in source.head_text


def _per_channel(fields: dict[str, str], key: str, separator: str | None, channels: int) -> list[float | None]:
    cells = [cell.strip() for cell in fields[key].removesuffix("Hz").split(separator) if cell.strip()]
    if separator == "," and len(cells) == 2 * channels and all(map(str.isdigit, cells)):  # decimal commas
        cells = [f"{whole}.{fraction}" for whole, fraction in zip(cells[::2], cells[1::2], strict=True)]
    if len(cells) != channels:
        raise ReadError(f"its '{key}' is '{' '.join(cells)[:40]}', not a number for each of {channels} channel(s)")
    return list(map(header_number, cells))


def _units(titles: str, separator: str | None, channels: int) -> list[str]:
    """No unit is claimed where titles of several words cannot be told apart."""
    ways = [titles.split(separator)]
    if separator is None:
        ways = [re.findall(r"[^()]*\([^)]*\)|[^()]+$", titles), re.split(r"\s{2,}", titles), *ways]
    else:  # the last channels may have no title
        ways = [(ways[0] + [""] * channels)[:channels]]
    cells = next((cells for cells in ways if len(cells) == channels), [""] * channels)
    return [re.sub(r".*\((.*)\).*", r"\1", cell.strip()) for cell in cells]


def _read(source: Source) -> Run:
    lines = source.text.split("\n")
    start = next((i for i, line in enumerate(lines) if line.strip() and ":" not in line), len(lines))
    pairs = (line.partition(":") for line in lines[:start])
    fields = {key.strip(): value.strip().strip(",;") for key, _, value in pairs}
    if absent := next((key for key in _PER_CHANNEL if key not in fields), None):
        raise IncompleteFileError(f"the file is incomplete: its header has no '{absent}'")
    separator = next((mark for mark in "\t;," if mark in fields["Total Data Points"]), None)
    sizes = [size for size in map(header_count, fields["Total Data Points"].split(separator)) if size is not None]
    rates, multipliers = (_per_channel(fields, key, separator, len(sizes)) for key in _PER_CHANNEL[1:])
    units = _units(fields.get("Y Axis Title", ""), separator, len(sizes))
    values = read_rows(lines[start:], separator or WHITESPACE, first_line=start + 1, width=1)[:, 0]
    check_count(len(values), sum(sizes), "the data")
    traces = []
    for index, channel in enumerate(np.split(values, np.cumsum(sizes)[:-1])):
        if not channel.size:
            continue
        rate_hz, multiplier = rates[index], multipliers[index]
        if not rate_hz or not multiplier:
            raise ReadError(f"channel {index + 1} has no usable sampling rate or multiplier")
        time_min = np.arange(channel.size) / rate_hz / 60
        traces.append(described_trace(f"ch{index + 1}", time_min, channel * multiplier, units[index], source.settings))
    acquired = read_date(fields.get("Acquisition Date and Time"), source.settings.date_order)
    return Run(
        traces=tuple(traces),
        sample=fields.get("Sample ID") or None,
        acquired=acquired.time,
        method_name=file_stem(fields.get("Method")),
        notes=acquired.notes,
        injection_volume_ul=volume_ul(fields.get("Volume")),
    )


FORMAT = Format("EZChrom ASCII", _recognises, _read)
