"""One injection, whether it was recorded live or read from a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, Self

from numpy.typing import ArrayLike

from lcvitals.model.errors import InputError
from lcvitals.model.trace import Kind, Spectra, Trace, as_array

_BAND = re.compile(r"(\d{3}(?:\.\d+)?)\s*(?:nm)?(?:\s*/\s*(\d+(?:\.\d+)?)\s*(?:nm)?)?", re.IGNORECASE)
_USUAL_WAVELENGTH_NM = 254.0

Elution = Literal["isocratic", "gradient"]
SampleType = Literal["standard", "blank", "sample"]

NEEDS_FLOW = "The axis is a volume in mL, not a time, and the file gives no flow; set flow_ml_min (--flow-ml-min)."


@dataclass(frozen=True, kw_only=True)
class VendorPeak:
    """A row of the data system's own peak table, in the trace's units. Never used in a verdict."""

    channel: str
    retention_min: float
    name: str | None = None
    height: float | None = None
    area: float | None = None
    plates: float | None = None
    tailing: float | None = None
    resolution: float | None = None


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A stretch of a live run in which a device gave no usable reading."""

    channel: str
    start_min: float
    end_min: float
    kind: Kind | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """The traces of one injection, and what its source says about it.

    `acquired` has a time zone only where the source gives one. `notes` say what had to be assumed.
    """

    traces: tuple[Trace, ...] = ()
    spectra: Spectra | None = None
    source: str | None = None
    format: str | None = None
    sample: str | None = None
    acquired: datetime | None = None
    method_name: str | None = None
    flow_ml_min: float | None = None
    temperature_c: float | None = None
    vendor_peaks: tuple[VendorPeak, ...] = ()
    interrupted: bool = False
    gaps: tuple[Gap, ...] = ()
    notes: tuple[str, ...] = ()
    sequence: str | None = None
    """The batch or sample set."""
    sample_type: SampleType | None = None
    injection_volume_ul: float | None = None
    elution: Elution | None = None
    eluent: dict[str, float] | None = None
    """At the start, in % by volume, by the solvents that the pump was told it has."""
    start_pressure_bar: float | None = None
    """One reading from before the injection. It can be a tenth off the run's own pressure, so never mix the two."""
    lamp_hours: float | None = None
    """The UV lamp's age."""
    lamp_on_hours: float | None = None
    """How long the UV lamp had been lit."""

    @classmethod
    def from_arrays(
        cls,
        time_min: ArrayLike,
        signal: ArrayLike,
        pressure_bar: ArrayLike | None = None,
        *,
        wavelength_nm: ArrayLike | None = None,
        unit: str = "mAU",
        sample: str | None = None,
    ) -> Self:
        """A run from arrays on one time axis.

        `pressure_bar` may be a single number. With `wavelength_nm`, `signal` is a time × wavelength matrix.
        """
        time = as_array(time_min, "time_min")
        values = as_array(signal, "signal")
        traces, spectra = [], None
        if wavelength_nm is None:
            traces.append(Trace(name="signal", time_min=time, values=values, unit=unit))
        else:
            wavelengths = as_array(wavelength_nm, "wavelength_nm")
            spectra = Spectra(time_min=time, wavelength_nm=wavelengths, values=values, unit=unit)
        if pressure_bar is not None:
            pressure = as_array(pressure_bar, "pressure_bar")
            if pressure.ndim == 0:
                pressure = pressure.repeat(time.size)
            traces.append(Trace(name="pressure", time_min=time, values=pressure, kind="pressure", unit="bar"))
        return cls(traces=tuple(traces), spectra=spectra, sample=sample)

    def at_flow(self, flow_ml_min: float | None) -> Self:
        """With a volume axis turned into time, if there is one and the flow is known."""
        if not flow_ml_min or not any(trace.by_volume for trace in self.traces):
            return self
        traces = tuple(
            replace(trace, time_min=trace.time_min / flow_ml_min, by_volume=False) if trace.by_volume else trace
            for trace in self.traces
        )
        converted = f"The file's volumes were turned into times at {flow_ml_min:g} mL/min."
        return replace(self, traces=traces, notes=(*(note for note in self.notes if note != NEEDS_FLOW), converted))

    def detector(self, channel: str | None = None) -> Trace | None:
        """The detector trace whose name is `channel`, or alone contains it; by default the first UV one that moves.

        Where there are spectra, "254nm" or "254nm/4" (with a bandwidth) extracts that band.
        """
        detectors = [trace for trace in self.traces if trace.kind == "detector"]
        if channel is None:
            return self._default_signal(detectors)
        matches = _named(channel, detectors)
        if self.spectra and len(matches) != 1:
            wanted = channel.casefold().removeprefix(self.spectra.name.casefold()).strip()
            if band := _BAND.fullmatch(wanted):
                return self.spectra.extract(float(band[1]), float(band[2] or 0))
            if not matches and channel.casefold() in self.spectra.name.casefold():
                return _usual_band(self.spectra)
        if not matches and (band := _BAND.fullmatch(channel)):
            matches = [trace for trace in detectors if trace.wavelength_nm == float(band[1])]
        others = ["a wavelength such as '254nm'"] if self.spectra else []
        return _only(matches, channel, "detector", [f"'{trace.name}'" for trace in detectors] + others)

    def _default_signal(self, detectors: Sequence[Trace]) -> Trace | None:
        if uv := next((trace for trace in detectors if trace.is_uv and not trace.is_constant), None):
            return uv
        if self.spectra:
            return _usual_band(self.spectra)
        return min(detectors, key=lambda trace: (trace.is_constant, not trace.is_uv), default=None)

    def has_channel(self, channel: str | None) -> bool:
        """A run with no detector signal at all has lost it, and is not of another channel."""
        try:
            return self.detector() is None or self.detector(channel) is not None
        except InputError:
            return False

    def pressure(self, channel: str | None = None) -> Trace | None:
        """The pump pressure trace whose name is `channel`, or alone contains it; by default the first."""
        pumps = [trace for trace in self.traces if trace.kind == "pressure"]
        if channel is None or not pumps:
            return next(iter(pumps), None)
        return _only(_named(channel, pumps), channel, "pressure", [f"'{trace.name}'" for trace in pumps])


def _usual_band(spectra: Spectra) -> Trace:
    if spectra.wavelength_nm[0] <= _USUAL_WAVELENGTH_NM <= spectra.wavelength_nm[-1]:
        usual = spectra.extract(_USUAL_WAVELENGTH_NM)
        if not usual.is_constant:
            return usual
    return spectra.extract(float(spectra.wavelength_nm[spectra.values.std(axis=0).argmax()]))


def _named(channel: str, traces: Sequence[Trace]) -> list[Trace]:
    wanted = channel.strip().casefold()
    exact = [trace for trace in traces if trace.name.casefold() == wanted]
    return exact or [trace for trace in traces if wanted in trace.name.casefold()]


def _only(matches: Sequence[Trace], channel: str, kind: str, choices: Sequence[str]) -> Trace:
    if len(matches) == 1:
        return matches[0]
    if matches:
        names = ", ".join(f"'{trace.name}'" for trace in matches)
        raise InputError(f"'{channel}' fits several channels: choose one of {names}")
    offer = f"choose one of {', '.join(choices)}" if choices else "the run has none"
    raise InputError(f"no {kind} channel is called '{channel}': {offer}")
