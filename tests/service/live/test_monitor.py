import time
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from lcvitals.model import ConfigError
from lcvitals.model.clock import SystemClock
from lcvitals.service.events import PeakEluted, RunFinished
from lcvitals.service.live.plans import sole_use
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.laboratory import Sequencer
from tests.live import SHORT, monitored, session


def assert_true_plates(current, result=None, within=0.02):
    named = [peak for peak in (result or current.results[0]).peaks if peak.name]
    assert [peak.plates for peak in named] == approx(
        [p.plates for p in current.bench.injection(1).true_peaks()], rel=within
    )


def test_a_simulated_run_gives_its_known_truth():
    current = monitored(sequencer=Sequencer(), pump="ssi", detector="keysight-34970a")
    (result,), truth = current.results, current.bench.injection(1)
    t0_min = truth.true_peaks()[0].retention_min
    assert (result.verdict, current.alarms) == ("pass", [])
    assert result.t0_min == approx(t0_min, rel=0.002)
    assert result.reduced_velocity == approx(0.15 * 5e-6 / (60 * t0_min * 1e-9), rel=0.005)
    bed_t0_min = 0.15 / truth.velocity_m_s / 60  # the marker also passes the tubing
    assert result.flow_resistance == approx(truth.hplc.flow_resistance * t0_min / bed_t0_min, rel=0.01)
    for peak, true in zip(result.peaks[1:], truth.true_peaks()[1:], strict=True):
        assert (peak.name, peak.k) == (true.name, approx(true.retention_min / t0_min - 1, rel=0.005))
        assert (peak.plates, peak.reduced_plate_height) == approx((true.plates, 30_000 / true.plates), rel=0.01)
    assert list(Path().glob("lcvitals-journal/*/*.jsonl")) == []


@pytest.mark.parametrize(("pump", "detector"), [("knauer-azura", "keysight-34465a"), ("jasco", "ecom")])
def test_each_polled_driver_gives_the_true_plates_and_pressure(pump, detector):
    current = monitored(pump, detector)
    assert_true_plates(current)
    assert current.results[0].pressure_bar == approx(current.bench.injection(1).pressure_bar, abs=0.6)
    assert not getattr(current.servers["pump"].device, "hurried", 0)


def test_a_streaming_digitiser_is_detector_pressure_and_start_at_once():
    inputs = "pressure = { channel = 1, gain = 500 }, start_bit = 0"
    with session(
        None,
        "dataq-di2108",
        clock=SystemClock(20),
        delay_s=30,
        keys='trigger = "edge"',
        edit=lambda text: text.replace("offset_v = 0.05 }", f"offset_v = 0.05 }}, {inputs}"),
    ) as current:
        current.monitor.run()
    assert_true_plates(current)
    assert current.results[0].pressure_bar == approx(current.bench.injection(1).pressure_bar, abs=0.2)


def test_a_line_device_started_by_the_pressure_dip():
    with session(
        "ssi",
        "lines",
        clock=SystemClock(8),
        delay_s=15,
        keys='trigger = "pressure-dip"',
        sequencer=Sequencer(replace(SHORT, run_min=2.4)),
    ) as current:
        current.monitor.run()
    (_, toluene), (_, true) = current.results[0].peaks, current.bench.injection(1).true_peaks()
    assert toluene.plates == approx(true.plates, rel=0.02)


def test_spectra_give_purity():
    current = monitored(
        None, "ecom", edit=lambda text: text.replace("rate_hz = 10", "rate_hz = 10, spectra_rate_hz = 2")
    )
    assert current.results[0].peaks[1].purity == approx(1, abs=0.003)


@pytest.mark.parametrize("trigger", ["edge", "pressure-dip", "manual"])
def test_a_run_starts_at_the_injection_and_keeps_a_little_from_before(trigger):
    sequencer, before = Sequencer(SHORT, cycle_min=2.8), []

    def with_start(text):
        return text.replace("offset_v = 0.05 }", "offset_v = 0.05 }, start = { channel = 103 }")

    with session(sequencer=sequencer, runs=2, delay_s=20.04, keys=f'trigger = "{trigger}"', edit=with_start) as current:
        recorder, actions = current.monitor.stations[0].recorder, current.bench.clock.actions
        if trigger == "manual":
            actions[20.04] = actions[188.04] = recorder.start_now
        actions[60] = lambda: before.append(recorder.snapshot().detector().time_min[0])
        current.monitor.run()
    assert before == [approx(-0.1, abs=0.005)]
    true_t0_min = current.bench.injection(1).true_peaks()[0].retention_min
    assert [result.t0_min for result in current.results] == approx([true_t0_min] * 2, abs=0.3 / 60)


