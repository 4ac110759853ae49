"""A file in place of the console, for a start with the PC, when nobody sees one."""

import io
import logging
import sys
from contextlib import suppress
from datetime import datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path

import lcvitals
from lcvitals.model import InputError

_LARGEST_BYTES = 10_000_000
_log = logging.getLogger("lcvitals")


class LogFile(RotatingFileHandler):
    """It is open only while it is written, so that it can be moved or deleted. Once large, it becomes NAME.1."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, maxBytes=_LARGEST_BYTES, backupCount=1, encoding="utf-8", errors="replace")

    def doRollover(self) -> None:
        with suppress(OSError):  # open in an editor; it grows until that is closed
            super().doRollover()

    def emit(self, record: logging.LogRecord) -> None:
        super().emit(record)
        stream, self.stream = self.stream, None
        if stream:
            with suppress(OSError):
                stream.close()

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk must not stop the monitoring, and there is nowhere else to say so."""


class _LoggedLines(io.TextIOBase):
    """Stands in for the console."""

    encoding = "utf-8"
    _unfinished = ""

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            _log.info(line)
        return len(text)


def log_to(path: Path, *, errors_only: bool) -> None:
    """Libraries' warnings go there too."""
    try:
        logging.getLogger().addHandler(LogFile(path))
    except OSError as error:
        raise InputError(f"{path}: the log cannot be written: {error.strerror}") from error
    _log.setLevel(logging.INFO)
    _log.info(f"{datetime.now():%Y-%m-%d %H:%M:%S} lcvitals {lcvitals.__version__} is starting")
    sys.stdout, sys.stderr = sys.stdout if errors_only else _LoggedLines(), _LoggedLines()
