"""A file in place of the console, for a start with the PC, when nobody sees one."""

import io
import sys
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import lcvitals
from lcvitals.model import InputError

_LARGEST_BYTES = 10_000_000


class LogFile(io.TextIOBase):
    """It is open only while it is written, so that it can be moved or deleted. Once large, it becomes NAME.1."""

    encoding = "utf-8"

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()

    def write(self, text: str) -> int:
        with suppress(OSError):  # open in an editor; it grows until that is closed
            if self._path.stat().st_size > _LARGEST_BYTES:
                self._path.replace(f"{self._path}.1")
        with suppress(OSError):  # a full disk must not stop the monitoring
            self.append(text)
        return len(text)

    def append(self, text: str) -> None:
        with self._path.open("a", encoding=self.encoding, errors="replace") as file:
            file.write(text)


def log_to(path: Path, *, errors_only: bool) -> None:
    log = LogFile(path)
    try:
        log.append(f"{datetime.now():%Y-%m-%d %H:%M:%S} lcvitals {lcvitals.__version__} is starting\n")
    except OSError as error:
        raise InputError(f"{path}: the log cannot be written: {error.strerror}") from error
    sys.stdout, sys.stderr = sys.stdout if errors_only else log, log
