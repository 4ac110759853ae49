"""What the running service tells whoever shows it."""

from collections.abc import Callable
from dataclasses import dataclass

from lcvitals.model import Peak, Result
from lcvitals.model.alarm import AlarmEvent


@dataclass(frozen=True)
class Notice:
    instrument: str
    text: str


@dataclass(frozen=True)
class PeakEluted:
    """`so_far` is the analysis of the run up to this moment; the final figures may differ a little."""

    instrument: str
    peak: Peak
    so_far: Result


@dataclass(frozen=True)
class RunFinished:
    result: Result


Event = Notice | PeakEluted | RunFinished | AlarmEvent
Listener = Callable[[Event], None]
