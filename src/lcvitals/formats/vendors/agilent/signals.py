"""`.ch` and `.uv` files. rainbow decodes them, once they are known to be whole.

The header holds only the first and last time, so a cut file would otherwise be read as a stretched run.
"""

import struct
import traceback
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lcvitals.config import FileSettings
from lcvitals.formats.parsing.headings import described_trace
from lcvitals.formats.source import check_points, read_bytes
from lcvitals.model import Array, IncompleteFileError, ReadError, Spectra, Trace, units
from lcvitals.model.text import decode

CHANNEL_VERSIONS = {"30": 0x400, "130": 0x1800, "179": 0x1800}  # and where their data start
SPECTRA_VERSIONS = {"31": 0x200, "131": 0x1000}

_DATA_END, _RECORD_COUNT, _TIME_RANGE, _FILE_TYPE = 0x104, 0x116, 0x11A, 0x15C
_BLOCK_MARK, _ABSOLUTE_VALUE = 16, b"\x80\x00"
_SPECTRUM_HEADER = 22
# OpenLab's spectra carry a fixed-point shift that their scale factor leaves out.
_OPENLAB_SPECTRA_SCALE = 2.0**-17
# rainbow drops a text of these versions unless it is UTF-8, and they are in the PC's code page.
_CODE_PAGE_TEXTS = {
    "30": {"notebook": 0x18, "date": 0xB2, "method": 0xE4, "unit": 0x244, "signal": 0x254},
    "31": {"notebook": 0x18, "date": 0xB2, "method": 0xE4, "unit": 0x146},
}


class UnevenStepsError(ReadError):
    """Spectra whose wavelengths are not whole nanometres apart, which rainbow would misread."""


class Signal(NamedTuple):
    content: Trace | Spectra
    header: dict[str, Any]


def version_of(head: bytes) -> str:
    return head[1 : 1 + head[0]].decode("latin-1") if head else ""


def read_signal(path: Path, name: str, settings: FileSettings) -> Signal:
    data = read_bytes(path)
    version = version_of(data)
    start = (CHANNEL_VERSIONS | SPECTRA_VERSIONS).get(version)
    if len(data) > 4 and start is None:
        raise ReadError(f"{name} is a ChemStation signal of an unknown version; export it as AIA (.cdf)")
    if start is None or len(data) <= start or not _is_whole(data, version, start):
        raise IncompleteFileError(f"the run is incomplete: {name} is cut short or damaged")
    if version in SPECTRA_VERSIONS and (np.diff(_wavelengths(data, start)).round(2) % 1).any():
        raise UnevenStepsError(f"{name} has wavelength steps that cannot be decoded; export its spectra as CSV")
    decoded = _decode(path, name, version)
    texts = _CODE_PAGE_TEXTS.get(version, {})
    header = decoded.metadata | {key: decode(data[at + 1 : at + 1 + data[at]]).strip() for key, at in texts.items()}
    unit = header.get("unit", "")
    if version in SPECTRA_VERSIONS:
        unit, factor = units.signal_unit(unit)
        values = decoded.data * factor * (_OPENLAB_SPECTRA_SCALE if _is_openlab(data) else 1.0)
        wavelengths = _wavelengths(data, start)
        return Signal(
            Spectra(name=name, time_min=decoded.xlabels, wavelength_nm=wavelengths, values=values, unit=unit),
            header,
        )
    first_ms, last_ms = struct.unpack_from(">ff" if version == "179" else ">ii", data, _TIME_RANGE)
    time_min = np.linspace(first_ms, last_ms, len(decoded.data)) / 60_000
    description = header.get("signal", "")
    return Signal(described_trace(name, time_min, decoded.data[:, 0], unit, settings, description), header)


def _decode(path: Path, name: str, version: str) -> Any:
    from rainbow.agilent import chemstation

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it leaves the file to be closed for it when decoding fails
        try:
            decoded = (chemstation.parse_uv if version in SPECTRA_VERSIONS else chemstation.parse_ch)(str(path))
        except OSError as error:
            traceback.clear_frames(error.__traceback__)  # they hold the file open
            raise
        except Exception:
            decoded = None
    if decoded is None:
        raise ReadError(f"{name} is damaged or holds no data points")
    return decoded


def _is_openlab(data: bytes) -> bool:
    return data.startswith("OL".encode("utf-16-le"), _FILE_TYPE)


def _wavelengths(data: bytes, start: int) -> Array:
    first, last, step = struct.unpack_from("<HHH", data, start + 8)  # in twentieths of a nanometre
    return np.arange(first, last + 1, max(step, 1)) / 20


def _is_whole(data: bytes, version: str, start: int) -> bool:
    (records,) = struct.unpack_from(">I", data, _RECORD_COUNT)
    if version in SPECTRA_VERSIONS:
        if len(data) < start + _SPECTRUM_HEADER:
            return False
        (end,) = struct.unpack_from(">I", data, _DATA_END)
        least_bytes = records * (_SPECTRUM_HEADER + 2 * _wavelengths(data, start).size)
        return bool(records and max(start + least_bytes, end) <= len(data))
    check_points((len(data) - start) // (8 if version == "179" else 6))
    if version == "179":
        # OpenLab states the file's length in blocks of 512 bytes, less one.
        return (len(data) - start) % 8 == 0 and not (_is_openlab(data) and len(data) // 512 < records)
    return _blocks_are_whole(data, start)


def _blocks_are_whole(data: bytes, position: int) -> bool:
    """Whether the blocks of 16-bit steps run on to their closing zeros."""
    while position + 1 < len(data) and data[position] == _BLOCK_MARK:
        end = position + 2 + 2 * data[position + 1]
        position += 2
        while (found := data.find(_ABSOLUTE_VALUE, position, end)) >= 0:
            if (found - position) % 2:
                position = found + 1
            else:
                position, end = found + 6, end + 4
        position = end
    return data[position : position + 2] == b"\0\0"