def test_a_pump_unplugged_mid_run_leaves_a_gap_and_the_peaks_intact():
    with session() as current:
        current.fail_link("pump", "disconnect", 50, 70)
        current.monitor.run()
    (gap,) = current.results[0].gaps
    assert (gap.channel, gap.start_min * 60, 70 <= gap.end_min * 60 < 90) == ("pressure", approx(50, abs=1), True)
    assert [alarm[:2] for alarm in current.alarms] == [("raised", "live:silent:pump"), ("cleared", "live:silent:pump")]
    assert current.results[0].verdict == "pass"
    assert_true_plates(current, within=0.01)


def test_a_gap_in_a_peak_fails_its_limits_and_gives_no_number():
    with session("ssi", "ecom") as current:
        current.fail_link("detector", "disconnect", 126, 127)
        current.monitor.run()
    toluene = current.results[0].peaks[-1]
    assert (toluene.flags, toluene.plates, current.results[0].verdict) == (("gap",), None, "fail")
    assert [key for _, key, _ in current.alarms] == ["check:test-mix:gaps:"]


@pytest.mark.parametrize("role", ["detector", "pump"])
def test_a_lost_link_is_not_blamed_on_the_sample_or_the_column(role):
    with session("ssi", "ecom", sequencer=Sequencer(replace(SHORT, run_min=2.8))) as current:
        current.fail_link(role, "disconnect", 60 if role == "detector" else 0, 1000)
        current.monitor.run()
    assert [key for _, key, _ in current.alarms] == [f"live:silent:{role}", "check:test-mix:gaps:"]
    (result,) = current.results
    assert result.verdict == "fail"
    assert any("toluene was not recorded" in check.message for check in result.checks) == (role == "detector")


def test_figures_and_a_failed_limit_come_during_the_run_and_alarm_once():
    current = monitored(sequencer=Sequencer(replace(SHORT, run_min=2.8), [Fault("blocked_frit")]), runs=2)
    first_end = next(index for index, event in enumerate(current.events) if isinstance(event, RunFinished))
    uracil, toluene = (event for event in current.events[:first_end] if isinstance(event, PeakEluted))
    final = current.results[0]
    assert uracil.so_far.flow_resistance == approx(final.flow_resistance, rel=0.01)
    assert (toluene.peak.k, toluene.peak.plates) == approx((final.peaks[1].k, final.peaks[1].plates), rel=0.002)
    ((change, key, at_s),) = current.alarms
    assert (change, key, at_s < 50) == ("raised", "check:test-mix:flow_resistance:", True)


@pytest.mark.parametrize(
    ("fault", "keys", "key", "within_s"),
    [
        (Fault("blocked_frit", size=0.1), "alarms = { pressure_max_bar = 25, delay_s = 5 }", "live:pressure_high", 9),
        (Fault("leak", size=0.1), "alarms = { pressure_min_bar = 30, delay_s = 5 }", "live:pressure_low", 6),
        (Fault("air"), "", "pump:pressure_faults:", 140),
        (Fault("overload", size=5), "", "live:saturated:signal", 33),
        (Fault("leak", size=3), "", "check:test-mix:retention_min:uracil", 45),
    ],
)
def test_alarms_during_the_run(fault, keys, key, within_s):
    current = monitored(sequencer=Sequencer(SHORT, [fault]), keys=keys)
    (raised_s,) = (at_s for change, found, at_s in current.alarms if (change, found) == ("raised", key))
    assert raised_s <= within_s


def test_stopping_keeps_the_run_in_progress():
    with session(runs=None) as current:
        current.bench.clock.actions[60] = current.monitor.stopping.set
        current.monitor.run()
    (result,) = current.results
    assert (result.interrupted, result.verdict, result.peaks[0].name) == (True, "not_evaluated", "uracil")


def test_a_run_that_cannot_be_analysed_waits_in_the_journal():
    current = monitored(edit=lambda text: text.replace("run_min", 'channel = "FLD"\nrun_min'))
    assert [alarm[1] for alarm in current.alarms] == ["unusable:run"]
    assert [result.verdict for result in monitored().results] == ["pass", "pass"]


def test_slow_analysis_does_not_stall_sampling(monkeypatch):
    monkeypatch.setattr("lcvitals.service.live.progress.Progress.update", lambda *_: (time.sleep(1), ([], []))[1])
    with session(
        "ssi", "keysight-34970a", clock=SystemClock(), sequencer=Sequencer(replace(SHORT, run_min=0.05, compounds=()))
    ) as current:
        current.monitor.run()
    assert current.results[0].gaps == ()


def test_only_one_process_may_use_an_instrument():
    with session() as current, sole_use(current.monitor.stations[0].plan), pytest.raises(ConfigError, match="already"):
        current.monitor.run()
