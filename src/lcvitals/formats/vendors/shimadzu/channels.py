"""The signals, pressures and temperatures of an `.lcd`, as its text export would give them."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lcvitals.config import FileSettings
from lcvitals.formats.parsing.compound import Compound
from lcvitals.formats.parsing.headings import instrument_trace
from lcvitals.formats.vendors.shimadzu.records import read_signal
from lcvitals.model import IncompleteFileError, Trace, units
from lcvitals.model.text import decode

DETECTORS, STATUS_LOGS = "Chromatogram", "StatusLog"

_STATUS = struct.Struct("<IHB5xi3d16sf4x")


class Slot(NamedTuple):
    """What the file's table of channels says about one that has data."""

    series: str
    number: int
    module_code: int
    role: int
    delay_ms: int
    factor: float
    divisor: float
    unit: str
    wavelength_nm: float


class Label(NamedTuple):
    name: str
    peak_table: str = ""
    """The path of its stream."""
    wavelength_nm: float | None = None
    is_uv: bool = False


def slots(file: Compound, storage: str) -> Iterator[Slot]:
    for series in (DETECTORS, STATUS_LOGS):
        table = file.read(f"{storage}/{series} Status")
        entries = list(_STATUS.iter_unpack(table[: len(table) // _STATUS.size * _STATUS.size]))
        declared = {number for number, entry in enumerate(entries, start=1) if entry[0]}
        stored = {int(found[1]) for name in file.names(storage) if (found := re.fullmatch(rf"{series} Ch(\d+)", name))}
        if declared != stored:
            raise IncompleteFileError("the file is incomplete: its list of channels does not match its data")
        for number in sorted(declared):
            _, code, role, delay_ms, factor, gain, divisor, unit, wavelength_nm = entries[number - 1]
            if not (0 < factor * gain < np.inf and 0 < divisor < np.inf):
                raise IncompleteFileError(f"the file is incomplete or damaged: {series} Ch{number} has no scale")
            yield Slot(series, number, code, role, delay_ms, factor * gain, divisor, text_of(unit), wavelength_nm)


def text_of(field: bytes) -> str:
    return decode(field.partition(b"\0")[0]).strip()


def read_trace(file: Compound, storage: str, slot: Slot, label: Label, settings: FileSettings) -> Trace:
    record = read_signal(file.read(f"{storage}/{slot.series} Ch{slot.number}"), f"'{label.name}'")
    # The first stored value belongs to the end of the first interval. The data system repeats it at the start.
    values = np.concatenate((record.values[:1], record.values)) * (slot.factor / slot.divisor)
    time_min = (slot.delay_ms + record.interval_ms * np.arange(values.size, dtype=np.float64)) / 60_000
    if slot.series == STATUS_LOGS:
        return instrument_trace(label.name, time_min, values, slot.unit, settings)
    return Trace.converted(
        label.name, time_min, values, slot.unit, wavelength_nm=label.wavelength_nm, is_uv=label.is_uv
    )


def peak_scale(slot: Slot) -> float:
    """What takes a peak table's heights to the trace's unit."""
    return units.signal_unit(slot.unit)[1] / slot.divisor
