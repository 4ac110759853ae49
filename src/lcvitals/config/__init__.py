"""The settings file, and the checked objects that it becomes."""

from lcvitals.config.calibration import Calibration, Curve, load_calibration
from lcvitals.config.column import Column
from lcvitals.config.file import DEFAULT_PATH, Config, Notification, Setup, load_config
from lcvitals.config.instrument import AlarmSettings, Device, FileSettings, Instrument
from lcvitals.config.limits import Limit
from lcvitals.config.method import ExpectedPeak, Method

__all__ = [
    "DEFAULT_PATH",
    "AlarmSettings",
    "Calibration",
    "Column",
    "Config",
    "Curve",
    "Device",
    "ExpectedPeak",
    "FileSettings",
    "Instrument",
    "Limit",
    "Method",
    "Notification",
    "Setup",
    "load_calibration",
    "load_config",
]
