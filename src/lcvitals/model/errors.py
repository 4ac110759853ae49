"""The errors that lcvitals raises on purpose. Each message is one line, fit to show a chemist."""


class LcvitalsError(Exception):
    """Base of every error below."""


class InputError(LcvitalsError, ValueError):
    """The data or the arguments cannot be used."""


class ConfigError(InputError):
    """A setting is wrong."""


class ReadError(InputError):
    """A file cannot be read as a run."""


class IncompleteFileError(ReadError):
    """A file is cut short, or is still being written."""


class HistoryError(LcvitalsError):
    """The database cannot be used."""


class HistoryUnavailableError(HistoryError):
    """The database cannot be reached or written for now; it is worth trying again."""


class DeviceError(LcvitalsError):
    """An instrument gave no usable answer."""
