import pytest
from pytest import approx

from lcvitals.model import units

# NIST SP 811, appendix B, in pascals.
PASCALS = {"bar": 1e5, "mbar": 100, "MPa": 1e6, "kPa": 1e3, "Pa": 1, "atm": 101_325, "psi": 6894.757, "psig": 6894.757}
PASCALS |= dict.fromkeys(("kgf/cm2", "kgf/cm²", "kg/cm2", "kg/cm²", "KGC"), 98_066.5)
SECONDS = dict.fromkeys(("min", "mins", "Min.", "minute", "Minutes", "Minuten", "minutos"), 60)
SECONDS |= dict.fromkeys(("s", "sec", "secs", "second", "seconds", "Sek.", "Sekunden", "secondes"), 1)
SECONDS |= dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 0.001)
SECONDS |= dict.fromkeys(("h", "hr", "hour", "hours"), 3600)


@pytest.mark.parametrize("unit", PASCALS)
def test_pressures(unit):
    assert units.bar_per(unit) == approx(PASCALS[unit] / 1e5, rel=1e-6)


@pytest.mark.parametrize("unit", SECONDS)
def test_times(unit):
    assert units.minutes_per(f" {unit} ") == approx(SECONDS[unit] / 60, rel=1e-9)


@pytest.mark.parametrize(
    ("unit", "kept_in", "factor"),
    [
        *[("AU", "mAU", 1e3), ("mAU", "mAU", 1), ("m AU", "mAU", 1), ("µAU", "mAU", 1e-3)],
        *[("V", "mV", 1e3), ("Volts", "mV", 1e3), ("mV", "mV", 1), ("μV", "mV", 1e-3), ("uV", "mV", 1e-3)],
        *[("UV", "", 1), ("a.u.", "a.u.", 1), ("au", "au", 1), (" nRIU ", "nRIU", 1)],
    ],
)
def test_signals(unit, kept_in, factor):
    assert units.signal_unit(unit) == (kept_in, factor)


def test_other_units_are_neither():
    assert (units.bar_per("pA"), units.bar_per("mAU"), units.minutes_per("mL")) == (None, None, None)
