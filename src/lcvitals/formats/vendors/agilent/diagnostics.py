"""Pump pressure and flow from ChemStation's LCDIAG.REG.

Its two layouts are known by pattern and not from a specification, so what is decoded is checked.
"""

import re
import struct

import numpy as np

from lcvitals.model import Array

_ARRAY_MARK = b"\x07\x00\xff\xff"
_NEWER_TIMES = "min".encode("utf-16-le")
_DESCRIPTOR_BYTES, _COUNT_AT, _STEP_AT, _SCALE_AT = 177, 9, 61, 128
_LONGEST_RUN_MIN = 10_000


def read_curve(data: bytes, unit: str) -> tuple[Array, Array] | None:
    """Times and values of the first curve in `unit`, or None if there is no sound one."""
    try:
        curve = _newer(data, unit) if data.startswith(b"notused", 0x19) else _older(data, unit)
    except (ValueError, struct.error):
        return None
    if curve is None:
        return None
    time_min, values = curve
    sound = (
        time_min.size == values.size > 1
        and (np.diff(time_min) >= 0).all()
        and -1 < time_min[0] < time_min[-1] < _LONGEST_RUN_MIN
        and (np.abs(values) < 1e5).all()
    )
    return curve if sound else None


def _doubles(data: bytes, position: int) -> tuple[Array, int]:
    (count,) = struct.unpack_from("<I", data, position)
    return np.frombuffer(data, "<f8", count, position + 5), position + 5 + 8 * count


def _newer(data: bytes, unit: str) -> tuple[Array, Array] | None:
    named = re.finditer(re.escape(unit.encode("utf-16-le") + _ARRAY_MARK), data, re.IGNORECASE)
    found = next((each for each in named if not data.endswith(b"m\0", 0, each.start())), None)  # not mbar
    if found is None:
        return None
    values, end = _doubles(data, found.end())
    times_at = data.index(_NEWER_TIMES, end, end + 1000) + len(_NEWER_TIMES) + 4
    return _doubles(data, times_at)[0], values


def _older(data: bytes, unit: str) -> tuple[Array, Array] | None:
    found = re.search(re.escape(f"min\0{unit}\0".encode()), data, re.IGNORECASE)
    if found is None or found.start() < _DESCRIPTOR_BYTES:
        return None
    descriptor = found.start() - _DESCRIPTOR_BYTES
    (count,) = struct.unpack_from("<I", data, descriptor + _COUNT_AT)
    (step_min,) = struct.unpack_from("<d", data, descriptor + _STEP_AT)
    (scale,) = struct.unpack_from("<d", data, descriptor + _SCALE_AT)
    values = np.frombuffer(data, "<i4", count, found.end()) * scale
    return np.arange(count) * step_min, values
