"""`lcvitals check` tells what would make every live run fail."""

from pathlib import Path

import pytest

from lcvitals.config import load_config
from lcvitals.model.clock import SystemClock
from lcvitals.service.setup.checkup import check_config
from lcvitals.simulators.laboratory import Bench, Sequencer
from lcvitals.simulators.rig import serve_rig


def problems(method="", instrument="", detector="", has_spectra=True):
    with serve_rig(Bench(Sequencer(), SystemClock(), -60), "ssi", "ecom") as rig:
        device = rig.servers["detector"].device
        if not has_spectra:
            device.answer = lambda command, answer=device.answer: "ERR\n" if command == "#SAr" else answer(command)
        path = Path("lcvitals.toml")
        path.write_text(
            f'[methods.m]\nrun_min = 5\n{method}\n[instruments.lc]\nmethod = "m"\n{instrument}\n'
            + rig.device_lines(detector=detector)
        )
        outcomes = check_config(load_config(path), SystemClock(1 if has_spectra else 4))
        return [f"{each.subject}: {each.message}" for each in outcomes if not each.ok]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"method": 'channel = "220nm"'}, "no detector channel is called '220nm': choose one of '254nm', '280nm'"),
        ({"method": 'channel = "600nm"', "detector": "spectra_rate_hz = 1"}, "600 nm was not recorded"),
        ({"instrument": 'pressure_channel = "PMP1A"'}, "no pressure channel is called 'PMP1A'"),
        ({"detector": "spectra_rate_hz = 1", "has_spectra": False}, "it gives no spectra"),
    ],
)
def test_a_signal_that_the_devices_do_not_give(keys, words):
    (problem,) = problems(**keys)
    assert words in problem


@pytest.mark.parametrize(("channel", "detector"), [("280", ""), ("220nm/4", "spectra_rate_hz = 1")])
def test_a_channel_that_the_analysis_will_find(channel, detector):
    assert problems(method=f'channel = "{channel}"', detector=detector) == []
