"""What the column health report says, apart from how it is laid out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from lcvitals.history.files import BadFile
from lcvitals.history.logbook import Entry, Usage
from lcvitals.history.runs import StoredRun
from lcvitals.model import Result
from lcvitals.model.health import Finding, Forecast, HealthStatus
from lcvitals.model.metrics import METRICS
from lcvitals.model.result import record_to_dict

STATUS_WORDS = {"fail": "FAILING", "warn": "WATCH", "ok": "OK"}


@dataclass(frozen=True)
class OpenAlarm:
    id: int
    instrument: str
    column: str | None
    severity: str
    message: str
    action: str
    raised_at: datetime
    acknowledged_by: str | None


@dataclass(frozen=True, kw_only=True)
class ColumnHealth:
    column: str
    instrument: str | None
    """Where it is installed."""
    is_retired: bool
    is_in_use: bool
    action_on_failure: str | None
    """What the last run's own alarm advises."""
    usage: Usage
    latest: Result | None
    """Of the last run that got a verdict, or else of the last run."""
    findings: tuple[Finding, ...]
    forecast: Forecast | None
    notes: tuple[str, ...]
    is_trended: bool
    logbook: tuple[Entry, ...]
    charts: tuple[tuple[str, bytes], ...]
    """Captions and PNG images."""

    @property
    def status(self) -> HealthStatus:
        verdict = self.latest.verdict if self.latest else None
        return "fail" if verdict == "fail" else "warn" if self.findings or verdict == "warn" else "ok"

    @property
    def troubles(self) -> list[str]:
        checks = self.latest.checks if self.latest and self.latest.verdict != "not_evaluated" else ()
        return [check.message for status in ("fail", "warn") for check in checks if check.status == status]

    @property
    def sentence(self) -> str:
        """The verdict in a sentence."""
        if not self.usage.injections:
            return "It has had no run yet."
        state = {"fail": "It failed its last suitability test", "warn": "It is still usable"}.get(self.status)
        if self.findings:
            first = self.findings[0]
            cause = "" if first.cause == "unexplained" else "likeliest cause: "
            return f"{state if self.status == 'fail' else 'Something is changing'}; {cause}{first.title.lower()}."
        if state:
            return f"{state}: {self.troubles[0]}." if self.status == "fail" else f"{state}, but {self.troubles[0]}."
        return (
            "It is steady against its baseline."
            if self.is_trended
            else "Nothing is wrong so far, but it has no trend yet."
        )

    @property
    def todo(self) -> str:
        if not self.is_in_use:
            return f"Nothing: it is {'retired' if self.is_retired else 'not installed'}."
        if self.findings:
            return self.findings[0].action
        if self.status == "fail":
            return f"Hold its results. {self.action_on_failure or 'Repeat the suitability test.'}"
        return "Look at the warning before the next sequence." if self.status == "warn" else "Nothing."

    @property
    def life_left(self) -> str:
        if (forecast := self.forecast) is None:
            return ""
        return f"about {forecast.estimate} injections ({forecast.low}–{forecast.high})" if forecast.estimate else "none"

    @property
    def outlook(self) -> str:
        if (forecast := self.forecast) is None:
            if not self.is_trended or self.status == "fail":
                return ""
            return (
                "There is no forecast: that takes a steady drift in a figure that has a limit." if self.findings else ""
            )
        metric = METRICS[forecast.metric]
        of_peak = f" of {forecast.peak}" if forecast.peak else ""
        subject = f"The limit of {metric.text(forecast.limit)} on the {metric.label}{of_peak}"
        if not forecast.estimate:
            return f"{subject} is due by now, on its trend."
        return (
            f"{subject} will be reached in about {forecast.estimate} injections, "
            f"or {forecast.days_estimate:g} days at the present rate (80 % interval: {forecast.low}–{forecast.high} "
            f"injections, {forecast.days_low:g}–{forecast.days_high:g} days)."
        )

    def to_dict(self) -> dict[str, Any]:
        forecast = self.forecast
        days = {key: getattr(forecast, f"days_{key}") for key in ("low", "estimate", "high")} if forecast else None
        return {
            "column": self.column,
            "instrument": self.instrument,
            "runs": self.usage.injections,
            "status": self.status,
            "summary": self.sentence,
            "injections_left": {key: getattr(forecast, key) for key in ("low", "estimate", "high")}
            if forecast
            else None,
            "days_left": days,
            "first_limit": {key: getattr(forecast, key) for key in ("metric", "peak", "limit")} if forecast else None,
            "findings": [record_to_dict(finding) for finding in self.findings],
            "notes": list(self.notes),
        }


@dataclass(frozen=True, kw_only=True)
class Report:
    as_of: datetime
    columns: Sequence[ColumnHealth]
    """Worst first."""
    alarms: Sequence[OpenAlarm]
    last_day: Sequence[StoredRun]
    last_day_count: int
    bad_files: Sequence[BadFile]

    @property
    def headline(self) -> str:
        statuses: list[str] = [column.status for column in self.columns if column.is_in_use]
        counts = (
            (statuses.count(key), words)
            for key, words in (("fail", "failing"), ("warn", "to watch"), ("ok", "in order"))
        )
        return ", ".join(f"{count} {words}" for count, words in counts if count) or "none in use"

    def summary(self, location: str) -> str:
        """For a notification; the first line is its title."""
        troubled = [column for column in self.columns if column.status != "ok" and column.is_in_use]
        lines = [f"lcvitals, {self.as_of:%Y-%m-%d}: columns {self.headline}"]
        for column in troubled[:15]:
            left = f" Life left: {column.life_left}." if column.life_left else ""
            lines.append(f"{STATUS_WORDS[column.status]} {column.column}: {column.sentence} {column.todo}{left}\n")
        counts = f"Runs in the last day: {self.last_day_count}. Open alarms: {len(self.alarms)}."
        return "\n".join(
            (*lines, f"{counts} Files that could not be read: {len(self.bad_files)}.", f"Report: {location}")
        )
