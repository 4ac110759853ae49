"""Microsoft's compound files, which hold Shimadzu's data and old workbooks. Only a whole one is opened."""

import io
import struct
from typing import Any

import numpy as np

from lcvitals.formats.source import Source
from lcvitals.model import IncompleteFileError

_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ENTRY = struct.Struct("<64sHBx3I36x2I4x")
_STORAGE, _STREAM, _NONE = 1, 2, 0xFFFFFFFF


def is_compound(source: Source) -> bool:
    return source.head.startswith(_SIGNATURE)


def has_entry(source: Source, name: str) -> bool:
    """Whether the directory has this name anywhere. It is found in a cut file too, and without opening it."""
    if not is_compound(source):
        return False
    written, at = f"{name}\0".encode("utf-16-le"), -1
    while (at := source.data.find(written, at + 1)) >= 0:
        if at % _ENTRY.size == 0:
            return True
    return False


class Compound:
    """Only a stream that is not empty counts: data systems create one for every module that they know of."""

    def __init__(self, ole: Any) -> None:
        self._ole = ole
        self._directory: bytes = ole.directory_fp.getvalue()
        self._listings: dict[int, dict[str, tuple[int, int, int, int]]] = {}

    def names(self, storage: str = "") -> list[str]:
        return list(self._inside(storage))

    def read(self, path: str) -> bytes:
        """Empty if there is no such stream."""
        storage, _, name = path.rpartition("/")
        kind, _, start, size = self._inside(storage).get(name, (_STORAGE, 0, 0, 0))
        if kind != _STREAM:
            return b""
        try:
            data: bytes = self._ole._open(start, size).getvalue()
        except (OSError, IndexError) as error:
            raise _damaged(error) from None
        return data

    def _inside(self, storage: str) -> dict[str, tuple[int, int, int, int]]:
        listing = self._listing(_ENTRY.unpack_from(self._directory)[5])
        for name in filter(None, storage.split("/")):
            listing = self._listing(listing[name][1]) if name in listing else {}
        return listing

    def _listing(self, top: int) -> dict[str, tuple[int, int, int, int]]:
        """Each entry's kind, first child, first sector and size."""
        if top not in self._listings:
            listing, waiting, seen = {}, [top], {_NONE}
            while waiting:
                if (entry := waiting.pop()) in seen:
                    continue
                if (entry + 1) * _ENTRY.size > len(self._directory):
                    raise _damaged("an entry of its directory is missing")
                seen.add(entry)
                name, length, kind, left, right, child, start, size = _ENTRY.unpack_from(self._directory, entry * 128)
                if kind not in (_STORAGE, _STREAM):
                    raise _damaged("an entry of its directory is empty")
                if size or kind == _STORAGE:
                    listing[name[: length - 2].decode("utf-16-le", "replace")] = (kind, child, start, size)
                waiting += (left, right)
            self._listings[top] = listing
        return self._listings[top]


def open_compound(data: bytes) -> Compound:
    import olefile

    class Strict(olefile.OleFileIO):  # type: ignore[type-arg]
        fat: Any
        sectorsize: int
        last_used_sector = 0

        def loadfat_sect(self, sect: Any) -> Any:
            # olefile goes on to forget the sectors that lie beyond the file's end.
            last = super().loadfat_sect(sect)
            self.last_used_sector = int(np.flatnonzero(np.frombuffer(self.fat, np.uint32) != _NONE).max(initial=0))
            return last

        def loaddirectory(self, sect: int) -> None:
            # Building all of some 300 entries takes longer than reading a run's text export does.
            self.directory_fp = self._open(sect, force_FAT=True)
            self.direntries = [None]
            self.root = self._load_direntry(0)

    try:
        # By default it reads most cut files without complaint.
        ole = Strict(io.BytesIO(data), raise_defects=olefile.DEFECT_INCORRECT)
    except (OSError, ValueError, IndexError, OverflowError, struct.error) as error:
        raise _damaged(error) from None
    if len(data) < (ole.last_used_sector + 2) * ole.sectorsize:
        raise _damaged("it ends before its last sector")
    return Compound(ole)


def _damaged(cause: object) -> IncompleteFileError:
    return IncompleteFileError(f"the file is incomplete or damaged ({str(cause)[:80]})")
