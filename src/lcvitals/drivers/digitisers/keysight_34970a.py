"""Keysight 34970A and 34972A scanners: several inputs, each reading with its own time stamp."""

import math
import re
from typing import Any, Self

from pydantic import model_validator

from lcvitals.drivers.digitisers.scpi import READING, ScpiDigitiser, ScpiOptions, power_line_cycles, volts
from lcvitals.drivers.driver import Sample
from lcvitals.drivers.wire.link import ReplyError
from lcvitals.drivers.wire.visa import is_serial

_RECORD = re.compile(rf"({READING}),\+?(\d+\.\d{{3}}),\+?(\d{{3}})(?:,|$)")
_RECORD_BITS = 34 * 10
_CHANNELS = [100 * slot + channel for slot in (1, 2, 3) for channel in range(1, 41)]


class ScannerOptions(ScpiOptions):
    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        self.check_channels(_CHANNELS, "a slot and a channel, such as 101")
        return self


class Keysight34970A(ScpiDigitiser[ScannerOptions]):
    OPTIONS = ScannerOptions
    MODELS = ("34970A", "34972A")
    FIRST_CHANNEL = 101
    HIGHEST_RATE_HZ = 100.0

    @classmethod
    def highest_rate_hz(cls, port: str, options: Any) -> float:
        if not is_serial(port):
            return cls.HIGHEST_RATE_HZ
        # A fifth of the line is left for the queries, and for catching up.
        readings_per_s = 0.8 * (options.baud or cls.BAUD) / _RECORD_BITS
        sweeps_per_s = readings_per_s / len(options.channels(cls.FIRST_CHANNEL))
        return min(math.floor(10 * sweeps_per_s) / 10, cls.HIGHEST_RATE_HZ)

    def configuration(self) -> list[str]:
        channels = list(self.scales())
        scan = f"(@{','.join(map(str, channels))})"
        return [
            f"CONF:VOLT:DC {self.options.range_v:g},{scan}",  # first: it switches the FORM fields off
            f"VOLT:DC:NPLC {power_line_cycles(1 / self.rate_hz / len(channels)):g},{scan}",
            f"ROUT:SCAN {scan}",
            "FORM:READ:TIME ON",
            "FORM:READ:TIME:TYPE REL",
            "FORM:READ:CHAN ON",
            "FORM:READ:UNIT OFF",
            "FORM:READ:ALAR OFF",
            "TRIG:SOUR TIM",
            f"TRIG:TIM {1 / self.rate_hz:.3f}",
            "TRIG:COUN INF",
        ]

    def poll(self) -> list[Sample]:
        payload, scales = self.take_readings(), self.scales()
        records = _RECORD.findall(payload)
        if _RECORD.sub("", payload) or any(int(channel) not in scales for _, _, channel in records):
            raise ReplyError("a block of readings arrived damaged")
        samples = [scales[int(ch)].sample(self.time.to_host(float(at)), volts(value)) for value, at, ch in records]
        if samples:
            self.time.observe(samples[-1].time_s, self.clock.seconds())
        return samples
