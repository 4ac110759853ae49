"""Pump faults that one pressure trace shows by itself.

Both show as the pressure falling and recovering again and again. A gradient, a wash step or a valve
does that once or twice, and slowly. No rule here depends on the time scale.
"""

from typing import NamedTuple

import numpy as np

from lcvitals.model import Array

_LEAST_DEPTH = 0.04  # of the pressure; a sound pump ripples by 1–2 %
_LEAST_DEPTH_BAR = 1.0  # below this, the sensor's steps would count
_FAILING_RIPPLE_PERCENT = 5.0
_MANY_DIPS = 5
_SHARP_SHARE = 0.02  # of the run
_STRETCHES = 8
_MOST_POINTS = 4000


class _Dip(NamedTuple):
    at: int
    depth: float
    duration: int


def find_faults(values: Array, ripple_percent: float) -> tuple[str, ...]:
    level = float(values.mean())
    least = max(_LEAST_DEPTH * level, _LEAST_DEPTH_BAR)
    if values.max() - values.min() < least:
        return ()
    rough = ripple_percent >= _FAILING_RIPPLE_PERCENT and ripple_percent * level > 150 * _LEAST_DEPTH_BAR
    rough = rough and _has_rhythm(values)
    # Dips must clear the extremes of the ordinary ripple, unless that ripple is itself the fault.
    least = max(least, (0.6 if rough else 2.8) * ripple_percent / 100 * level)
    outline = _outline(values)
    dips = _dips(outline, least)
    if rough and _is_regular(dips, len(outline)):
        return ("check_valve",)
    sharp = sum(dip.duration < _SHARP_SHARE * len(outline) for dip in dips)
    return ("air",) if len(dips) >= _MANY_DIPS or sharp >= 2 else ()


def _has_rhythm(values: Array) -> bool:
    """Whether a reading foretells later ones, as a pump's strokes do and a noisy sensor does not."""
    changes = np.diff(values[:8192])
    power = np.abs(np.fft.rfft(changes - changes.mean(), 2 * changes.size)) ** 2
    likeness = np.fft.irfft(power)[: changes.size // 4 + 2]
    return bool(likeness[1:].max() > max(0.2, 5 / np.sqrt(changes.size)) * likeness[0])


def _outline(values: Array) -> list[float]:
    """The trace, thinned so that its highs and lows survive."""
    block = 2 * values.size // _MOST_POINTS
    if block > 2:
        blocks = values[: values.size // block * block].reshape(-1, block)
        pairs = np.column_stack((blocks.min(axis=1), blocks.max(axis=1)))
        falling = blocks.argmin(axis=1) > blocks.argmax(axis=1)
        values = np.where(falling[:, None], pairs[:, ::-1], pairs).ravel()
    outline: list[float] = values.tolist()
    return outline


def _dips(values: list[float], least: float) -> list[_Dip]:
    """Each fall by `least` that is followed by a rise by as much."""
    turns, extreme, direction = [], 0, 1
    for index, value in enumerate(values):
        change = (value - values[extreme]) * direction
        if change > 0:
            extreme = index
        elif change < -least:
            turns.append(extreme)
            extreme, direction = index, -direction
    turns.append(extreme)
    dips = []
    for before, bottom, after in zip(turns[::2], turns[1::2], turns[2::2], strict=False):
        depth = min(values[before], values[after]) - values[bottom]
        half_way = values[bottom] + depth / 2
        dips.append(_Dip(bottom, depth, sum(value < half_way for value in values[before:after])))
    return dips


def _is_regular(dips: list[_Dip], size: int) -> bool:
    """A valve fails alike at every stroke, all run long. Air comes in bursts."""
    stretches: list[list[float]] = [[] for _ in range(_STRETCHES)]
    for dip in dips:
        stretches[dip.at * _STRETCHES // size].append(dip.depth)
    counts = [len(stretch) for stretch in stretches]
    if min(counts) < max(max(counts) / 2 - 0.5, 1):
        return False
    shallow, deep = np.quantile([dip.depth for dip in dips], (0.15, 0.95))
    return bool(deep < 2 * shallow)
