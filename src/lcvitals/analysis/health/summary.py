"""A run and its result → what column health keeps of them."""

import math
from operator import attrgetter

import numpy as np

from lcvitals.analysis.figures.lost_data import DATA_LOST
from lcvitals.analysis.suitability.limits import limits_for
from lcvitals.analysis.suitability.standards import pattern_of_standard
from lcvitals.config import Method
from lcvitals.model import Peak, Result, Run, Trace
from lcvitals.model.metrics import METRICS
from lcvitals.model.summary import RunSummary, SeenPeak

# From here on, noise moves a peak's plates by less than 1 %.
_LEAST_SIGNAL_TO_NOISE = 30
# With the valley under a third of its height, a neighbour hardly reaches a peak's half height.
_HIGHEST_VALLEY_SHARE = 1 / 3
# The largest are the best measured, and more would only slow the following.
_MOST_PEAKS = 16
_NOT_A_COMPOUND = {"disturbance", "skimmed"}
# Longer than a detector's filter, and shorter than a peak.
_NOISE_POINTS, _LEAST_STRETCHES, _MOST_STRETCHES = 16, 10, 500
_PARABOLA = np.linalg.qr(np.vander(np.arange(_NOISE_POINTS, dtype=float), 3))[0]
_QUIET_SHARE = 0.2
_ROUNDING = 1e-12
_CURVE_POINTS = 16
_retention = attrgetter("retention_min")
# The valve's dip is over by then.
_INJECTION_SHARE = 0.03
_RUN_FIGURES = ("pressure_bar", "flow_resistance", "pressure_ripple_percent")
_MEASURED_T0 = ("marker", "disturbance")


def summarize(run: Run, result: Result, method: Method | None) -> RunSummary:
    method = method or Method.model_construct()
    run = run.at_flow(method.flow_ml_min)
    signal = run.detector(result.channel) if result.channel else None
    pump = run.pressure(result.pressure_channel) if result.pressure_channel else None
    lost = next((check.value for check in result.checks if check.metric == DATA_LOST), None)
    is_judged = result.verdict != "not_evaluated" and not lost
    is_standard = is_judged and _is_declared(run, method)
    keys = [*_RUN_FIGURES, *(key for key in method.limits if METRICS[key].scope == "run" and key != "t0_min")]
    keys += ["t0_min"] * (result.t0_source in _MEASURED_T0)
    return RunSummary(
        instrument=result.instrument,
        method=result.method,
        file_method=run.method_name,
        sample=run.sample,
        is_standard=is_standard,
        channel=result.channel,
        has_lamp=bool(signal and (signal.is_uv or signal.unit == "mAU")),
        length_min=_short(max(float(trace.time_min[-1]) for trace in (signal, pump) if trace)),
        is_gradient=result.elution == "gradient" if run.elution or method.states_elution else None,
        flow_ml_min=run.flow_ml_min,
        temperature_c=run.temperature_c,
        eluent=run.eluent,
        injection_volume_ul=run.injection_volume_ul,
        lamp_hours=run.lamp_hours,
        lamp_on_hours=run.lamp_on_hours,
        interrupted=run.interrupted,
        lost_percent=lost,
        pressure_curve=_curve(pump) if pump else (),
        start_pressure_bar=None if pump else run.start_pressure_bar,
        noise=_detector_noise(signal) if signal else None,
        rate_hz=float(f"{signal.values.size / np.ptp(signal.time_min) / 60:.1g}") if signal else None,
        pressure_faults=result.pressure_faults,
        figures={key: _short(value) for key in keys if (value := getattr(result, key))},
        peaks=_peaks(result, signal, is_standard=is_standard) if signal and not lost else (),
        peak_figures=_limited_figures(result, method) if is_judged else {},
    )


def _short(value: float) -> float:
    return float(f"{value:.6g}")


