"""What the two layouts of `.lcd` have in common."""

import re
import struct
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import NamedTuple, Protocol

from lcvitals.formats.parsing.facts import elution_of, positive
from lcvitals.formats.vendors.shimadzu.channels import Label, Slot
from lcvitals.model import IncompleteFileError, Run, VendorPeak
from lcvitals.model.run import Elution

_WINDOWS_EPOCH = datetime(1601, 1, 1, tzinfo=UTC)
_CREDIBLE_YEARS = range(1980, 2200)
# The time programme's commands for %B, %C and %D.
SOLVENT_CODES = {5: "b", 6: "c", 7: "d"}


class Layout(Protocol):
    raw_storage: str

    def describe(self) -> Run:
        """The sample, the time, the method and the batch."""

    def label(self, slot: Slot) -> Label: ...

    def peaks(self, label: Label, scale: float) -> list[VendorPeak]: ...


class PeakRecord(NamedTuple):
    """Where a peak's figures lie."""

    size: int
    plates: int
    tailing: int
    resolution: int
    compound: int | None = None


def local_time(ticks: int) -> datetime | None:
    """The file has UTC. An export has the PC's clock, to the second, and the same run must get the same time."""
    seconds = ticks // 10_000_000
    if 1601 + seconds // 31_556_952 not in _CREDIBLE_YEARS:
        return None
    return (_WINDOWS_EPOCH + timedelta(seconds=seconds)).astimezone()


def is_uv_module(model: str) -> bool:
    return bool(re.match(r"(?i)SPD|UV", model))


def programmed_elution(lines: Iterable[tuple[int, float]], initial: Mapping[str, float]) -> Elution | None:
    """From each line's command and value. One level alone is a gradient or not by the share that it starts from."""
    shares: dict[str, list[float]] = {}
    for code, value in lines:
        if solvent := SOLVENT_CODES.get(code):
            shares.setdefault(solvent, [initial[solvent]] if solvent in initial else []).append(value)
    elution = elution_of(shares.values())
    return elution if elution == "gradient" or shares.keys() <= initial.keys() else None


def read_peaks(
    records: bytes, count: int, form: PeakRecord, channel: str, scale: float, names: Mapping[int, str]
) -> Iterator[VendorPeak]:
    if count * form.size > len(records):
        raise IncompleteFileError(f"the file is incomplete or damaged: the peak table of '{channel}' is cut short")
    for start in range(0, count * form.size, form.size):
        retention_ms, area, height = struct.unpack_from("<id8xd", records, start + 4)
        if not (retention_ms or area or height):
            raise IncompleteFileError(f"the file is incomplete: the peak table of '{channel}' has empty rows")
        plates, tailing, resolution = (
            positive(struct.unpack_from("<d", records, start + at)[0])
            for at in (form.plates, form.tailing, form.resolution)
        )
        compound = struct.unpack_from("<i", records, start + form.compound)[0] if form.compound else 0
        yield VendorPeak(
            channel=channel,
            retention_min=retention_ms / 60_000,
            name=names.get(compound),
            height=positive(height * scale),
            area=positive(area * scale),
            plates=plates,
            tailing=tailing,
            resolution=resolution,
        )
