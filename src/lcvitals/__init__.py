"""The vital signs of an HPLC.

run = lcvitals.read("run.txt")
result = lcvitals.analyze(run)
"""

from lcvitals.config import Column, ExpectedPeak, Instrument, Limit, Method, load_calibration, load_config
from lcvitals.formats import read
from lcvitals.model import (
    Check,
    ConfigError,
    HistoryError,
    IncompleteFileError,
    InputError,
    LcvitalsError,
    Peak,
    ReadError,
    Result,
    Run,
    Spectra,
    Trace,
)
from lcvitals.service.analyzer import analyze
from lcvitals.service.queries.tables import read_history

__version__ = "0.1.0"

__all__ = [
    "Check",
    "Column",
    "ConfigError",
    "ExpectedPeak",
    "HistoryError",
    "IncompleteFileError",
    "InputError",
    "Instrument",
    "LcvitalsError",
    "Limit",
    "Method",
    "Peak",
    "ReadError",
    "Result",
    "Run",
    "Spectra",
    "Trace",
    "analyze",
    "load_calibration",
    "load_config",
    "read",
    "read_history",
]
