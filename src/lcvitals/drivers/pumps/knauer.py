"""Knauer Azura P 4.1S, over RS-232 or TCP."""

from typing import Annotated

from lcvitals.config.section import plausible
from lcvitals.drivers.driver import Options
from lcvitals.drivers.pumps.pump import Pump
from lcvitals.drivers.wire.link import ReplyError, parse

# Twice what the pump is made for, so that a real overpressure is still read.
_HIGHEST_BAR = 800


class AzuraOptions(Options):
    bar_per_count: Annotated[float, plausible(0.01, 10, "bar")] = 1.0
    """The manual's scale. One public client takes 0.1, so compare with the display once."""


class KnauerAzura(Pump[AzuraOptions]):
    OPTIONS = AzuraOptions
    COMMANDS = frozenset({"HEADTYPE?", "PRESSURE?", "FLOW?"})

    def identify(self) -> str:
        head_ml = self._number("HEADTYPE", r" ?(?:mL)?")
        return f"Knauer Azura pump, {head_ml:g} mL head"

    def pressure_bar(self) -> float:
        bar = self._number("PRESSURE") * self.options.bar_per_count
        if bar > _HIGHEST_BAR:
            raise ReplyError(f"this pump cannot make {bar:.0f} bar; compare with its display, and set bar_per_count")
        return bar

    def flow_ml_min(self) -> float:
        return self._number("FLOW") / 1000

    def _number(self, name: str, suffix: str = "") -> float:
        return float(parse(rf"{name}: ?(-?\d{{1,5}}){suffix}", self.ask(f"{name}?", "\r"), f"{name}?")[1])
