"""A detector trace that is shorter than the pump's.

A data system counts a detector's points off at a fixed interval. When some never arrive, the trace closes up:
it ends early, and every peak after the loss comes early too.
"""

from dataclasses import replace
from typing import Any

from lcvitals.analysis.figures.figure import Missing
from lcvitals.model import Check, Peak, Result, Run, Trace

DATA_LOST = "data_lost"
TIMES_NOT_TRUSTED = Missing("the detector's trace has lost data, so its times cannot be trusted")

# From 5 %, to the nearest per cent, a peak leaves its default window. Modules' clocks and filters differ by under 1 %.
_LEAST_SHARE = 0.045
# A trace ends within a few of its own steps of the time that it was set to end at.
_STEPS_OF_SLACK = 3
# People set stop times in whole or half minutes; a loss ends a trace anywhere.
_SET_TIMES_MIN = 0.5
_FROM_TIMES = (
    *("k", "k_corrected", "alpha", "resolution", "resolution_tangent", "relative_retention", "area_percent"),
    *("plates", "plates_tangent", "plates_area", "plates_foley_dorsey", "plates_corrected"),
    *("plate_height_um", "reduced_plate_height", "reduced_plate_height_corrected", "amount"),
)


def lost_share(run: Run, signal: Trace) -> float | None:
    """The share by which `signal` is shorter than the pump's trace, or None if nothing is lost."""
    pump = run.pressure()
    # A live run has a time for each reading, and reports its gaps itself.
    if pump is None or run.interrupted or run.gaps:
        return None
    end_min, pump_end_min = float(signal.time_min[-1]), float(pump.time_min[-1])
    least_min = max(_LEAST_SHARE * pump_end_min, _STEPS_OF_SLACK * max(_step_min(signal), _step_min(pump)))
    if end_min <= 0 or pump_end_min - end_min < least_min or _ends_at_a_set_time(signal):
        return None
    return 1 - end_min / pump_end_min


def _step_min(trace: Trace) -> float:
    return float(trace.time_min[-1] - trace.time_min[0]) / (trace.time_min.size - 1)


def _ends_at_a_set_time(signal: Trace) -> bool:
    """As when the detector is stopped before a wash, or the pump records through the post-run."""
    # Some detectors start a little before zero, and end as much before their stop time.
    length_min = float(signal.time_min[-1] - min(signal.time_min[0], 0))
    return any(
        abs(minutes - _SET_TIMES_MIN * round(minutes / _SET_TIMES_MIN)) <= _STEPS_OF_SLACK * _step_min(signal)
        for minutes in (length_min, float(signal.time_min[-1]))
    )


def with_data_lost(result: Result, share: float, *, has_limits: bool) -> Result:
    """One message in place of all that the shifted peaks would raise. A standard that cannot be judged fails."""
    fails = has_limits and bool(result.limits_apply)
    message = (
        f"the detector's trace is {100 * share:.0f} % shorter than the pump's: data were lost, so the retention times "
        "cannot be trusted; check the detector's link to the PC or, if it is stopped early on purpose, set run_min"
    )
    return replace(
        result,
        peaks=tuple(map(_without_times, result.peaks)),
        checks=(Check(metric=DATA_LOST, value=100 * share, status="fail" if fails else "warn", message=message),),
        verdict="fail" if fails else "not_evaluated",
    )


def _without_times(peak: Peak) -> Peak:
    withheld: dict[str, Any] = {figure: None for figure in _FROM_TIMES if getattr(peak, figure) is not None}
    return replace(
        peak,
        flags=tuple(sorted((*peak.flags, DATA_LOST))),
        missing=peak.missing | dict.fromkeys(withheld, TIMES_NOT_TRUSTED.reason),
        **withheld,
    )
