"""A potential-free start contact, wired between DTR and CTS or DSR of a spare serial port."""

from collections.abc import Collection
from typing import Any, Literal

from lcvitals.drivers.driver import START, Driver, Options, Sample, SignalKind
from lcvitals.drivers.wire.link import LinkError
from lcvitals.drivers.wire.transport import SerialTransport, Transport


class ContactOptions(Options):
    line: Literal["cts", "dsr"] = "dsr"
    active: Literal["closed", "open"] = "closed"


class _ModemLine(SerialTransport):
    """Reads the state of one modem line as a byte, so that it can be recorded like any traffic."""

    def __init__(self, url: str, line: str) -> None:
        super().__init__(url)
        self._line = line

    def open(self) -> None:
        if self._is_socket:  # its lines always read as closed
            raise LinkError("a socket:// port carries no contact; use a serial port")
        super().open()

    def read(self, timeout_s: float) -> bytes:
        return b"1" if getattr(self.port, self._line) else b"0"


class Contact(Driver[ContactOptions]):
    OPTIONS = ContactOptions
    USUAL_RATE_HZ = 50.0  # a start pulse may last only 120 ms
    HIGHEST_RATE_HZ = 200.0

    @classmethod
    def transport(cls, port: str, options: Any) -> Transport:
        return _ModemLine(port, options.line)

    @property
    def kinds(self) -> Collection[SignalKind]:
        return ["start"]

    def identify(self) -> str:
        return f"start contact on {self.options.line.upper()}"

    def poll(self) -> list[Sample]:
        closed = self.link.take() == b"1"
        return [Sample(START, self.clock.seconds(), float(closed == (self.options.active == "closed")))]