def _is_declared(run: Run, method: Method) -> bool:
    """A method that judges every run has not said that they are all one solution."""
    is_named_so = not run.sample or pattern_of_standard(run.sample) is not None
    return method.suitability_samples is not None or run.sample_type == "standard" or is_named_so


def _curve(pump: Trace) -> list[float]:
    """Medians, so that strokes and bubbles do not count."""
    values = pump.values[int(_INJECTION_SHARE * pump.values.size) :]
    if values.size < _CURVE_POINTS:
        return [_short(float(np.median(values)))] * _CURVE_POINTS
    each = values.size // _CURVE_POINTS
    places = np.linspace(0, values.size - 1, each * _CURVE_POINTS).round().astype(int)
    return list(map(_short, np.median(values[places].reshape(_CURVE_POINTS, each), axis=1).tolist()))


def _detector_noise(signal: Trace) -> float | None:
    """The scatter about a parabola, in the quieter of many short stretches. A crowded sample leaves that alone."""
    count = signal.values.size // _NOISE_POINTS
    stretches = signal.values[: count * _NOISE_POINTS].reshape(count, _NOISE_POINTS)[:: count // _MOST_STRETCHES + 1]
    if count < _LEAST_STRETCHES:
        return None
    residuals = stretches - stretches @ _PARABOLA @ _PARABOLA.T
    quiet = float(np.sort((residuals**2).mean(axis=1))[int(_QUIET_SHARE * len(stretches))])
    # A trace whose steps are coarser than its noise shows none.
    return _short(math.sqrt(quiet)) if quiet > (_ROUNDING * float(np.abs(stretches).max())) ** 2 else None


def _peaks(result: Result, signal: Trace, *, is_standard: bool) -> list[SeenPeak]:
    def is_clear(peak: Peak) -> bool:
        # A peak-to-peak noise stands in where the run has no stretch of baseline for this peak's S/N.
        ratio = peak.signal_to_noise or (2 * (peak.height or 0) / result.noise if result.noise else math.inf)
        return bool(is_standard and peak.name) or (
            ratio >= _LEAST_SIGNAL_TO_NOISE and not _NOT_A_COMPOUND & {*peak.flags}
        )

    clear = [peak for peak in result.peaks if (peak.area or 0) > 0 and peak.retention_min > 0 and is_clear(peak)]
    largest = sorted(clear, key=lambda peak: (not peak.name, -(peak.area or 0)))[:_MOST_PEAKS]
    return [_seen(peak, signal, peak.name if is_standard else None) for peak in sorted(largest, key=_retention)]


def _seen(peak: Peak, signal: Trace, name: str | None) -> SeenPeak:
    ends = np.interp((peak.start_min, peak.end_min), signal.time_min, signal.values) - peak.baseline[::2]
    is_resolved = ends.max() <= _HIGHEST_VALLEY_SHARE * (peak.height or 0)
    width = _short(peak.width_half_min) if peak.width_half_min and is_resolved else None
    tailing = _short(peak.tailing) if peak.tailing and width else None
    return SeenPeak(_short(peak.retention_min), _short(peak.area or 0), width, tailing, name, "split" in peak.flags)


def _follows_a_speck(peak: Peak, result: Result) -> bool:
    """An unnamed peak that comes between two named ones would make their trend look like a collapse."""
    earlier = [each.name for each in result.peaks if each.name and each.retention_min < peak.retention_min]
    return bool(earlier) and peak.resolution_to not in {each.name for each in result.peaks if each.name}


def _limited_figures(result: Result, method: Method) -> dict[str, dict[str, float]]:
    found = {peak.name: peak for peak in result.peaks}
    return {
        expected.name: {
            key: _short(value)
            for key in limits_for(expected, method)
            if (value := getattr(found[expected.name], method.figure_for(key), None))
            and not (key in ("resolution", "alpha") and _follows_a_speck(found[expected.name], result))
        }
        for expected in method.peaks
        if expected.name in found
    }
