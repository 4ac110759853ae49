"""What can be wrong, and what becomes of it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Severity = Literal["warn", "fail"]


@dataclass(frozen=True, kw_only=True)
class Condition:
    """Something that is wrong now. Its `key` stays the same for as long as it is the same trouble."""

    key: str
    severity: Severity
    message: str
    action: str
    """What to do first."""


@dataclass(frozen=True, kw_only=True)
class Observation:
    """The conditions that one look at an instrument found.

    Any other condition whose key starts with `scope` was looked for too, and is gone.
    """

    instrument: str
    column: str | None = None
    scope: str | None
    conditions: tuple[Condition, ...] = ()
    unseen: tuple[str, ...] = ()
    """The endings of the keys within `scope` that could not be looked for."""
    as_of: datetime | None = None
    """When the run that showed them was made; None for now."""
    run_id: int | None = None
    is_news: bool = False
    """Whether that run is seen for the first time."""


@dataclass(frozen=True, kw_only=True)
class AlarmEvent:
    change: Literal["raised", "escalated", "cleared", "unshelved"]
    alarm_id: int
    at: datetime
    instrument: str
    column: str | None
    condition: Condition

    @property
    def text(self) -> str:
        where = f"{self.instrument}, column {self.column}" if self.column else self.instrument
        if self.change == "cleared":
            return f"CLEARED {where}: {self.condition.message}"
        word = "ALARM" if self.condition.severity == "fail" else "WARNING"
        return f"{word} {where}: {self.condition.message}. {self.condition.action}"
