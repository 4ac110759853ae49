"""Pumps as they answer on the wire. They know only the queries, and refuse whatever would change a real one."""

import math
import re

from lcvitals.simulators.server import SimulatedDevice


class _Pump(SimulatedDevice):
    @property
    def bar(self) -> float:
        return max(float(self.bench.pressure_bar(self.now_s)[0]), 0.0)

    @property
    def flow_ml_min(self) -> float:
        return self.bench.sequencer.hplc.flow_ml_min


class SsiPump(_Pump):
    # A # needs no terminator, and drops the half-sent command before it.
    COMMAND = re.compile(rb"(?:[^\r\n#]*(?=#))?(#|[^\r\n#]*[\r\n])")

    def answer(self, command: str) -> str | None:
        if command == "#":
            return None
        psi, flow = round(self.bar * 14.50377), self.flow_ml_min
        fields = {
            "PR": f"{psi}",
            "CC": f"{psi:04},{flow:.2f}",
            "CS": f"{flow:.3f},6000,0000,psi,0,1,0",
            "PU": "psi",
            "RF": "0,0,0",
            "ID": "191017 Version 2.0.8",
            "MF": "MF:10.000",
            "MP": "MP:6000",
            "UP": "UP:6000",
            "LP": "LP:0",
            "LS": "LS:0",
            "GS": "GS:12345",
            "PI": f"{flow:.3f},1,0,0,0,1,0,0,0,0,0,0,0,0,0,0,0",
        }.get(command.upper())
        return "Er/" if fields is None else f"OK,{fields}/"


class AzuraPump(_Pump):
    def answer(self, command: str) -> str:
        value = {
            "PRESSURE?": round(self.bar),
            "FLOW?": round(self.flow_ml_min * 1000),
            "HEADTYPE?": 10,
            "IMOTOR?": 37,
            "ERRORS?": "0,0,0,0,0",
            "PMAX10?": 400,
            "PMIN10?": 0,
        }.get(command)
        return "ERROR:1\r" if value is None else f"{command[:-1]}:{value}\r"


class JascoPump(_Pump):
    hurried = 0
    """How many commands came within the 100 ms that crash a real pump."""
    _last_s = -math.inf

    def answer(self, command: str) -> str:
        self.hurried += self.now_s - self._last_s < 0.1
        self._last_s = self.now_s
        value = {
            "a_press1 load p": round(self.bar / 0.980665),
            "a_flow load p": f"{self.flow_ml_min:.3f}",
            "flowrate load p": f"{self.flow_ml_min:.3f}",
            "a_pmax load p": 400,
            "a_pmin load p": 0,
            "status load p": 1,
            "trouble load p": 0,
        }.get(command)
        return "%%[Error:stack underflow]%%\r\n" if value is None else f"{value}\r\n"
