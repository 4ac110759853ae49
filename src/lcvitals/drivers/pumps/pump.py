"""What polled pumps have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection
from typing import ClassVar

from lcvitals.drivers.driver import FLOW, PRESSURE, Driver, Own, Sample, SignalKind, optional
from lcvitals.drivers.wire.link import ReplyError

_FLOW_EVERY_S = 10
_HIGHEST_BAR = 2000


class Pump(Driver[Own]):
    PAUSE_S: ClassVar[float] = 0.0
    """The least time from a reply to the next command."""

    _flow_due_s = _answered_s = -math.inf

    @property
    def kinds(self) -> Collection[SignalKind]:
        return ("pressure", "flow")

    @abstractmethod
    def pressure_bar(self) -> float: ...

    @abstractmethod
    def flow_ml_min(self) -> float: ...

    def ask(self, command: str, reply_end: str, wanted: Callable[[str], bool] = bool) -> str:
        self._pause()
        try:
            return self.link.ask(command, reply_end, wanted)
        finally:
            self._answered_s = self.clock.seconds()

    def _pause(self) -> None:
        self.clock.sleep(max(self._answered_s + self.PAUSE_S - self.clock.seconds(), 0.0))

    def poll(self) -> list[Sample]:
        self._pause()  # before the reading is timed
        time_s, pressure = self.timed(self.pressure_bar)
        if pressure > _HIGHEST_BAR:
            raise ReplyError(f"no pump makes {pressure:.0f} bar")
        samples = [Sample(PRESSURE, time_s, pressure)]
        if time_s >= self._flow_due_s:
            self._flow_due_s = time_s + _FLOW_EVERY_S
            if (flow := optional(self.flow_ml_min)) is not None:
                samples.append(Sample(FLOW, time_s, flow))
        return samples
