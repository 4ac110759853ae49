"""What a result raises, and what it may clear."""

from datetime import UTC, datetime, timedelta

import pytest

from lcvitals import Check, ExpectedPeak, Peak, Result
from lcvitals.alarms import lifecycle
from lcvitals.alarms.conditions import conditions_of_run, observations_of
from lcvitals.analysis.suitability.limits import gap_over
from lcvitals.history.database import History
from lcvitals.model import Gap
from lcvitals.model.alarm import Observation, Subject

NOW = datetime(2030, 1, 1, tzinfo=UTC)
GAP = Gap(channel="UV", kind="detector", start_min=3.9, end_min=4.1)


def check(metric, status, peak=None, value=None):
    return Check(metric=metric, status=status, peak=peak, value=value, message=f"{metric} {status}")


def peak(name, time, *flags, before=None):
    return Peak(
        name=name, retention_min=time, start_min=0, end_min=9, baseline=(0, 0, 0), flags=flags, peak_before_min=before
    )


def raised(**result):
    return {(each.subject.name, each.subject.part): each.severity for each in conditions_of_run(Result(**result))}


def cleared(subject, **result):
    scopes = (each.scope for each in observations_of(Result(method="m", **result), "lc1", NOW))
    return any(scope and scope.covers(subject) for scope in scopes)


def test_each_figure_raises_its_worst_status():
    checks = [check("plates", status, "a", 1) for status in ("warn", "fail")]
    checks += [check("tailing", "warn", "a", 1), check("k", "pass", "a", 1)]
    assert raised(checks=checks) == {("plates", "a"): "fail", ("tailing", "a"): "warn"}


def test_a_gap_is_one_alarm_for_all_that_it_hid_and_for_nothing_else():
    peaks = (peak("a", 4, "gap"), peak("b", 6, before=4))
    hidden = [check("plates", "fail", "a"), check("resolution", "fail", "b"), check("pressure_bar", "fail")]
    own = [check("plates", "fail", "b"), check("k", "fail", "a", 0.2), check("noise", "fail")]
    expected = dict.fromkeys([("gaps", ""), ("plates", "b"), ("k", "a"), ("noise", "")], "fail")
    assert raised(peaks=peaks, gaps=(GAP,), checks=hidden + own) == expected
    assert ("gaps", "") not in raised(peaks=peaks, checks=hidden)
    assert raised(gaps=(GAP,), checks=[check("gaps", "warn")]) == {("gaps", ""): "warn"}


def test_a_run_clears_only_what_it_looked_at():
    plates, pressure = Subject("check", "plates", "a", "m"), Subject("check", "pressure_bar", "", "m")
    pump = Subject("pump", "pressure_faults")
    assert (cleared(plates, verdict="pass"), cleared(pump, pressure_ripple_percent=1)) == (True, True)
    assert not cleared(plates._replace(method="other"), verdict="pass")
    assert not cleared(plates, verdict="not_evaluated", pressure_ripple_percent=1)
    assert not cleared(pump, verdict="pass")
    assert not cleared(pump, pressure_ripple_percent=1, interrupted=True)
    assert not cleared(plates, verdict="fail", checks=[check("data_lost", "fail", value=20)])
    without_pump = {"verdict": "fail", "gaps": (GAP,), "checks": [check("pressure_bar", "fail")]}
    assert (cleared(pressure, **without_pump), cleared(plates, **without_pump)) == (False, True)


@pytest.mark.parametrize(("time", "is_hidden"), [(3.7, False), (3.73, True), (4.31, True), (4.33, False)])
def test_a_gap_hides_a_peak_whose_window_it_touches(time, is_hidden):
    expected = ExpectedPeak(name="a", retention_min=time, window_percent=5)
    assert [bool(gap_over(expected, Result(channel=each, gaps=(GAP,)))) for each in ("UV", None, "RI")] == [
        is_hidden,
        is_hidden,
        False,
    ]
    assert not gap_over(
        expected, Result(gaps=(Gap(channel="detector signal", kind="pressure", start_min=0, end_min=9),))
    )


def test_a_shelving_is_signed_and_can_be_ended_and_each_alarm_has_its_own_log():
    with History.in_memory() as history, history.writing() as connection:
        for kind in ("folder", "idle"):
            lifecycle.observe(connection, Observation.of("lc1", Subject(kind), "trouble", ""), NOW)
        lifecycle.shelve(connection, 2, NOW, NOW + timedelta(hours=1), "QC", "lunch")
        assert lifecycle.shelve(connection, 2, NOW, NOW, "QC", None).shelved_until is None
        log = [(each.change, each.by, each.note) for each in lifecycle.log_of(connection, 2)]
    assert log == [("raised", None, "trouble"), ("shelved", "QC", "lunch"), ("unshelved", "QC", None)]
