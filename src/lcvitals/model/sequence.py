"""A sequence: its injections, and the one answer to whether its results may be used."""

import json
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Literal, NamedTuple, Self

from lcvitals.model.metrics import METRICS
from lcvitals.model.result import Check, Result, Status, Verdict
from lcvitals.model.run import SampleType

Role = Literal["blank", "replicate", "bracket", "standard", "sample", "other"]
"""A `standard` is neither replicate nor bracket, as a resolution solution is. A wash is `other`."""
SequenceVerdict = Literal["pass", "warn", "fail", "incomplete", "not_evaluated"]

WORST_FIRST: tuple[SequenceVerdict, ...] = ("fail", "incomplete", "warn", "pass", "not_evaluated")
RSD_FIGURES = {"area_rsd_percent": "area", "retention_rsd_percent": "retention_min"}
OF_THE_SEQUENCE = "sequence"
"""In a run's result, the metric of a failure elsewhere in the sequence, which this run brought to light."""
_MOST_NAMES = 8


def is_shared(check: Check) -> bool:
    """Whether it compares a run with others."""
    return check.metric == OF_THE_SEQUENCE or (check.metric in METRICS and METRICS[check.metric].scope == "replicates")


def fails_only_with_its_set(result: Result) -> bool:
    """Such a run may be the best of its set."""
    failed = {check.metric for check in result.checks if check.status == "fail"}
    return bool(failed) and failed <= {*RSD_FIGURES, OF_THE_SEQUENCE}


def in_words(names: list[str]) -> str:
    """A long list keeps its ends, which is what finds the vials."""
    if len(names) > _MOST_NAMES:
        return f"{len(names)} injections, from {names[0]} to {names[-1]}"
    return ", ".join(names)


class InjectedPeak(NamedTuple):
    name: str | None
    retention_min: float
    area: float | None
    height: float | None
    width_half_min: float | None


class Trouble(NamedTuple):
    """A check that a run did not pass by itself."""

    metric: str
    peak: str | None
    value: float | None
    status: Status
    message: str


@dataclass(frozen=True, kw_only=True)
class Injection:
    """What judging a sequence needs of a run: small enough to read hundreds whenever one arrives."""

    run_id: int
    time: datetime
    sample: str | None = None
    sample_type: SampleType | None = None
    batch: str | None = None
    method: str | None = None
    column: str | None = None
    channel: str | None = None
    unit: str | None = None
    interrupted: bool = False
    has_gaps: bool = False
    verdict: Verdict = "not_evaluated"
    """By its own limits alone."""
    troubles: tuple[Trouble, ...] = ()
    peaks: tuple[InjectedPeak, ...] = ()

    @property
    def label(self) -> str:
        return self.sample or f"run {self.run_id}"

    def to_json(self) -> str:
        told = {key: value for key, value in vars(self).items() if value}
        return json.dumps(told | {"time": self.time.isoformat()}, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> Self:
        told = json.loads(text)
        told["time"] = datetime.fromisoformat(told["time"])
        told["troubles"] = tuple(Trouble(*each) for each in told.get("troubles", ()))
        told["peaks"] = tuple(InjectedPeak(*each) for each in told.get("peaks", ()))
        return cls(**told)


@dataclass(frozen=True, kw_only=True)
class SequenceCheck:
    metric: str
    peak: str | None = None
    value: float | None = None
    status: Status | Literal["incomplete"]
    message: str
    method: str | None = None
    closed_by: int | None = None
    """The run with which it could be made."""
    odd_runs: tuple[int, ...] = ()
    affected_runs: tuple[int, ...] = ()
    """The samples whose results may not be used, or not yet."""
    alarms: bool = False
    """False for advice, for what is merely still to come, and for what has its own alarm."""

    def to_dict(self) -> dict[str, Any]:
        plain = {key: getattr(self, key) for key in ("metric", "peak", "value", "status", "message")}
        return plain | {"odd_run_ids": list(self.odd_runs), "affected_run_ids": list(self.affected_runs)}


class PeakSeries(NamedTuple):
    """One peak in each of the replicates. The statistics are None where one of them lacks it."""

    name: str
    areas: list[float | None]
    retentions_min: list[float | None]
    area: float | None
    area_rsd_percent: float | None
    retention_min: float | None
    retention_rsd_percent: float | None


class ReplicateTable(NamedTuple):
    run_ids: list[int]
    peaks: list[PeakSeries]


class BracketRow(NamedTuple):
    """One peak of a bracket. The differences are from the replicates' mean, and signed."""

    run_id: int
    peak: str
    area: float | None
    difference_percent: float | None
    retention_min: float | None
    drift_percent: float | None


@dataclass(frozen=True, kw_only=True)
class Judgement:
    roles: tuple[Role, ...] = ()
    """In the order of injection."""
    checks: tuple[SequenceCheck, ...] = ()
    """The worst first."""
    replicates: tuple[ReplicateTable, ...] = ()
    brackets: tuple[BracketRow, ...] = ()
    affected_samples: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> SequenceVerdict:
        return self.checks[0].status if self.checks else "not_evaluated"

    def to_json(self) -> str:
        return json.dumps(vars(self) | {"checks": [vars(check) for check in self.checks]}, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> Self:
        told = _with_tuples(json.loads(text))
        return replace(
            cls(**told),
            checks=tuple(SequenceCheck(**_with_tuples(check)) for check in told["checks"]),
            replicates=tuple(ReplicateTable(ids, [PeakSeries(*p) for p in peaks]) for ids, peaks in told["replicates"]),
            brackets=tuple(BracketRow(*row) for row in told["brackets"]),
        )


def _with_tuples(record: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in record.items()}


@dataclass(frozen=True, kw_only=True)
class StoredSequence:
    id: int
    batch: str | None
    instrument: str
    method: str | None
    column: str | None
    first: datetime
    last: datetime
    runs: int
    judgement: Judgement

    @property
    def name(self) -> str:
        return self.batch or f"{self.method or self.instrument} {self.first.astimezone():%Y-%m-%d %H:%M}"

    @property
    def verdict(self) -> SequenceVerdict:
        return self.judgement.verdict

    @property
    def reason(self) -> str:
        """Why it does not pass."""
        return next((check.message for check in self.judgement.checks if check.status != "pass"), "")

    @property
    def answer(self) -> str:
        """May its results be used?"""
        names = in_words(list(self.judgement.affected_samples))
        match self.verdict:
            case "fail":
                return f"Do not use the results of {names}." if names else "Do not use its results."
            case "incomplete":
                return f"Hold the results of {names}." if names else "Wait for its replicates."
            case "warn":
                return "Its results may be used; read the warning first."
            case "pass":
                return "Its results may be used."
        return "It has no standard with limits, so lcvitals cannot vouch for its results."

    @property
    def summary(self) -> str:
        return f"{self.answer} {self.reason[:1].upper()}{self.reason[1:]}." if self.reason else self.answer

    def to_dict(self) -> dict[str, Any]:
        plain = ("id", "name", "instrument", "method", "column", "first", "last", "runs", "verdict", "answer")
        return {key: getattr(self, key) for key in plain} | {
            "checks": [check.to_dict() for check in self.judgement.checks],
            "affected_samples": list(self.judgement.affected_samples),
            "notes": list(self.judgement.notes),
        }
