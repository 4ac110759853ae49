import numpy as np
import pytest
from pytest import approx

import lcvitals
from tests.synthetic import noise, time_axis

TIME = time_axis(10, 2)
SECONDS = TIME * 60
STROKE = np.sin(2 * np.pi * SECONDS / 4.3)
INJECTION = -0.6 * np.exp(-SECONDS / 2)


def dips(*seconds):
    return sum(-0.2 * np.exp(-0.5 * ((SECONDS - at) / 1.5) ** 2) for at in seconds)


def analyze(share, time=TIME):
    values = 100 * (1 + 0.004 * STROKE + share) + noise(TIME.size, 0.05)
    trace = lcvitals.Trace(name="pump", time_min=time, values=values, kind="pressure", unit="bar")
    return lcvitals.analyze(lcvitals.Run(traces=(trace,)))


def test_steady_pressure_ignores_the_injection():
    result = analyze(INJECTION)
    assert (result.pressure_bar, result.pressure_ripple_percent) == (approx(100, abs=0.05), approx(0.8, abs=0.1))
    assert (result.channel, result.peaks, result.verdict) == (None, (), "not_evaluated")


@pytest.mark.parametrize("time_factor", [0.1, 1, 10])
@pytest.mark.parametrize(
    ("share", "faults"),
    [
        (INJECTION, ()),
        (np.interp(TIME, [0, 3, 7, 7.2, 8, 8.3, 10], [0, 0.1, -0.2, -0.5, -0.5, 0, 0]) + INJECTION, ()),
        (dips(300), ()),
        (dips(200, 212, 225, 430), ("air",)),
        (-0.15 * np.maximum(STROKE, 0), ("check_valve",)),
        (-0.15 * np.maximum(STROKE, 0) * (np.abs(TIME - 5) < 1), ("air",)),
    ],
    ids=["injection", "gradient and wash", "one valve switch", "bubbles", "valve", "a burst"],
)
def test_faults_are_told_from_ordinary_changes_on_any_time_scale(share, faults, time_factor):
    assert analyze(share, TIME * time_factor).pressure_faults == faults


def test_a_stopped_pump_has_no_ripple_and_no_fault():
    result = analyze(-1 - 0.004 * STROKE)
    assert (result.pressure_ripple_percent, result.pressure_faults) == (None, ())


def test_a_noisy_sensor_is_no_check_valve():
    assert analyze(noise(TIME.size, 0.017, seed=3)).pressure_faults == ()
