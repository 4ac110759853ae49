"""The pump's curves and the modules' readings, from ChemStation's LCDIAG.REG.

Its two layouts are known by pattern and not from a specification, so what is decoded is checked.
"""

import re
import struct
from collections.abc import Iterator

import numpy as np

from lcvitals.model import Array

_ARRAY_MARK = b"\x07\x00\xff\xff"
_NEWER_TIMES = "min".encode("utf-16-le")
_DESCRIPTOR_BYTES, _COUNT_AT, _STEP_AT, _SCALE_AT = 177, 9, 61, 128
_LONGEST_RUN_MIN = 10_000
_OLDER_NAME_BYTES = 21
_TITLE_BYTES = 1200  # a curve's title stands this far before its values at most


def read_curve(data: bytes, unit: str) -> tuple[Array, Array] | None:
    """Times and values of the first curve in `unit`, or None if it is not sound."""
    return next((_curve_at(data, found) for found in _places(data, unit)), None)


def solvent_curves(data: bytes) -> list[Array]:
    """Each stored share of a solvent, from the injection on."""
    title = "Solvent".encode("utf-16-le" if _is_newer(data) else "ascii")
    titled = (
        found for found in _places(data, "%") if title in data[max(found.start() - _TITLE_BYTES, 0) : found.start()]
    )
    curves = filter(None, (_curve_at(data, found) for found in titled))
    return [values[time_min > 0] for time_min, values in curves]


def reading(data: bytes, name: str) -> float | None:
    """A number that a module noted, such as StartPressure."""
    if _is_newer(data):
        key = struct.pack("<H", len(name)) + name.encode("utf-16-le") + b"\xff\xff\0\0\0\0"
    else:
        key = b"\xff\xff\0\0" + name.encode() + bytes(_OLDER_NAME_BYTES - len(name))
    at = data.find(key)
    value = data[at + len(key) : at + len(key) + 8]
    if at < 0 or len(value) < 8:
        return None
    (number,) = struct.unpack("<d", value)
    return float(number) if number == 0 or 1e-4 < abs(number) < 1e7 else None


def _is_newer(data: bytes) -> bool:
    return data.startswith(b"notused", 0x19)


def _places(data: bytes, unit: str) -> Iterator[re.Match[bytes]]:
    marks = [
        spelling.encode("utf-16-le") + _ARRAY_MARK if _is_newer(data) else f"min\0{spelling}\0".encode()
        for spelling in dict.fromkeys((unit, unit.lower(), unit.upper(), unit.capitalize()))
    ]
    # A search for a plain text is many times as fast as one in any letter case.
    named = (found for mark in marks for found in re.finditer(re.escape(mark), data))
    return (found for found in named if not (_is_newer(data) and data.endswith(b"m\0", 0, found.start())))  # not mbar


def _curve_at(data: bytes, found: re.Match[bytes]) -> tuple[Array, Array] | None:
    try:
        time_min, values = _newer(data, found) if _is_newer(data) else _older(data, found)
    except (ValueError, struct.error):
        return None
    sound = (
        time_min.size == values.size > 1
        and (np.diff(time_min) >= 0).all()
        and -1 < time_min[0] < time_min[-1] < _LONGEST_RUN_MIN
        and (np.abs(values) < 1e5).all()
    )
    return (time_min, values) if sound else None


def _doubles(data: bytes, position: int) -> tuple[Array, int]:
    (count,) = struct.unpack_from("<I", data, position)
    return np.frombuffer(data, "<f8", count, position + 5), position + 5 + 8 * count


def _newer(data: bytes, found: re.Match[bytes]) -> tuple[Array, Array]:
    values, end = _doubles(data, found.end())
    times_at = data.index(_NEWER_TIMES, end, end + 1000) + len(_NEWER_TIMES) + 4
    return _doubles(data, times_at)[0], values


def _older(data: bytes, found: re.Match[bytes]) -> tuple[Array, Array]:
    if (descriptor := found.start() - _DESCRIPTOR_BYTES) < 0:
        raise ValueError("no descriptor")
    (count,) = struct.unpack_from("<I", data, descriptor + _COUNT_AT)
    (step_min,) = struct.unpack_from("<d", data, descriptor + _STEP_AT)
    (scale,) = struct.unpack_from("<d", data, descriptor + _SCALE_AT)
    values = np.frombuffer(data, "<i4", count, found.end()) * scale
    return np.arange(count) * step_min, values
