"""Wire → samples. Another package adds a `Driver` under the entry point group `lcvitals.drivers`."""

from lcvitals.drivers.driver import PRESSURE, Driver, Options, Sample, Signal
from lcvitals.drivers.registry import build_driver
from lcvitals.drivers.wire.link import LinkError, ReplyError
from lcvitals.drivers.wire.recording import ReplayTransport
from lcvitals.drivers.wire.transport import Transport

__all__ = [
    "PRESSURE",
    "Driver",
    "LinkError",
    "Options",
    "ReplayTransport",
    "ReplyError",
    "Sample",
    "Signal",
    "Transport",
    "build_driver",
]
