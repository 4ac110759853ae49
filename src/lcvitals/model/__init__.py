"""Plain data that every other layer shares."""

from lcvitals.model.errors import (
    ConfigError,
    DeviceError,
    HistoryError,
    HistoryUnavailableError,
    IncompleteFileError,
    InputError,
    LcvitalsError,
    ReadError,
)
from lcvitals.model.result import Check, Peak, Result, Spectrum, Status, Verdict
from lcvitals.model.run import Gap, Run, VendorPeak
from lcvitals.model.trace import Array, Kind, Spectra, Trace

__all__ = [
    "Array",
    "Check",
    "ConfigError",
    "DeviceError",
    "Gap",
    "HistoryError",
    "HistoryUnavailableError",
    "IncompleteFileError",
    "InputError",
    "Kind",
    "LcvitalsError",
    "Peak",
    "ReadError",
    "Result",
    "Run",
    "Spectra",
    "Spectrum",
    "Status",
    "Trace",
    "VendorPeak",
    "Verdict",
]
