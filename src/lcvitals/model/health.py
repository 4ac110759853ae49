"""What a column's past runs say about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple

from lcvitals.model.trace import Array

HealthStatus = Literal["ok", "warn", "fail"]


class PastRun(NamedTuple):
    """`figures` are the result's fields that have a value, with its named peaks only."""

    id: int
    time: datetime
    injection: int
    """Its number in the column's life."""
    figures: Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend:
    """One figure over the runs that have it, against its frozen baseline."""

    metric: str
    peak: str | None
    runs: tuple[PastRun, ...]
    values: Array
    baseline: float | None = None
    """None while there are too few runs."""
    baseline_runs: int = 0
    now: float | None = None
    change: float = 0.0
    """ln(now/baseline)."""
    threshold: float = 1.0
    """The least change that is both clear of the scatter and large enough to matter."""
    scatter: float = 0.0
    minimum: float | None = None
    maximum: float | None = None

    @property
    def strength(self) -> float:
        """Beyond ±1, the figure has moved."""
        return self.change / self.threshold


@dataclass(frozen=True, kw_only=True)
class Finding:
    cause: str
    title: str
    evidence: str
    began: datetime
    onset: Literal["sudden", "gradual"]
    at_fault: Literal["column", "instrument", "eluent", "sample", "unknown"]
    confirm: str
    action: str
    instrument: str | None
    method: str | None


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Until the first limit is crossed. `low` to `high` is an 80 % interval."""

    low: int
    estimate: int
    high: int
    days_low: float
    days_estimate: float
    days_high: float
    metric: str
    peak: str | None
    limit: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Review:
    """Of like runs on one column: one instrument, one method."""

    instrument: str | None
    method: str | None
    runs: tuple[PastRun, ...]
    trends: tuple[Trend, ...]
    findings: tuple[Finding, ...] = ()
    forecast: Forecast | None = None
    note: str | None = None
