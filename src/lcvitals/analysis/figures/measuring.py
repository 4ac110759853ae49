"""Integrates a run's signal, looks at each peak's spectra, and gives the method's names."""

from dataclasses import replace

from lcvitals.analysis.figures import spectra
from lcvitals.analysis.figures.disturbance import find_disturbance
from lcvitals.analysis.figures.naming import name_peaks
from lcvitals.analysis.figures.peak_table import Measurements
from lcvitals.analysis.figures.set_aside import notes_on
from lcvitals.analysis.peaks import integrate
from lcvitals.config import Curve, ExpectedPeak, Method
from lcvitals.model import InputError, Run, Trace


def measure_signal(
    signal: Trace, run: Run, method: Method, curves: dict[str, Curve], *, is_standard: bool
) -> tuple[Measurements, float | None]:
    time, values = signal.time_min, signal.values
    if method.time_range_min:
        first, last = time.searchsorted(method.time_range_min)
        if last <= first:
            raise InputError(f"time_range_min lies outside the run, which spans {time[0]:g}–{time[-1]:g} min")
        time, values = time[first:last], values[first:last]
    integration = integrate(time, values)
    disturbance = find_disturbance(integration)
    for lobe in disturbance.lobes if disturbance else ():
        lobe.flags.add("disturbance")
    too_low = [shape for shape in integration.shapes if shape.height < (method.min_height or 0)]
    if too_low:
        integration = replace(integration, shapes=[shape for shape in integration.shapes if shape not in too_low])
    shapes = integration.shapes
    # Another detector in series sees the same peak at another time.
    array = run.spectra if signal.is_uv else None
    examined = [spectra.examine(shape, shapes, array) if array else spectra.NO_SPECTRA for shape in shapes]
    named = {peak.name for peak in method.peaks}
    calibrated = (curve for name, curve in curves.items() if name not in named)
    expected = [
        *method.peaks,
        *(ExpectedPeak(name=c.peak, retention_min=c.retention_min) for c in calibrated),
    ]
    naming = name_peaks(expected, shapes, [each.maxima_nm for each in examined], is_standard=is_standard)
    notes = tuple(notes_on(integration, too_low))
    return Measurements(integration, naming.peaks, examined, notes, disturbance), naming.shift
