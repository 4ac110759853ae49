"""Bytes to and from a device. A transport opens only the port that it is given, and never looks for others."""

import time
from contextlib import suppress
from typing import Any, Protocol


class Transport(Protocol):
    """Any method may raise anything when the link is lost: the libraries below differ by platform."""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting up to `timeout_s` for the first byte."""


_SERIAL_WAIT_S = 0.02
_WRITE_TIMEOUT_S = 2.0
_MOST_BYTES = 65_536


class SerialTransport:
    """A serial port, or any pyserial URL such as socket://host:port."""

    def __init__(self, url: str, *, baud: int = 9600, stop_bits: int = 1, flow_control: str = "none") -> None:
        self._url = url
        self._settings: dict[str, Any] = {
            "baudrate": baud,
            "stopbits": stop_bits,
            "xonxoff": flow_control == "xon-xoff",
            "rtscts": flow_control == "rts-cts",
        }
        self.port: Any = None

    def open(self) -> None:
        import serial

        self.port = serial.serial_for_url(
            self._url,
            timeout=_SERIAL_WAIT_S,
            write_timeout=_WRITE_TIMEOUT_S,
            exclusive=True,
            **self._settings,
        )

    def close(self) -> None:
        port, self.port = self.port, None
        if port is not None:
            # pyserial leaves a socket open if its peer has gone.
            connection = getattr(port, "_socket", None)
            port.close()
            if connection is not None:
                connection.close()

    def write(self, data: bytes) -> None:
        self.port.write(data)

    def read(self, timeout_s: float) -> bytes:
        if self._url.startswith("socket://"):
            # A socket reports one waiting byte however many wait, but changing its timeout is free.
            self.port.timeout = timeout_s
            first: bytes = self.port.read(1)
            self.port.timeout = 0
            return first and first + bytes(self.port.read(_MOST_BYTES))
        # Changing a real port's timeout sets the whole port up again.
        deadline = time.perf_counter() + timeout_s
        while not (waiting := self.port.in_waiting):
            if time.perf_counter() >= deadline:
                return b""
            if first := bytes(self.port.read(1)):
                return first
        return bytes(self.port.read(waiting))


class VisaTransport:
    """A VISA resource whose replies are lines."""

    def __init__(self, name: str, *, library: str = "@py", baud: int | None = None) -> None:
        self._name, self._library, self._baud = name, library, baud
        self._resource: Any = None

    def open(self) -> None:
        import pyvisa

        # The manager is shared by every resource in the process, so it is never closed.
        manager = pyvisa.ResourceManager(self._library)
        self._resource = manager.open_resource(self._name, open_timeout=2000)
        self._resource.read_termination = "\n"
        if self._baud:
            self._resource.baud_rate = self._baud

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(OSError):
                resource.close()

    def write(self, data: bytes) -> None:
        self._resource.write_raw(data)

    def read(self, timeout_s: float) -> bytes:
        """A timeout raises, and so ends the link: VISA drops the part that had arrived.

        The rest of "+1.2345" would otherwise be read next, as the number 45.
        """
        if timeout_s <= 0:
            return b""
        self._resource.timeout = timeout_s * 1000
        return bytes(self._resource.read_raw())
