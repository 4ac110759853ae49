"""Voltages from a module's analog output → detector signal, pressure and start."""

import math
from collections.abc import Collection
from typing import Annotated, Literal, Self, TypeVar

from pydantic import model_validator

from lcvitals.config.section import KeyMistake, Section, plausible
from lcvitals.drivers.driver import START, Driver, Options, Sample, Signal, SignalKind
from lcvitals.model import units

Pair = tuple[float, float]


class Input(Section):
    """value = (volts − offset_v) × gain. Two `readings` of [volts, display] give the same."""

    channel: int | None = None
    gain: float | None = None
    offset_v: float = 0.0
    readings: tuple[Pair, Pair] | None = None
    unit: str | None = None
    """Of the display; mAU or bar unless given."""

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if self.readings and (self.gain is not None or self.offset_v):
            raise KeyMistake("readings", "give either gain and offset_v, or readings, not both")
        if self.gain == 0:
            raise KeyMistake("gain", "cannot be 0")
        if self.readings and any(first == second for first, second in zip(*self.readings, strict=True)):
            raise KeyMistake("readings", "must differ in both the volts and the display")
        return self

    @property
    def is_scaled(self) -> bool:
        return self.gain is not None or self.readings is not None

    def line(self, factor: float) -> Pair:
        """Gain and offset, with the gain multiplied by a unit's `factor`."""
        if self.readings is None:
            return (self.gain or 1.0) * factor, self.offset_v
        (volts, shown), (other_volts, other_shown) = self.readings
        gain = (other_shown - shown) / (other_volts - volts)
        return gain * factor, volts - shown / gain


class StartInput(Section):
    channel: int
    active: Literal["low", "high"] = "low"
    threshold_v: float = 1.4


class DigitiserOptions(Options):
    signal: Input | None = None
    pressure: Input | None = None
    start: StartInput | None = None
    poll_s: Annotated[float, plausible(0.01, 10, "s")] = 0.25
    """How often the digitiser's memory is emptied."""

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if self.pressure and not self.pressure.is_scaled:
            raise KeyMistake("pressure", "needs gain (bar per volt), or two readings of [volts, display]")
        if self.pressure and units.bar_per(self.pressure.unit or "bar") is None:
            raise KeyMistake("pressure.unit", "must be bar, psi, MPa or kgf/cm2")
        return self

    def check_channels(self, known: Collection[int], wording: str) -> None:
        channels = list(self.channels(min(known)).items())
        for place, (key, channel) in enumerate(channels):
            if channel not in known:
                raise KeyMistake(f"{key}.channel", f"must be {wording}, not {channel}")
            if channel in dict(channels[:place]).values():
                raise KeyMistake(f"{key}.channel", f"{channel} is in use already; give each input its own channel")

    def channels(self, default: int) -> dict[str, int]:
        """By key. With nothing set, the first channel is the detector's signal."""
        inputs = {"signal": self.signal, "pressure": self.pressure, "start": self.start}
        chosen = {key: default if each.channel is None else each.channel for key, each in inputs.items() if each}
        return chosen or {"signal": default}


class Scale:
    """Turns one input's volts into samples."""

    def __init__(self, key: str, options: DigitiserOptions) -> None:
        self._start = options.start if key == "start" else None
        settings = (options.pressure if key == "pressure" else options.signal) or Input()
        if key == "pressure":
            self.signal = Signal("analog pressure", "pressure", "bar")
            factor = units.bar_per(settings.unit or "bar") or 1.0
        else:
            unit, factor = units.signal_unit((settings.unit or "mAU") if settings.is_scaled else "V")
            self.signal = START if self._start else Signal("signal", "detector", unit)
        self._gain, self._offset_v = settings.line(factor)

    def sample(self, time_s: float, volts: float) -> Sample:
        if self._start:
            return Sample(START, time_s, float((volts < self._start.threshold_v) == (self._start.active == "low")))
        return Sample(self.signal, time_s, math.inf if math.isinf(volts) else (volts - self._offset_v) * self._gain)


DigitiserOwn = TypeVar("DigitiserOwn", bound=DigitiserOptions)


class Digitiser(Driver[DigitiserOwn]):
    """It belongs to the monitor and not to the HPLC, so it may be configured."""

    FIRST_CHANNEL = 0
    USUAL_RATE_HZ = 10.0

    def scales(self) -> dict[int, Scale]:
        """By channel, in rising order."""
        channels = self.options.channels(self.FIRST_CHANNEL)
        return {channels[key]: Scale(key, self.options) for key in sorted(channels, key=channels.__getitem__)}

    @property
    def kinds(self) -> Collection[SignalKind]:
        return [scale.signal.kind for scale in self.scales().values()]

    @property
    def poll_interval_s(self) -> float:
        return self.options.poll_s
