"""Each fault must move the figures as the troubleshooting literature says."""

from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from pytest import approx

import lcvitals
from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.faults import CAUSES, Fault, condition_in
from lcvitals.simulators.hplc import Hplc
from lcvitals.simulators.laboratory import Sequencer
from lcvitals.simulators.rig import config_text

FAULT_PATTERNS = {
    "blocked_frit": "φ+ t0= k= N=",
    "void": "pressure= k= N- tailing+",
    "phase_loss": "pressure= t0= k-",
    "fouling": "φ+ N- tailing+",
    "leak": "pressure- t0+ k= φ=",
    "air": "t0+ k=",
    "check_valve": "pressure- t0+ ripple+",
    "wrong_eluent": "t0= k- N=",
    "temperature": "pressure- t0= k-",
    "lamp": "noise+ area= N=",
    "overload": "area+ N- tailing+",
    "extra_column": "pressure= early_N-",
}


@cache
def result_with(*causes):
    injection = Sequencer(Hplc(run_min=9), [Fault(cause) for cause in causes]).injection(1)
    with TemporaryDirectory() as folder:
        Path(folder, "lcvitals.toml").write_text(config_text(Hplc(), ""))
        Path(folder, "run.txt").write_text(labsolutions_text(injection, "SST", datetime(2030, 1, 1)))
        return lcvitals.analyze(lcvitals.read(Path(folder, "run.txt")), config=Path(folder, "lcvitals.toml"))


def figures(result):
    early, late = result.peaks[0], result.peaks[-1]
    run = {"φ": result.flow_resistance, "t0": result.t0_min, "pressure": result.pressure_bar, "noise": result.noise}
    peaks = {"k": late.k, "N": late.plates, "tailing": late.tailing, "area": late.area, "early_N": early.plates}
    return run | peaks | {"ripple": result.pressure_ripple_percent}


@pytest.mark.parametrize("cause", CAUSES)
def test_signature(cause):
    healthy, faulty = figures(result_with()), figures(result_with(cause))
    for figure in FAULT_PATTERNS[cause].split():
        change = faulty[figure[:-1]] / healthy[figure[:-1]] - 1
        assert {"+": change > 0.005, "-": change < -0.01, "=": abs(change) < 0.03}[figure[-1]], (figure, change)
    assert result_with(cause).pressure_faults == ((cause,) if cause in ("air", "check_valve") else ())


def test_a_fault_can_come_suddenly_or_gradually():
    sudden, gradual = (Fault.parse(text) for text in ("blocked_frit@3", "blocked_frit@3-6=2"))
    assert [condition_in(run, [sudden]).frit_resistance for run in (2, 3, 9)] == approx([0, 0.8, 0.8])
    assert [condition_in(run, [gradual]).frit_resistance for run in (2, 3, 6, 9)] == approx([0, 0.4, 1.6, 1.6])
    with pytest.raises(lcvitals.InputError, match="blocked_frit"):
        Fault.parse("frit")
