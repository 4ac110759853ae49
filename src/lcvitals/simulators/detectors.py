"""Detectors with a digital interface, as they answer on the wire."""

from collections.abc import Callable

import numpy as np

from lcvitals.simulators.laboratory import Bench
from lcvitals.simulators.server import SimulatedDevice


class EcomDetector(SimulatedDevice):
    CHANNELS = {"A": 254, "B": 280}  # noqa: RUF012
    SCAN_NM = (200, 320)

    def answer(self, command: str) -> str:
        replies: dict[str, Callable[[], str]] = {
            "#ABr": self._channels,
            "#SAr": self._spectrum,
            "#WLr": lambda: "".join(f"{letter}{nm}" for letter, nm in self.CHANNELS.items()),
            "#WSr": lambda: "X{}Y{}".format(*self.SCAN_NM),
            "#DTr": lambda: "TOY18DAD",
            "#SNr": lambda: "SIM0001",
            "#LPr": lambda: "T",
        }
        return f"{command[1:]}{replies[command]()}\n" if command in replies else "ERR\n"

    def _counts(self, wavelengths_nm: list[int]) -> list[int]:
        return [round(100 * mau) for mau in self.bench.absorbance_mau(self.now_s, np.array(wavelengths_nm)).tolist()]

    def _channels(self) -> str:
        counts = self._counts(list(self.CHANNELS.values()))
        return "".join(f"{letter}{count:+07}:0" for letter, count in zip(self.CHANNELS, counts, strict=True))

    def _spectrum(self) -> str:
        first, last = self.SCAN_NM
        counts = self._counts(list(range(first, last + 1)))
        points = "".join(f"{abs(count) + (0x200000 if count < 0 else 0):06X}" for count in counts)
        return f"X{first:03X}Y{last:03X}N6:{points}:{sum(map(ord, points)):06X}"


class Sampler:
    """A device's own sample timer."""

    def __init__(self, start_s: float, interval_s: float) -> None:
        self.start_s, self.interval_s, self.taken = start_s, interval_s, 0

    def due(self, now_s: float) -> int:
        return max(int((now_s - self.start_s) / self.interval_s + 1e-6) + 1 - self.taken, 0)

    def take(self, count: int) -> np.ndarray[tuple[int], np.dtype[np.float64]]:
        """The seconds since the start of the next `count` samples."""
        self.taken += count
        return np.arange(self.taken - count, self.taken, dtype=np.float64) * self.interval_s


class RungeMikron(SimulatedDevice):
    STREAM_INTERVAL_S = 0.02

    def __init__(self, bench: Bench, rate_hz: float = 20) -> None:
        super().__init__(bench)
        self._interval_s, self._powered_s = 1 / rate_hz, self.now_s
        self._sampler: Sampler | None = None

    def answer(self, command: str) -> str | None:
        if command == "SIG_START":
            self._sampler = Sampler(self.now_s, self._interval_s)
            return None
        if command == "STOP":
            self._sampler = None
            return "STOP:OK\r"
        return "IDENTIFY:mikron 31\r" if command == "IDENTIFY?" else None

    def stream(self) -> bytes:
        if self._sampler is None or not (count := self._sampler.due(self.now_s)):
            return b""
        times_s = self._sampler.start_s + self._sampler.take(count)
        rows = zip(self.bench.absorbance_mau(times_s), self.bench.absorbance_mau(times_s, 280), times_s, strict=True)
        return "".join(
            f"SIG:{1000 * first:.0f},{1000 * second:.0f},0,251,{1000 * (at_s - self._powered_s):.0f}\r"
            for first, second, at_s in rows
        ).encode()
