"""Conversion to the units used inside: minutes, bar, mAU and mV."""

_MINUTES = {
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten", "minutos", "分", "分钟", "分鐘", "분", "мин"), 1.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "secondes", "秒", "초"), 1 / 60),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1 / 60_000),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 60.0),
}
_BAR = {
    "bar": 1.0,
    "mbar": 0.001,
    "psi": 0.0689476,
    "psig": 0.0689476,
    "mpa": 10.0,
    "kpa": 0.01,
    "pa": 1e-5,
    "atm": 1.01325,
    **dict.fromkeys(("kgf/cm2", "kgf/cm²", "kg/cm2", "kg/cm²", "kgc"), 0.980665),
}
_ML = {"ml": 1.0, "ul": 0.001, "l": 1000.0}
_ML_MIN = {"ml/min": 1.0, "ul/min": 0.001, "l/min": 1000.0, "ml/h": 1 / 60, "l/h": 1000 / 60}
_SIGNALS = {
    "au": ("mAU", 1000.0),
    "mau": ("mAU", 1.0),
    "milliau": ("mAU", 1.0),
    **dict.fromkeys(("uau", "microau"), ("mAU", 0.001)),
    **dict.fromkeys(("v", "volt", "volts"), ("mV", 1000.0)),
    **dict.fromkeys(("mv", "mvolt", "mvolts", "millivolt", "millivolts"), ("mV", 1.0)),
    **dict.fromkeys(("uv", "uvolt", "uvolts", "microvolt", "microvolts"), ("mV", 0.001)),
}


def _key(unit: str) -> str:
    return unit.strip().rstrip(".").casefold().replace("μ", "u").replace(" ", "")


def minutes_per(unit: str) -> float | None:
    """Minutes in one `unit`, or None if it is no unit of time."""
    return None if unit.strip() == "mS" else _MINUTES.get(_key(unit))  # millisiemens, from a conductivity cell


def ml_per(unit: str) -> float | None:
    """Millilitres in one `unit`, or None if it is no unit of volume."""
    return _ML.get(_key(unit))


def ml_min_per(unit: str) -> float | None:
    """mL/min in one `unit`, or None if it is no unit of flow."""
    return _ML_MIN.get(_key(unit))


def bar_per(unit: str) -> float | None:
    """Bar in one `unit`, or None if it is no unit of pressure."""
    return None if unit.strip() == "pA" else _BAR.get(_key(unit))  # picoamperes, from an aerosol detector


def signal_unit(unit: str) -> tuple[str, float]:
    """The unit that a detector signal is kept in, and the factor that takes it there."""
    if unit.strip() in ("UV", "a.u.", "au"):  # ultraviolet and arbitrary units, not µV and absorbance
        return ("" if unit.strip() == "UV" else unit.strip()), 1.0
    return _SIGNALS.get(_key(unit), (unit.strip(), 1.0))
