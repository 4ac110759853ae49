"""Teledyne SSI pumps."""

import math
from typing import Literal

from lcvitals.drivers.driver import Options
from lcvitals.drivers.pumps.pump import Pump
from lcvitals.drivers.wire.link import ReplyError, parse
from lcvitals.model import units

_UNITS = r"(?i)psi|bar|MPa"


class SsiOptions(Options):
    pressure_unit: Literal["psi", "bar", "MPa"] = "psi"
    """For the older line, which has no query for it."""


class Ssi(Pump[SsiOptions]):
    OPTIONS = SsiOptions
    COMMANDS = frozenset({"ID", "PU", "PR", "CC", "#"})
    PAUSE_S = 0.015

    _unit = "psi"
    _can_ask_unit = False
    _last_number = math.nan

    def identify(self) -> str:
        firmware = self._fields("ID")
        reply = self.ask("PU", "/")
        # Only a clear refusal means the older line: a guess after a garbled reply could be 14 times off.
        self._can_ask_unit, self._last_number = reply != "Er", math.nan
        if self._can_ask_unit:
            self._unit = parse(_UNITS, reply.removeprefix("OK,"), "PU")[0]
        else:
            self.link.send("#", end="")
            self._unit = self.options.pressure_unit
        return f"SSI pump {firmware}, {'reading' if self._can_ask_unit else 'assumed to read'} in {self._unit}"

    def pressure_bar(self) -> float:
        reply = self._fields("PR")
        number = float(parse(r"-?\d{1,5}(\.\d{1,3})?", reply, "PR")[0])
        # The unit can be changed on the keypad, and the number then jumps at least tenfold.
        if self._can_ask_unit and number > 0 and (number > 3 * self._last_number or 3 * number < self._last_number):
            unit = self._unit
            self._unit = parse(_UNITS, self._fields("PU"), "PU")[0]
            if self._unit != unit:
                raise ReplyError("the pump's unit has just been changed")
        if "." in reply and self._unit == "psi" and not self._can_ask_unit:  # psi come as whole numbers
            raise ReplyError(f"a pressure of {reply} is not in psi; compare with the display, and set pressure_unit")
        self._last_number = number
        return number * (units.bar_per(self._unit) or math.nan)

    def flow_ml_min(self) -> float:
        return float(parse(r"-?[\d.]+,(\d+\.\d+)", self._fields("CC"), "CC")[1])

    def _fields(self, command: str) -> str:
        reply = self.ask(command, "/")
        if reply == "Er":
            self.link.send("#", end="")  # empties the pump's command buffer
            raise ReplyError(f"the pump refused {command}")
        return parse(r"OK,([ -~]+)", reply, command)[1].strip()
