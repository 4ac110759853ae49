"""What a result says is wrong, and what to do first about it."""

from collections.abc import Iterable
from datetime import datetime

from lcvitals.model import Check, Result
from lcvitals.model.alarm import AlarmCondition, AlarmKind, Observation, Scope, Severity, Subject
from lcvitals.model.metrics import METRICS

_OF_PRESSURE = ("pressure_bar", "pressure_max_bar", "pressure_ripple_percent", "column_pressure_bar", "flow_resistance")

_EFFICIENCY = "Check the fittings and the guard column, then test the column with a standard."
_RETENTION = "Check the eluent, the flow and the oven temperature."
_NO_PEAK = "Check the vial and the injector, then the eluent and the flow."
_NO_FIGURE = "Look at the chromatogram: if only this peak is odd, suspect the sample before the column."
_RESPONSE = "Check the sample, the injector and the lamp."
_PRESSURE = "Check the flow and the eluent; then look for a blockage if it is high, or for a leak if it is low."
# By the start of a figure's name; the first that fits is taken.
_FIRST_ACTIONS = (
    ("area_rsd", "Check the injector: its needle, its syringe and air in its line."),
    ("bracket", "Check the standard's vial and the injector, then inject the standard again."),
    ("carryover", "Check the needle wash and the injector's rotor seal."),
    ("interference", "Make the diluent and the eluent afresh, and inject another blank."),
    ("replicates", "Inject the full set of replicates, then the samples again."),
    (
        "flow_resistance",
        "Check the guard column and the inlet frit, and the pressure with the column taken out.",
    ),
    ("pressure_ripple", "Purge the pump, then check its valves."),
    ("pressure_faults", "Purge the pump."),
    (("pressure", "column_pressure"), _PRESSURE),
    (("plate", "reduced_plate", "width", "tailing", "asymmetry", "peak_"), _EFFICIENCY),
    ("resolution", "Check the eluent; if the plates have fallen too, test the column."),
    (("t0", "porosity", "reduced_velocity"), "Look for a leak, and check the flow."),
    (("k", "alpha", "retention", "relative_retention", "flow", "temperature", "viscosity"), _RETENTION),
    (("noise", "drift"), "Check the lamp and the flow cell, and degas the eluent."),
    ("data_lost", "Repeat the run, and check the detector's link to the PC."),
    ("gaps", "Check the device's power and its cable."),
    ("purity", "Look at the peak's spectra for a second compound."),
)


def _action(check: Check) -> str:
    if check.metric == "retention_min" and check.peak and check.value is None:
        return _NO_PEAK
    if check.status == "fail" and check.peak and check.value is None:
        return _NO_FIGURE
    return first_action(check.metric)


def first_action(metric: str) -> str:
    return next((action for starts, action in _FIRST_ACTIONS if metric.startswith(starts)), _RESPONSE)


def _subject(check: Check, method: str | None) -> Subject:
    """One method's runs say nothing about another's peaks, but all run on the same pump."""
    if check.metric == "pressure_faults":
        return Subject("pump", check.metric)
    is_of_replicates = check.metric in METRICS and METRICS[check.metric].scope == "replicates"
    return Subject("replicates" if is_of_replicates else "check", check.metric, check.peak or "", method or "")


def conditions_of_checks(checks: Iterable[Check], method: str | None) -> tuple[AlarmCondition, ...]:
    """One for each figure and peak that is not in order: the worst, if there are several."""
    troubled = sorted((check for check in checks if check.status != "pass"), key=lambda check: check.status != "fail")
    conditions: dict[Subject, AlarmCondition] = {}
    for check in troubled:
        if (subject := _subject(check, method)) not in conditions:
            severity: Severity = "fail" if check.status == "fail" else "warn"
            conditions[subject] = AlarmCondition(
                subject=subject, severity=severity, message=check.message, action=_action(check)
            )
    return tuple(conditions.values())


def wants_pressure(check: Check, result: Result) -> bool:
    """Whether it failed only because the run has no pressure trace."""
    is_unmet = check.status == "fail" and check.value is None and check.peak is None
    return is_unmet and result.pressure_channel is None and check.metric in _OF_PRESSURE


def _is_due_to_gap(check: Check, result: Result) -> bool:
    if check.metric == "gaps":
        return True
    if check.value is not None or check.status == "pass" or not result.gaps:
        return False
    if check.peak is None:
        return wants_pressure(check, result)
    peak = next((peak for peak in result.peaks if peak.name == check.peak), None)
    times = (
        (peak.retention_min, peak.peak_before_min if check.metric.startswith("resolution") else None) if peak else ()
    )
    return any("gap" in each.flags for each in result.peaks if each.retention_min in times)


def conditions_of_run(result: Result) -> tuple[AlarmCondition, ...]:
    """A lost link is one alarm, not one for each figure that it took away."""
    lost = [check for check in result.checks if _is_due_to_gap(check, result)]
    checks = [check for check in result.checks if check not in lost]
    if lost:
        first = min(lost, key=lambda check: (check.metric != "gaps", check.peak is not None, check.status == "fail"))
        failed = sum(check.status == "fail" for check in lost)
        message = first.message + f"; {failed} check(s) could not be made" * bool(failed)
        checks.insert(0, Check(metric="gaps", status="fail" if failed else "warn", message=message))
    return conditions_of_checks(checks, result.method)


def observations_of(result: Result, instrument: str, as_of: datetime) -> list[Observation]:
    """A run can clear only what it looked at: a blank says nothing about the plates, nor a gap about its peak."""
    conditions = conditions_of_run(result)
    lost = [check for check in result.checks if _is_due_to_gap(check, result)]
    unseen_peaks = frozenset(check.peak for check in lost if check.peak)
    unseen_figures = frozenset(check.metric for check in lost if not check.peak)
    looked_at: dict[AlarmKind, bool] = {
        "check": result.verdict != "not_evaluated",
        "pump": result.pressure_ripple_percent is not None,
    }
    is_whole = not result.interrupted and not any(check.metric == "data_lost" for check in result.checks)
    observations = []
    for kind in (kind for kind, looked in looked_at.items() if looked):
        scope = Scope(kind, "" if kind == "pump" else result.method or "", None, unseen_peaks, unseen_figures)
        own = tuple(condition for condition in conditions if condition.subject.kind == kind)
        observations.append(
            Observation(
                instrument=instrument,
                column=result.column,
                scope=scope if is_whole else None,
                conditions=own,
                as_of=as_of,
            )
        )
    return observations
