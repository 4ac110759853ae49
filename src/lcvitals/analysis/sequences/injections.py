"""What is kept of a run for its sequence."""

from datetime import UTC, datetime

from lcvitals.analysis.figures.lost_data import DATA_LOST
from lcvitals.analysis.suitability.limits import verdict_of
from lcvitals.config import Method
from lcvitals.model import Result, Run
from lcvitals.model.sequence import InjectedPeak, Injection, Trouble, is_shared

# Where the method names none: enough to hold every main peak of a standard.
_MOST_UNNAMED_PEAKS = 20


def injection_of(run_id: int, time: datetime, run: Run, result: Result, method: Method | None) -> Injection:
    own = [check for check in result.checks if not is_shared(check)] if result.verdict != "not_evaluated" else []
    peaks = [peak for peak in result.peaks if peak.name]
    if not (method and method.analytes):
        unnamed = (peak for peak in result.peaks if not peak.name and "disturbance" not in peak.flags)
        peaks += sorted(unnamed, key=lambda peak: -(peak.height or float("inf")))[:_MOST_UNNAMED_PEAKS]
    return Injection(
        run_id=run_id,
        time=time.astimezone(UTC),
        sample=result.sample,
        sample_type=run.sample_type,
        batch=run.sequence,
        method=result.method,
        column=result.column,
        channel=result.channel,
        unit=result.unit,
        interrupted=result.interrupted,
        has_gaps=bool(result.gaps) or any(check.metric == DATA_LOST for check in result.checks),
        verdict=verdict_of(own),
        troubles=tuple(Trouble(c.metric, c.peak, c.value, c.status, c.message) for c in own if c.status != "pass"),
        peaks=tuple(InjectedPeak(p.name, p.retention_min, p.area, p.height, p.width_half_min) for p in peaks),
    )
