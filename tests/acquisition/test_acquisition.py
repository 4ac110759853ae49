import math

import numpy as np
import pytest
from pytest import approx

from lcvitals.acquisition import journal
from lcvitals.acquisition.buffer import RunBuffer
from lcvitals.acquisition.guards import Guards
from lcvitals.acquisition.recorder import Recorder
from lcvitals.acquisition.triggers import Edge, PressureDip
from lcvitals.config import AlarmSettings, Instrument, Method
from lcvitals.drivers import PRESSURE, Sample, Signal
from lcvitals.drivers.driver import START as START_SIGNAL
from lcvitals.model import ReadError
from lcvitals.model.clock import VirtualClock
from tests.live import START


def fired(trigger, signal, values, step_s=0.1):
    times = (trigger.feed(Sample(signal, index * step_s, value)) for index, value in enumerate(values))
    return [time for time in times if time is not None]


def test_an_edge_fires_once_however_the_contact_bounces():
    assert fired(Edge(), START_SIGNAL, [1, 1, *[0] * 30, 1, 0, 1, 1, 0, *[0] * 30, 1]) == approx([3.15, 6.65])


def test_a_pump_that_stops_is_no_injection():
    assert fired(PressureDip(5), PRESSURE, [100] * 10 + [80, 90] + [100] * 10, 1) == [9.5]
    assert fired(PressureDip(5), PRESSURE, [100] * 10 + [0] * 60 + [100] * 10, 1) == []


@pytest.mark.parametrize(("after", "starts"), [([78, 84], [19.5]), ([88, 88], [])], ids=["injection", "leak alone"])
def test_the_injection_that_opens_a_leak_is_not_lost(after, starts):
    assert fired(PressureDip(5), PRESSURE, [100] * 20 + after + [88] * 30, 1) == starts


def test_a_dip_at_every_stroke_is_no_injection():
    assert fired(PressureDip(5), PRESSURE, [100, 100, 100, 93] * 30, 1) == []


def test_a_wavelength_changed_before_the_injection_leaves_no_stub_to_analyse():
    old, new, second = (Signal(name, "detector", "mAU") for name in ("254nm", "230nm", "280nm"))
    buffer = RunBuffer(START)
    for time_s in range(-3, 60):
        buffer.add([Sample(old if time_s < 0 else new, time_s, 0), Sample(second, time_s, 0)])
    assert buffer.to_run().detector().name == "230nm"


def changes(pressures, **settings):
    guards, seen = Guards(AlarmSettings(**settings), Method()), [(0, [])]
    for second, bar in enumerate(pressures):
        guards.feed([Sample(PRESSURE, second, bar)], second)
        if (keys := [condition.subject.key for condition in guards.conditions([], second, None)]) != seen[-1][1]:
            seen.append((second, keys))
    return seen[1:]


def test_ripple_across_a_limit_alarms_once_and_a_blip_not_at_all():
    assert changes([190] * 5 + [250] * 3 + [190] * 20, pressure_max_bar=200, delay_s=5) == []
    rippling = [201, 199] * 30 + [190] * 10
    assert changes(rippling, pressure_max_bar=200, delay_s=5) == [(10, ["live:pressure_high"]), (64, [])]
    assert changes([199] * 5 + [201] + [199] * 20 + [201] + [199] * 5, pressure_max_bar=200, delay_s=5) == []


def test_falling_pressure():
    assert changes([100] * 60 + [70] * 20 + [100] * 20) == [(70, ["live:pressure_falling"]), (90, [])]


def written_journal(folder):
    book = journal.Journal(folder, START)
    for second in range(10):
        spectrum = Sample(Signal("DAD", "spectra", "mAU", 200.0), second, 0.0, (1.0, math.nan, second))
        book.add([Sample(PRESSURE, second, 100 + second), spectrum])
    book.close(9.5, interrupted=False)
    return book.path


def test_a_journal_cut_anywhere_gives_back_all_but_its_last_line(tmp_path):
    path = written_journal(tmp_path)
    whole = journal.recover(path)
    assert (whole.interrupted, whole.acquired, list(whole.spectra.wavelength_nm)) == (False, START, [200, 202])
    data = path.read_bytes()
    for size in range(0, len(data) - 2, 7):
        path.write_bytes(data[:size] + bytes(20))
        run, lines = journal.recover(path), data[:size].count(b"\n") - 1
        assert (list(run.pressure().values) if run else []) == (list(range(100, 100 + lines)) if lines > 1 else [])
        assert run is None or run.interrupted


def test_a_newer_journal_is_refused(tmp_path):
    path = written_journal(tmp_path)
    path.write_bytes(path.read_bytes().replace(b'"journal":1', b'"journal":2'))
    with pytest.raises(ReadError, match="newer"):
        journal.recover(path)


def test_a_journal_that_cannot_be_written_does_not_stop_the_run(tmp_path):
    (tmp_path / "file").touch()
    clock, runs = VirtualClock(START), []
    recorder = Recorder(Instrument(), 10, clock, lambda run, _: runs.append(run), tmp_path / "file" / "journal")
    for _ in range(35):
        recorder.feed([Sample(PRESSURE, clock.seconds(), clock.seconds())])
        clock.sleep(1)
    assert recorder.journal_problem
    assert list(np.concatenate([run.pressure().values for run in runs])) == list(range(30))


def test_memory_stays_bounded_between_runs():
    clock = VirtualClock(START)
    recorder = Recorder(Instrument(trigger="manual"), 600, clock, print)
    for _ in range(20_000):
        recorder.feed([Sample(PRESSURE, clock.seconds(), 100)])
        clock.sleep(1)
    assert len(recorder._recent) < 60
