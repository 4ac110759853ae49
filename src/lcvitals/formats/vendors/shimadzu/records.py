"""The records in which an `.lcd` stores a signal or a spectrum.

A record has a header and blocks of up to 256 numbers, each the difference from the one before it in its block.
The top three bits of a number's first byte give its width; the rest is a big-endian signed integer.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lcvitals.formats.source import check_points
from lcvitals.model import Array, IncompleteFileError, ReadError

_HEADER = struct.Struct("<4s3I8x")
_SIGNATURE = b"RC\0\0"
_BLOCK_VALUES = 256
_MARKER = 0x82  # stands before a number, and has no value of its own
_BLOCKS_AT_ONCE = 2000
_DAMAGED = "the file is incomplete or damaged: {} cannot be decoded"


class Record(NamedTuple):
    interval_ms: int
    values: Array


class _Block(NamedTuple):
    start: int
    end: int
    values: int


def read_signal(data: bytes, what: str) -> Record:
    intervals, counts, values = _read(data, what)
    if len(counts) != 1 or not intervals[0]:
        raise IncompleteFileError(_DAMAGED.format(what))
    return Record(intervals[0], values)


def read_spectra(data: bytes, wavelengths: int, what: str) -> Array:
    """A row for each of the records, which lie end to end."""
    _, counts, values = _read(data, what)
    if set(counts) != {wavelengths}:
        raise IncompleteFileError(_DAMAGED.format(what))
    return values.reshape(-1, wavelengths)


def _read(data: bytes, what: str) -> tuple[list[int], list[int], Array]:
    intervals, position = [], 0
    counts: list[int] = []
    blocks: list[_Block] = []
    try:
        while position < len(data):
            signature, interval_ms, count, length = _HEADER.unpack_from(data, position)
            if signature != _SIGNATURE or not count <= length - _HEADER.size <= len(data) - position:
                raise ValueError
            check_points(count, len(counts) + 1)
            blocks += _blocks(data, position + _HEADER.size, position + length, count)
            intervals.append(interval_ms)
            counts.append(count)
            position += length
        groups = (blocks[first : first + _BLOCKS_AT_ONCE] for first in range(0, len(blocks), _BLOCKS_AT_ONCE))
        return intervals, counts, np.concatenate([np.empty(0), *(_decode(data, group) for group in groups)])
    except ReadError:
        raise
    except (ValueError, struct.error):
        raise IncompleteFileError(_DAMAGED.format(what)) from None


def _blocks(data: bytes, position: int, end: int, count: int) -> list[_Block]:
    """Each has its length before it, and again after it."""
    blocks = []
    for done in range(0, count, _BLOCK_VALUES):
        (size,) = struct.unpack_from("<H", data, position)
        if (size,) != struct.unpack_from("<H", data, position + 2 + size) or position + 4 + size > end:
            raise ValueError
        blocks.append(_Block(position + 2, position + 2 + size, min(count - done, _BLOCK_VALUES)))
        position += 4 + size
    if position != end:
        raise ValueError
    return blocks


def _decode(data: bytes, blocks: Sequence[_Block]) -> Array:
    starts, ends, counts = np.array(blocks).T
    stretch = data[starts[0] : ends[-1]] + bytes(8)
    starts, ends = starts - starts[0], ends - starts[0]
    codes = np.frombuffer(stretch, np.uint8)
    marked = codes[:-1] == _MARKER
    widths = (np.where(marked, codes[1:], codes[:-1]) >> 5) + 1
    following = np.minimum(np.arange(widths.size) + widths + marked, widths.size - 1)
    places = _chains(starts, following)
    used = np.arange(_BLOCK_VALUES) < counts[:, None]
    widths = widths[places]
    if (following[places[np.arange(counts.size), counts - 1]] != ends).any() or (widths[used] > 4).any():
        raise ValueError
    # Four bytes from each number's first: shifting left drops its width, and shifting right what follows it.
    words = np.ndarray(len(stretch) - 3, ">i4", stretch, strides=(1,))
    first_bytes = np.minimum(places + marked[places], words.size - 1)
    steps = (words[first_bytes].astype(np.int32) << 3) >> (35 - 8 * np.minimum(widths, 4).astype(np.int32))
    values: Array = steps.cumsum(axis=1, dtype=np.float64)[used]
    return values


def _chains(starts: NDArray[np.int64], following: NDArray[np.int64]) -> NDArray[np.int64]:
    """Where each of a block's numbers begins. Doubling the stride finds all 256 in eight steps."""
    places = starts[:, None]
    while places.shape[1] < _BLOCK_VALUES:
        places = np.hstack((places, following[places]))
        following = following[following]
    return places
