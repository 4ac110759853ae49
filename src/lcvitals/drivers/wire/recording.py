"""Saves a device's wire traffic, and plays it back to a driver. A file has one JSON object a line."""

import json
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Self, TextIO

from lcvitals.drivers.wire.link import LinkError
from lcvitals.drivers.wire.transport import Transport
from lcvitals.model.clock import Clock


class RecordingTransport:
    def __init__(self, inner: Transport, path: Path, clock: Clock) -> None:
        self._inner, self._path, self._clock = inner, path, clock
        self._file: TextIO | None = None

    def open(self) -> None:
        self._inner.open()
        self._file = self._path.open("a", encoding="ascii", buffering=1)
        self._log("opened", b"")

    def close(self) -> None:
        file, self._file = self._file, None
        try:
            self._inner.close()  # first: on a full disk closing the file fails, and the port would stay taken
        finally:
            if file is not None:
                file.close()

    def write(self, data: bytes) -> None:
        self._inner.write(data)
        self._log("sent", data)

    def read(self, timeout_s: float) -> bytes:
        data = self._inner.read(timeout_s)
        if data:
            self._log("received" if timeout_s else "waiting", data)
        return data

    def _log(self, event: str, data: bytes) -> None:
        if self._file is not None:
            entry = {
                "time_s": round(self._clock.seconds(), 4),
                "event": event,
                "data": data.decode("latin-1"),
            }
            self._file.write(json.dumps(entry) + "\n")


class ReplayTransport:
    """Stands in for a device, from pairs of event and bytes. Sending anything else ends the link.

    The events are `sent`, `received` (a reply that the driver waited for) and `waiting` (input already there).
    """

    def __init__(self, transcript: Iterable[tuple[str, bytes]]) -> None:
        self.remaining = deque(entry for entry in transcript if entry[0] != "opened")

    @classmethod
    def from_file(cls, path: Path) -> Self:
        entries = map(json.loads, path.read_text(encoding="ascii").splitlines())
        return cls((entry["event"], entry["data"].encode("latin-1")) for entry in entries)

    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def write(self, data: bytes) -> None:
        expected = self.remaining[0] if self.remaining else "its end"
        if expected != ("sent", data):
            raise LinkError(f"the driver sent {data!r} where the transcript has {expected}")
        self.remaining.popleft()

    def read(self, timeout_s: float) -> bytes:
        event = self.remaining[0][0] if self.remaining else None
        if event == "waiting" or (event == "received" and timeout_s):
            return self.remaining.popleft()[1]
        time.sleep(min(timeout_s, 0.01))
        return b""
