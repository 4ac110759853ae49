"""A long text as lines, without a string for each: making them takes as long as parsing their numbers."""

from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np
from numpy.typing import NDArray

_LONG_TEXT = 200_000


class _Lines(Sequence[str]):
    def __init__(self, data: bytes, breaks: NDArray[np.intp]) -> None:
        """Line `n` lies between `breaks[n]` and `breaks[n + 1]`."""
        self._data, self._breaks = data, breaks

    def __len__(self) -> int:
        return len(self._breaks) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...
    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        place = range(len(self))[index]
        if isinstance(place, int):
            return self._data[self._breaks[place] + 1 : self._breaks[place + 1]].decode()
        if place.step == 1 and place:
            return _Lines(self._data, self._breaks[place.start : place.stop + 1])
        return [self[each] for each in place]

    def __iter__(self) -> Iterator[str]:
        return iter(self.joined().decode().split("\n"))

    def __contains__(self, line: object) -> bool:
        found = self._data.find(str(line).encode(), self._breaks[0] + 1, self._breaks[-1]) >= 0
        return found and line in list(self)

    def joined(self) -> bytes:
        return self._data[self._breaks[0] + 1 : self._breaks[-1]]


def lines_of(text: str) -> Sequence[str]:
    """The same as `text.split("\\n")`."""
    return _from_bytes(text.encode()) if len(text) > _LONG_TEXT else text.split("\n")


def _from_bytes(data: bytes) -> _Lines:
    feeds = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    return _Lines(data, np.concatenate(([-1], feeds, [len(data)])))


def joined(lines: Sequence[str]) -> bytes:
    return lines.joined() if isinstance(lines, _Lines) else "\n".join(lines).encode()


def with_first(lines: Sequence[str], first: Sequence[str]) -> Sequence[str]:
    """With `first` in place of as many lines at the start."""
    rest = lines[len(first) :]
    if not first:
        return lines
    return _from_bytes(joined([*first, ""]) + rest.joined()) if isinstance(rest, _Lines) else [*first, *rest]
