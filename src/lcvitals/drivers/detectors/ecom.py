"""ECOM UV and diode-array detectors."""

import math
import re
from collections.abc import Collection
from functools import partial
from typing import Annotated

from lcvitals.config.section import plausible
from lcvitals.drivers.driver import Driver, Options, Sample, Signal, SignalKind, optional
from lcvitals.drivers.wire.link import ReplyError, parse

_MAU_PER_COUNT = 0.01
_CHANNEL = r"([A-D])([+-]\d{6}):(\w)"
_SPECTRUM = r"(?i).([0-9A-F]{3}).([0-9A-F]{3}).6:((?:[0-9A-F]{6})+):([0-9A-F]{6})"
_LONGEST_SPECTRUM_BITS = 3660 * 10
# No channel can be read while a spectrum is on the line.
_SPECTRA_SHARE = 1 / 3
_LONGEST_RETRY_S = 600.0
_UNDERFLOW, _OVERFLOW, _MINUS = 1 << 23, 1 << 22, 1 << 21
_WAVELENGTHS_EVERY_S = 2


class EcomOptions(Options):
    spectra_rate_hz: Annotated[float, plausible(0.01, 20, "Hz")] | None = None


class Ecom(Driver[EcomOptions]):
    OPTIONS = EcomOptions
    COMMANDS = frozenset({"#DTr", "#SNr", "#WLr", "#ABr", "#SAr"})
    COMMAND_END = "\n"
    BAUD = 115_200
    USUAL_RATE_HZ = 10.0
    HIGHEST_RATE_HZ = 100.0

    _spectrum_due_s = _wavelengths_due_s = -math.inf
    _spectrum_retry_s = 0.0
    _signals: dict[str, Signal]

    @property
    def kinds(self) -> Collection[SignalKind]:
        return ["detector", "spectra"] if self.options.spectra_rate_hz else ["detector"]

    def identify(self) -> str:
        self._learn_wavelengths()
        name, serial = (optional(partial(self._ask, letters)) for letters in ("DT", "SN"))
        return " ".join(filter(None, ("ECOM detector", name, serial and f"no. {serial}")))

    def poll(self) -> list[Sample]:
        if self.clock.seconds() >= self._wavelengths_due_s:  # they can be changed between runs
            optional(self._learn_wavelengths)
        time_s, reply = self.timed(partial(self._ask, "AB"))
        parse(rf"A[+-]\d{{6}}:\w(?:{_CHANNEL}){{0,3}}", reply, "#ABr")
        samples = [
            Sample(self._signals[letter], time_s, int(count) * _MAU_PER_COUNT)
            for letter, count, flag in re.findall(_CHANNEL, reply)
            if flag == "0" and letter in self._signals
        ]
        if self.options.spectra_rate_hz and time_s >= self._spectrum_due_s:
            samples += self._paced_spectrum(1 / self.options.spectra_rate_hz)
        if not samples:
            raise ReplyError(f"the detector marks no reading as valid: {reply!r}")
        return samples

    def _paced_spectrum(self, period_s: float) -> list[Sample]:
        asked_s = self.clock.seconds()
        sample = optional(self._spectrum)
        wait_s = max(period_s, (self.clock.seconds() - asked_s) / _SPECTRA_SHARE, self._spectrum_retry_s)
        # A detector that has no spectra may not answer at all, and each try then costs a timeout.
        self._spectrum_retry_s = 0.0 if sample else min(2 * wait_s, _LONGEST_RETRY_S)
        self._spectrum_due_s = asked_s + wait_s - min(period_s, self.poll_interval_s) / 2
        return [sample] if sample else []

    def _ask(self, letters: str, extra_s: float = 0.0) -> str:
        # Another program may have left a subscription running, so the reply is known by its letters.
        reply = self.link.ask(
            f"#{letters}r", "\n", lambda line: line.startswith(f"{letters}r") or "ERR" in line, extra_s=extra_s
        )
        if "ERR" in reply:
            raise ReplyError(f"the detector refused #{letters}r: {reply[:40]!r}")
        return parse(r"[ -~]*", reply[3:], f"#{letters}r")[0].strip()

    def _learn_wavelengths(self) -> None:
        self._wavelengths_due_s = self.clock.seconds() + _WAVELENGTHS_EVERY_S
        channels = re.findall(r"([A-D])(\d{3})", parse(r"([A-D]\d{3}){1,4}", self._ask("WL"), "#WLr")[0])
        signals: dict[str, Signal] = {}
        for letter, nm in channels:
            taken = any(signal.name == f"{nm}nm" for signal in signals.values())
            signals[letter] = Signal(f"{nm}nm {letter}" if taken else f"{nm}nm", "detector", "mAU", float(nm))
        self._signals = signals

    def _spectrum(self) -> Sample:
        time_s = self.clock.seconds()  # the frame takes far longer to send than to measure
        frame = self._ask("SA", _LONGEST_SPECTRUM_BITS / (self.options.baud or self.BAUD))
        first, last, points, checksum = parse(_SPECTRUM, frame, "#SAr").groups()
        words = [int(word, 16) for word in re.findall(".{6}", points)]
        if sum(points.encode()) != int(checksum, 16) or len(words) != int(last, 16) - int(first, 16) + 1:
            raise ReplyError("a spectrum arrived damaged")
        spectrum = tuple(
            math.nan
            if word & (_UNDERFLOW | _OVERFLOW)
            else (word % _MINUS) * _MAU_PER_COUNT * (-1 if word & _MINUS else 1)
            for word in words
        )
        return Sample(Signal("DAD", "spectra", "mAU", float(int(first, 16))), time_s, 0.0, spectrum)
