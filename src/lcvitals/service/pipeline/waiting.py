"""While the history is down, what should be written to it waits here, in order."""

import threading
from collections import deque
from collections.abc import Callable

from lcvitals.model import HistoryUnavailableError, InputError

Write = Callable[[bool], None]
"""Its argument says whether it had to wait, and so has been announced already."""


class WriteQueue:
    def __init__(self, on_outage: Callable[[str | None], None], on_refusal: Callable[[InputError], None]) -> None:
        """`on_outage` is told the reason when an outage begins, and None when it ends."""
        self._on_outage, self._on_refusal = on_outage, on_refusal
        self._waiting: deque[Write] = deque()
        self._lock = threading.RLock()
        self.outage: str | None = None

    def __len__(self) -> int:
        return len(self._waiting)

    def attempt(self, write: Write) -> bool:
        """False if it has to wait."""
        with self._lock:
            if self.outage is None:
                try:
                    write(False)
                    return True
                except HistoryUnavailableError as error:
                    self.set_outage(str(error))
            self._waiting.append(write)
            return False

    def catch_up(self) -> None:
        with self._lock:
            while self._waiting:
                try:
                    self._waiting[0](True)
                except InputError as error:  # the run stays in its journal or its folder
                    self._on_refusal(error)
                self._waiting.popleft()
            self.set_outage(None)

    def set_outage(self, problem: str | None) -> None:
        with self._lock:
            changed, self.outage = (problem is None) != (self.outage is None), problem
        if changed:
            self._on_outage(problem)
