"""DATAQ DI-2108, in serial (CDC) mode: a stream of 16-bit words with no frame marker."""

import math
from collections.abc import Collection
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from lcvitals.config.section import KeyMistake, plausible
from lcvitals.drivers.digitisers.digitiser import Digitiser, DigitiserOptions
from lcvitals.drivers.driver import START, Sample, SignalKind
from lcvitals.drivers.wire.device_time import DeviceTime
from lcvitals.drivers.wire.link import LinkError
from lcvitals.drivers.wire.transport import SMALLEST_BUFFER_BYTES

_CLOCK_HZ = 60_000_000
_LEAST_DIVISOR, _MOST_DIVISOR, _MOST_DECIMATION = 375, 65_535, 512
_DIGITAL, _COUNTER = 8, 10
_VOLTS_PER_COUNT = 10 / 32_768
_QUIET_S = 0.1


class DataqOptions(DigitiserOptions):
    start_bit: Annotated[int, plausible(0, 6, "")] | None = None
    """The digital input that a start contact pulls low."""
    poll_s: Annotated[float, plausible(0.01, 1, "s")] = 0.1

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        self.check_channels(range(8), "0 to 7")
        if self.start and self.start_bit is not None:
            raise KeyMistake("start_bit", "give either start or start_bit, not both")
        return self


class DataqDi2108(Digitiser[DataqOptions]):
    OPTIONS = DataqOptions
    BAUD = 115_200
    USUAL_RATE_HZ = 20.0
    HIGHEST_RATE_HZ = 200.0

    @property
    def kinds(self) -> Collection[SignalKind]:
        return [*super().kinds, *(() if self.options.start_bit is None else (START.kind,))]

    def _scan_list(self) -> list[int]:
        # The counter has nothing wired to it and stands still, which makes it the missing frame marker.
        return [*self.scales(), *(() if self.options.start_bit is None else (_DIGITAL,)), _COUNTER]

    def _divisors(self) -> tuple[int, int]:
        ticks = _CLOCK_HZ / self.rate_hz
        decimation = min(int(ticks / _LEAST_DIVISOR), _MOST_DECIMATION)
        return min(round(ticks / decimation), _MOST_DIVISOR), decimation

    def _configuration(self) -> list[str]:
        divisor, decimation = self._divisors()
        return [
            "encode 0",
            "ps 0",
            *(f"slist {position} {code}" for position, code in enumerate(self._scan_list())),
            *(f"filter {channel} 1" for channel in self.scales()),
            f"dec {decimation}",
            f"srate {divisor}",
        ]

    def commands(self) -> Collection[str]:
        return {"stop", "info 1", "start 0", *self._configuration()}

    def identify(self) -> str:
        self.link.send("stop")  # it may still be streaming
        self.link.discard(_QUIET_S)
        model = self._echoed("info 1")
        if model != "2108":
            raise LinkError(f"expected a DI-2108, but found model {model[:20]!r}, whose scale and rate differ")
        for command in self._configuration():
            self._echoed(command)
        self.link.discard(_QUIET_S)  # padding after the last echo would shift every word
        self.link.send("start 0")
        self.link.send_on_close("stop")
        self._time, self._scans, self._rest = DeviceTime(self.clock.seconds()), 0, b""
        self._marker: int | None = None
        return "DATAQ DI-2108"

    def _echoed(self, command: str) -> str:
        return self.link.ask(command, "\r", lambda line: line.startswith(command)).removeprefix(command).strip()

    def poll(self) -> list[Sample]:
        arrived = self.link.take()
        if len(arrived) >= SMALLEST_BUFFER_BYTES:
            raise LinkError("the port's buffer overflowed")
        data, words = self._rest + arrived, len(self._scan_list())
        whole = len(data) // (2 * words) * 2 * words
        scans, self._rest = np.frombuffer(data[:whole], "<i2").reshape(-1, words).tolist(), data[whole:]
        interval_s, scales = math.prod(self._divisors()) / _CLOCK_HZ, self.scales().values()
        samples = []
        for scan in scans:
            self._marker = scan[-1] if self._marker is None else self._marker
            if scan[-1] != self._marker:
                raise LinkError("the stream slipped out of step, or the counter input is wired to something")
            # The filter averages over the interval, so a value belongs to its middle.
            time_s = self._time.to_host((self._scans + 0.5) * interval_s)
            self._scans += 1
            for scale, count in zip(scales, scan, strict=False):
                samples.append(scale.sample(time_s, count * _VOLTS_PER_COUNT if abs(count) < 32_767 else math.inf))
            if self.options.start_bit is not None:
                samples.append(Sample(START, time_s, float(not scan[-2] >> (8 + self.options.start_bit) & 1)))
        if samples:
            self._time.observe(samples[-1].time_s, self.clock.seconds())
        return samples
