"""Collects samples into a Run."""

import itertools
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

import numpy as np

from lcvitals.drivers import Sample, Signal
from lcvitals.model import Array, Gap, Run, Spectra, Trace

_GAP_STEPS = 4
_LEAST_GAP_MIN = 1 / 60


class RunBuffer:
    """The samples' times are seconds from the injection."""

    def __init__(self, acquired: datetime) -> None:
        self.acquired = acquired
        self._times: dict[Signal, array[float]] = defaultdict(lambda: array("d"))
        self._values: dict[Signal, array[float]] = defaultdict(lambda: array("d"))
        self._rank: dict[Signal, int] = {}
        self._count = itertools.count()
        self._spectrum_size: dict[Signal, int] = {}

    def add(self, samples: Iterable[Sample]) -> None:
        for signal, time_s, value, spectrum in samples:
            if signal.kind == "start" or not math.isfinite(value):
                continue
            times = self._times[signal]
            if times and time_s <= times[-1]:  # a device that restarted may overlap itself
                continue
            if not spectrum:
                self._values[signal].append(value)
            elif self._spectrum_size.setdefault(signal, len(spectrum)) == len(spectrum):
                self._values[signal].extend(spectrum)
            else:
                continue
            times.append(time_s)
            self._rank[signal] = next(self._count)

    def _in_order(self) -> list[Signal]:
        """As the device lists them now. A wavelength that was changed has left a stub, which must not come first."""
        newest_s = max((times[-1] for times in self._times.values() if times), default=0.0)
        filled = [signal for signal in self._times if self._times[signal]]
        return sorted(filled, key=lambda s: (self._times[s][-1] - self._times[s][0] < newest_s / 2, self._rank[s]))

    def to_run(self, *, end_s: float | None = None, interrupted: bool = False, with_spectra: bool = True) -> Run:
        """What has been collected, up to `end_s`. Only with an end can a gap at the end be seen."""
        traces, spectra, flow = [], None, None
        for signal in self._in_order():
            times = self._times[signal]
            if signal.kind == "spectra" and not with_spectra:
                continue
            time_min, values = np.array(times) / 60, np.array(self._values[signal])
            count = time_min.size if end_s is None else int(time_min.searchsorted(end_s / 60, "right"))
            if signal.kind == "flow" and count:
                flow = float(np.median(values[:count])) or None
            elif signal.kind == "spectra" and count > 1:
                spectra = spectra or _spectra(signal, time_min[:count], values.reshape(time_min.size, -1)[:count])
            elif count > 1:
                traces.append(_trace(signal, time_min[:count], values[:count]))
        end_min = None if end_s is None or interrupted else end_s / 60
        return Run(
            traces=tuple(traces),
            spectra=spectra,
            source="live",
            acquired=self.acquired,
            flow_ml_min=flow,
            interrupted=interrupted,
            gaps=tuple(gap for trace in traces for gap in _gaps(trace, end_min)),
        )


def _trace(signal: Signal, time_min: Array, values: Array) -> Trace:
    return Trace.converted(signal.name, time_min, values, signal.unit, wavelength_nm=signal.wavelength_nm)


def _spectra(signal: Signal, time_min: Array, values: Array) -> Spectra | None:
    """Without the wavelengths that went out of range at any time."""
    valid = np.isfinite(values).all(axis=0)
    if not valid.any():
        return None
    wavelengths = (signal.wavelength_nm or 0.0) + np.flatnonzero(valid).astype(float)
    return Spectra(
        name=signal.name,
        time_min=time_min,
        wavelength_nm=wavelengths,
        values=values[:, valid],
        unit=signal.unit,
    )


def _gaps(trace: Trace, end_min: float | None) -> list[Gap]:
    times = np.concatenate(([min(0.0, trace.time_min[0])], trace.time_min, [] if end_min is None else [end_min]))
    steps = np.diff(times)
    wide = np.flatnonzero(steps > max(_GAP_STEPS * float(np.median(steps)), _LEAST_GAP_MIN))
    spans = ((float(times[i]), float(times[i + 1])) for i in wide)
    return [Gap(channel=trace.name, kind=trace.kind, start_min=start, end_min=end) for start, end in spans]
