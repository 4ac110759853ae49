"""Figures and alarms during a run, from the ordinary analysis of what has been recorded so far."""

from dataclasses import dataclass, field

from lcvitals.analysis.suitability.limits import gap_over
from lcvitals.config import Method
from lcvitals.model import Check, InputError, Peak, Result, Run
from lcvitals.service.analyzer import Analyzer

# These do not change once the peak has eluted. Noise, purity and the highest pressure may.
_SETTLED_WITH_PEAK = (
    *("retention_min", "height", "area", "width", "k", "alpha", "plate", "reduced_plate"),
    *("tailing", "asymmetry", "resolution"),
)
_SETTLED_WITH_T0 = ("t0_min", "porosity", "flow_resistance", "reduced_velocity")
_NEEDS_T0 = ("k", "alpha")
_BASELINE_WIDTHS = 0.75
_LEAST_MIN_FOR_PUMP = 1.0


@dataclass
class Progress:
    """Follows one run."""

    method: Method = field(default_factory=Method)
    eluted: dict[str, Peak] = field(default_factory=dict)
    so_far: Result | None = None
    has_t0: bool = False

    def update(self, run: Run, analyzer: Analyzer) -> tuple[list[Peak], list[Check]]:
        """The peaks that have eluted since the last call, and all that can be said to be wrong by now."""
        self.method = analyzer.setup.method or self.method
        now_min = max((float(trace.time_min[-1]) for trace in run.traces), default=0.0)
        # A name is given only once its whole window has been seen.
        due = tuple(p for p in self.method.peaks if p.retention_min * (1 + p.window_percent / 100) <= now_min)
        try:
            result = analyzer.with_peaks(due).analyze(run)
        except InputError:  # too few points yet, or a channel that is not there; the final analysis will say
            return [], []
        whole = {
            p.name or p.label: p for p in result.peaks if (p.name or not self.method.peaks) and _has_passed(p, now_min)
        }
        new = [peak for key, peak in whole.items() if not self._is_known(key, peak)]
        self.eluted |= {peak.name or peak.label: peak for peak in new}
        self.has_t0 = self._t0_is_final(result, now_min)
        self.so_far = result
        checks = [check for check in result.checks if self._is_settled(check, whole, now_min)]
        return new, checks + self._overdue(run, result)

    def _is_known(self, key: str, peak: Peak) -> bool:
        if peak.name:
            return key in self.eluted
        return any(peak.start_min < known.retention_min < peak.end_min for known in self.eluted.values())

    def _t0_is_final(self, result: Result, now_min: float) -> bool:
        if marker := self.method.marker:
            return marker.name in self.eluted and result.t0_source == "marker"
        return (
            result.t0_min is not None and now_min > (1.0 if result.t0_source == "configured" else 1.6) * result.t0_min
        )

    def _is_settled(self, check: Check, whole: dict[str, Peak], now_min: float) -> bool:
        if check.metric == "pressure_faults":
            return now_min >= _LEAST_MIN_FOR_PUMP
        # Warnings of our own, and limits with no value yet, wait for the whole run.
        if check.value is None or check.status != "fail":
            return False
        if check.peak is None:
            return self.has_t0 and check.metric in _SETTLED_WITH_T0
        ready = self.has_t0 or not check.metric.startswith(_NEEDS_T0)
        return check.peak in whole and ready and check.metric.startswith(_SETTLED_WITH_PEAK)

    def _overdue(self, run: Run, result: Result) -> list[Check]:
        """By the detector's own time: while it is silent, nothing can be said of a peak."""
        if result.channel is None or (signal := run.detector(result.channel)) is None:
            return []
        now_min = signal.time_min[-1]
        seen = {peak.name for peak in result.peaks} | {p.name for p in self.method.peaks if gap_over(p, result)}
        return [
            Check(
                metric="retention_min",
                peak=peak.name,
                status="warn",
                message=f"{peak.name} is overdue: it was expected at {peak.retention_min:g} min",
            )
            for peak in self.method.peaks
            if peak.name not in seen and now_min > peak.retention_min * (1 + 3 * peak.window_percent / 100)
        ]


def _has_passed(peak: Peak, now_min: float) -> bool:
    width_min = peak.width_half_min or (peak.end_min - peak.start_min) / 4
    return "truncated" not in peak.flags and now_min >= peak.end_min + _BASELINE_WIDTHS * width_min
