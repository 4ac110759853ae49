"""Jasco PU-4180 and PU-2080."""

from typing import Any

from lcvitals.drivers.driver import Options
from lcvitals.drivers.pumps.pump import Pump
from lcvitals.drivers.wire.link import parse
from lcvitals.drivers.wire.transport import FlowControl, SerialTransport, Transport

_BAR_PER_KGF_CM2 = 0.980665


class JascoOptions(Options):
    flow_control: FlowControl = "none"


class Jasco(Pump[JascoOptions]):
    OPTIONS = JascoOptions
    COMMANDS = frozenset({"a_press1 load p", "a_flow load p", "a_pmax load p"})
    BAUD = 4800
    USUAL_RATE_HZ = 1.0
    HIGHEST_RATE_HZ = 4.0
    PAUSE_S = 0.12  # commands that come faster are reported to crash the pump

    @classmethod
    def transport(cls, port: str, options: Any) -> Transport:
        return SerialTransport(port, baud=options.baud or cls.BAUD, stop_bits=2, flow_control=options.flow_control)

    def identify(self) -> str:
        limit = self._load("a_pmax", r"\d{1,4}")
        return f"Jasco pump, pressure limit {limit:g} kgf/cm²"

    def pressure_bar(self) -> float:
        return self._load("a_press1", r"-?\d{1,4}") * _BAR_PER_KGF_CM2

    def flow_ml_min(self) -> float:
        # Replies do not name their query: only the decimal point tells a flow from a pressure.
        return self._load("a_flow", r"\d{1,3}\.\d+")

    def _load(self, variable: str, number: str) -> float:
        command = f"{variable} load p"
        # Lines such as %%[Program is Busy]%% can come before the value.
        reply = self.ask(command, "\n", lambda line: bool(line) and "%%" not in line)
        return float(parse(number, reply, command)[0])
