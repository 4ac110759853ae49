"""What the running service tells whoever shows it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lcvitals.model import Peak, Result
from lcvitals.model.alarm import AlarmEvent

if TYPE_CHECKING:
    from lcvitals.history.runs import StoredRun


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
    stored: "StoredRun | None" = None
    """None while it waits for the history."""
    is_new: bool = True

    def to_dict(self) -> dict[str, Any]:
        return (self.stored.to_dict() if self.stored else self.result.to_dict() | {"id": None}) | {
            "duplicate": not self.is_new
        }


@dataclass(frozen=True)
class Backlog:
    instrument: str
    done: int
    total: int


@dataclass(frozen=True)
class Crash:
    traceback: str


Event = Notice | Crash | PeakEluted | Backlog | RunFinished | AlarmEvent
Listener = Callable[[Event], None]
