"""Keysight 34465A and 34470A multimeters: one input, sampled on the meter's timer."""

from collections.abc import Collection
from typing import Self

from pydantic import model_validator

from lcvitals.drivers.digitisers.scpi import READING, ScpiDigitiser, ScpiOptions, power_line_cycles, volts
from lcvitals.drivers.driver import Sample
from lcvitals.drivers.wire.link import LinkError, ReplyError, parse

_MEMORY_OVERFLOW = 1 << 14
_MOST_SAMPLES = 1_000_000_000


class MeterOptions(ScpiOptions):
    @model_validator(mode="after")
    def _check_one_input(self) -> Self:
        if len(self.channels(0)) > 1:
            raise ValueError("this meter has one input; keep only one of signal, pressure and start")
        return self


class Keysight34465A(ScpiDigitiser[MeterOptions]):
    OPTIONS = MeterOptions
    # The 34460A and 34461A have no sample timer, so their readings cannot be placed in time.
    MODELS = ("34465A", "34470A")
    HIGHEST_RATE_HZ = 500.0

    _taken = 0

    @property
    def _interval_s(self) -> float:
        return round(1 / self.rate_hz, 6)

    def configuration(self) -> list[str]:
        return [
            f"CONF:VOLT:DC {self.options.range_v:g}",  # a fixed range: changing it would shift the samples
            f"VOLT:DC:NPLC {power_line_cycles(self._interval_s):g}",
            "SAMP:SOUR TIM",
            f"SAMP:TIM {self._interval_s:.6f}",
            f"SAMP:COUN {_MOST_SAMPLES}",
            "TRIG:SOUR IMM",
        ]

    def commands(self) -> Collection[str]:
        return {*super().commands(), "SAMP:TIM? MIN", "STAT:QUES:COND?"}

    def verify(self) -> None:
        super().verify()
        shortest_s = float(parse(READING, self.ask("SAMP:TIM? MIN"), "SAMP:TIM? MIN")[0])
        if shortest_s > self._interval_s:
            raise LinkError(f"the meter can sample at {1 / shortest_s:.0f} Hz at most; lower rate_hz")
        self._taken = 0

    def poll(self) -> list[Sample]:
        # Time is the count of readings, so after any loss only a fresh start can tell it again.
        try:
            if int(parse(r"\+?\d+", self.ask("STAT:QUES:COND?"), "STAT:QUES:COND?")[0]) & _MEMORY_OVERFLOW:
                raise LinkError("the meter's memory overflowed")
            payload = self.take_readings()
            readings = [parse(READING, reading, "R?")[0] for reading in payload.split(",")] if payload else []
        except ReplyError as error:
            raise LinkError(str(error)) from error
        (scale,) = self.scales().values()
        samples = [
            scale.sample(self.time.to_host(index * self._interval_s), volts(reading))
            for index, reading in enumerate(readings, self._taken)
        ]
        self._taken += len(samples)
        if samples:
            self.time.observe(samples[-1].time_s, self.clock.seconds())
        return samples
