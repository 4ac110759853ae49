"""What a reader is given, and what it must offer."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from lcvitals.config import FileSettings
from lcvitals.model import IncompleteFileError, InputError, ReadError, Run
from lcvitals.model.text import decode

# An hour at 80 Hz is 288,000 points; an hour of spectra at 20 Hz and 400 wavelengths is 29 million values.
MAX_BYTES = 500_000_000
MAX_POINTS = 5_000_000
MAX_VALUES = 100_000_000
MAX_TITLE_LINES = 2000

_HEAD_BYTES = 16_384
_CHUNK_BYTES = 65_536


def check_size(size_bytes: int, what: str = "the file") -> None:
    if size_bytes > MAX_BYTES:
        raise ReadError(f"{what} holds {size_bytes / 1e6:.0f} MB; the limit is {MAX_BYTES / 1e6:.0f} MB")


def check_points(points: int, channels: int = 1) -> None:
    if points > MAX_POINTS:
        raise ReadError(f"it has {points} points in a trace; the limit is {MAX_POINTS}")
    if points * channels > MAX_VALUES:
        raise ReadError(f"it has {points * channels} values; the limit is {MAX_VALUES}")


def _check_rows(path: Path) -> None:
    """Counted on the disk, as parsing takes a hundred bytes of memory for each row."""
    size_bytes = path.stat().st_size
    check_size(size_bytes)
    if size_bytes < 2 * MAX_POINTS:
        return
    rows = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            # A bracket may title a new section, and so another trace.
            rows = 0 if b"[" in chunk else rows + (chunk.count(b"\n") or chunk.count(b"\r"))
            if rows > MAX_POINTS + MAX_TITLE_LINES:
                raise ReadError(f"it has more than {MAX_POINTS} points in a trace; the limit is {MAX_POINTS}")


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Every problem as a ReadError that names `path`. One that is caused by an OSError is worth another try."""
    try:
        yield
    except InputError as error:
        kind = type(error) if isinstance(error, ReadError) else ReadError
        raise kind(f"{path}: {error}") from error.__cause__ or error
    except OSError as error:
        inner = Path(error.filename or path)
        subject = f"{path}:" if inner == path else f"{path}: {inner.name}:"
        raise ReadError(f"{subject} cannot be opened: {error.strerror or error}") from error


def read_bytes(path: Path) -> bytes:
    check_size(path.stat().st_size)
    return path.read_bytes()


@dataclass(frozen=True)
class Source:
    """A file or folder to be read. Its contents are loaded on first use."""

    path: Path
    settings: FileSettings = field(default_factory=FileSettings.model_construct)

    @cached_property
    def head(self) -> bytes:
        """The start of the file; empty for a folder."""
        if self.path.is_dir():
            return b""
        with self.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @cached_property
    def head_text(self) -> str:
        return decode(self.head).lstrip()

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.path)

    @cached_property
    def text(self) -> str:
        """The whole file, decoded, with plain line feeds."""
        _check_rows(self.path)
        text = decode(self.data)
        if text.endswith("\0\0"):  # space that a copy had reserved and not yet filled
            raise IncompleteFileError("the file is incomplete: it ends in empty bytes")
        return text

    @cached_property
    def files(self) -> dict[str, Path]:
        """A folder's files by lower-case name, as letter case varies between systems; empty for a file."""
        if not self.path.is_dir():
            return {}
        found = {path.name.lower(): path for path in self.path.iterdir() if path.is_file()}
        return {name: found[name] for name in sorted(found) if not name.startswith(".")}


@dataclass(frozen=True)
class Format:
    """`recognises` looks at content and must be quick. `read` gives a run for each injection in the source."""

    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Run | Sequence[Run]]
