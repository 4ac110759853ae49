"""What a result says is wrong, and what to do first about it."""

from collections.abc import Iterable
from datetime import datetime

from lcvitals.model import Check, Result
from lcvitals.model.alarm import Condition, Observation, Severity

OF_COLUMN = ("check:", "replicates:")
"""How the keys begin whose alarms go when the column does."""
_PUMP = "pump:"
_OF_PRESSURE = ("pressure", "column_pressure", "flow_resistance")

_EFFICIENCY = "Check the fittings and the guard column, then test the column with a standard."
_RETENTION = "Check the eluent, the flow and the oven temperature."
_NO_PEAK = "Check the vial and the injector, then the eluent and the flow."
_NO_FIGURE = "Look at the chromatogram: if only this peak is odd, suspect the sample before the column."
_RESPONSE = "Check the sample, the injector and the lamp."
_PRESSURE = "Check the flow and the eluent; then look for a blockage if it is high, or for a leak if it is low."
# By the start of a figure's name; the first that fits is taken.
_FIRST_ACTIONS = (
    ("area_rsd", "Check the injector: its needle, its syringe and air in its line."),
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
    (("k", "alpha", "retention", "flow", "temperature", "viscosity"), _RETENTION),
    (("noise", "drift"), "Check the lamp and the flow cell, and degas the eluent."),
    ("gaps", "Check the device's power and its cable."),
    ("purity", "Look at the peak's spectra for a second compound."),
)


def _action(check: Check) -> str:
    if check.metric == "retention_min" and check.peak and check.value is None:
        return _NO_PEAK
    if check.status == "fail" and check.peak and check.value is None:
        return _NO_FIGURE
    return next((action for starts, action in _FIRST_ACTIONS if check.metric.startswith(starts)), _RESPONSE)


def _scope(metric: str, method: str | None) -> str:
    """One method's runs say nothing about another's peaks."""
    if metric == "pressure_faults":
        return _PUMP
    return f"{'replicates' if metric.endswith('_rsd_percent') else 'check'}:{method or ''}:"


def conditions_of_checks(checks: Iterable[Check], method: str | None) -> tuple[Condition, ...]:
    """One for each figure and peak that is not in order: the worst, if there are several."""
    troubled = sorted((check for check in checks if check.status != "pass"), key=lambda check: check.status != "fail")
    conditions: dict[str, Condition] = {}
    for check in troubled:
        key = f"{_scope(check.metric, method)}{check.metric}:{check.peak or ''}"
        severity: Severity = "fail" if check.status == "fail" else "warn"
        conditions.setdefault(key, Condition(key=key, severity=severity, message=check.message, action=_action(check)))
    return tuple(conditions.values())


def _is_due_to_gap(check: Check, result: Result) -> bool:
    if check.metric == "gaps":
        return True
    if check.value is not None or check.status == "pass" or not result.gaps:
        return False
    if check.peak is None:
        return check.status == "fail" and result.pressure_channel is None and check.metric.startswith(_OF_PRESSURE)
    peak = next((peak for peak in result.peaks if peak.name == check.peak), None)
    times = (
        (peak.retention_min, peak.peak_before_min if check.metric.startswith("resolution") else None) if peak else ()
    )
    return any("gap" in each.flags for each in result.peaks if each.retention_min in times)


def conditions_of_run(result: Result) -> tuple[Condition, ...]:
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
    lost = (check for check in result.checks if _is_due_to_gap(check, result))
    unseen = tuple(f":{check.peak}" if check.peak else f":{check.metric}:" for check in lost)
    looked_at = {
        "plates": result.verdict != "not_evaluated",
        "area_rsd_percent": any(check.metric.endswith("_rsd_percent") for check in result.checks),
        "pressure_faults": result.pressure_ripple_percent is not None,
    }
    return [
        Observation(
            instrument=instrument,
            column=result.column,
            scope=None if result.interrupted else scope,
            conditions=tuple(condition for condition in conditions if condition.key.startswith(scope)),
            unseen=unseen,
            as_of=as_of,
        )
        for scope in (_scope(metric, result.method) for metric, looked in looked_at.items() if looked)
    ]
