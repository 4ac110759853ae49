"""Teledyne SSI pumps."""

import math
from typing import Literal

from lcvitals.drivers.driver import Options, Sample, optional
from lcvitals.drivers.link import ReplyError, parse
from lcvitals.drivers.pump import Pump
from lcvitals.model import units

_UNIT_EVERY_S = 10


class SsiOptions(Options):
    pressure_unit: Literal["psi", "bar", "MPa"] = "psi"
    """For the older line, which has no query for it."""


class Ssi(Pump[SsiOptions]):
    OPTIONS = SsiOptions
    COMMANDS = frozenset({"ID", "PU", "PR", "CC", "#"})

    _unit = "psi"
    _unit_due_s = math.inf

    def identify(self) -> str:
        firmware = self._ask("ID")
        reply = self.link.ask("PU", "/")
        # Only a clear refusal means the older line: a guess after a garbled reply could be 14 times off.
        if reply == "Er":
            self.link.send("#", end="")
            self._unit, self._unit_due_s = self.options.pressure_unit, math.inf
        else:
            self._learn_unit(reply.removeprefix("OK,"))
        return f"SSI pump {firmware}, reading in {self._unit}"

    def poll(self) -> list[Sample]:
        # The unit can be changed on the keypad.
        if self.clock.seconds() >= self._unit_due_s:
            optional(lambda: self._learn_unit(self._ask("PU")))
        return super().poll()

    def pressure_bar(self) -> float:
        number = r"-?\d{1,5}" if self._unit.casefold() == "psi" else r"-?\d{1,4}(\.\d{1,3})?"
        return float(parse(number, self._ask("PR"), "PR")[0]) * (units.bar_per(self._unit) or math.nan)

    def flow_ml_min(self) -> float:
        return float(parse(r"-?[\d.]+,(\d+\.\d+)", self._ask("CC"), "CC")[1])

    def _learn_unit(self, reply: str) -> None:
        self._unit = parse(r"(?i)psi|bar|MPa", reply, "PU")[0]
        self._unit_due_s = self.clock.seconds() + _UNIT_EVERY_S

    def _ask(self, command: str) -> str:
        reply = self.link.ask(command, "/")
        if reply == "Er":
            self.link.send("#", end="")  # empties the pump's command buffer
            raise ReplyError(f"the pump refused {command}")
        return parse(r"OK,([ -~]+)", reply, command)[1].strip()
