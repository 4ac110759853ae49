from datetime import UTC, datetime, timedelta

import pytest

from lcvitals.alarms import lifecycle, outbox
from lcvitals.config import Notification
from lcvitals.history.database import History
from lcvitals.history.migrations.versions.v0002_alarm_subjects import _subject
from lcvitals.model.alarm import AlarmCondition, Observation, Scope, Subject

NOW = datetime(2030, 1, 1, tzinfo=UTC)
PLATES = Subject("check", "plates", "a", "assay")
REPORT = Subject("report", "failed")
RELEASED_KEYS = {
    "check:a:b:plates:c:d": Subject("check", "plates", "c:d", "a:b"),
    "check::gaps:": Subject("check", "gaps"),
    "replicates:m:area_rsd_percent:p": Subject("replicates", "area_rsd_percent", "p", "m"),
    "pump:pressure_faults:": Subject("pump", "pressure_faults"),
    "health:lot: 7": Subject("health", part="lot: 7"),
    "live:saturated:UV: 1": Subject("live", "saturated", "UV: 1"),
    "live:pressure_high": Subject("live", "pressure_high"),
    "worker:folder watch:crashed": Subject("worker", "crashed", "folder watch"),
    "history:down": Subject("history", "down"),
}


@pytest.fixture
def connection():
    with History.in_memory() as history, history.writing() as connection:
        yield connection


def see(connection, severity, *, hours_ago=0.0, scope=Scope("check", "assay"), **about):  # noqa: B008
    """The changes that a run causes, which shows the plates at this severity."""
    found = (AlarmCondition(subject=PLATES, severity=severity, message=f"{severity}!", action=""),) * bool(severity)
    seen = Observation(instrument="lc1", scope=scope, conditions=found, as_of=NOW - timedelta(hours=hours_ago), **about)
    return [event.change for event in lifecycle.observe(connection, seen, NOW)]


@pytest.mark.parametrize("key", RELEASED_KEYS)
def test_a_released_key_becomes_fields_and_reads_as_before(key):
    assert (Subject(**_subject(key)), RELEASED_KEYS[key].key) == (RELEASED_KEYS[key], key)


def test_severity_rises_aloud_and_falls_quietly(connection):
    changes = [see(connection, severity) for severity in ("warn", "warn", "fail", "fail", "warn", None, None, "warn")]
    assert changes == [["raised"], [], ["escalated"], [], [], ["cleared"], [], ["raised"]]
    assert [entry.change for entry in lifecycle.log_of(connection)] == [
        "raised",
        "escalated",
        "eased",
        "cleared",
        "raised",
    ]


def test_a_glance_neither_softens_nor_clears(connection):
    see(connection, "fail")
    assert see(connection, "warn", scope=None) == see(connection, None, scope=None) == []
    assert [(alarm.severity, alarm.is_active) for alarm in lifecycle.listed(connection)] == [("fail", True)]


def test_an_alarm_names_the_latest_run_that_showed_it(connection):
    for run_id in (1, 2):
        see(connection, "fail", run_id=run_id)
    assert lifecycle.listed(connection)[0].run_id == 2


@pytest.mark.parametrize(
    ("severity", "hours_ago", "is_news", "expected"),
    [
        ("fail", 167, True, ["raised", "cleared"]),
        ("fail", 169, True, []),
        ("fail", 1, False, []),
        ("warn", 1, True, []),
    ],
)
def test_a_run_that_comes_after_a_later_one(connection, severity, hours_ago, is_news, expected):
    see(connection, None, hours_ago=500)
    see(connection, None)
    assert see(connection, severity, hours_ago=hours_ago, is_news=is_news) == expected


def test_a_date_in_the_future_silences_nothing(connection):
    see(connection, None, hours_ago=-1000)
    assert see(connection, "fail") == ["raised"]


def test_a_shelving_ends_at_its_time(connection):
    see(connection, "fail")
    until = NOW + timedelta(hours=1)
    alarm = lifecycle.shelve(connection, 1, NOW, until, "QC", None)
    assert (alarm.state(until - timedelta(seconds=1)), alarm.state(until)) == ("shelved", "raised")
    assert (
        lifecycle.end_shelvings(connection, ["lc1"], NOW) == lifecycle.end_shelvings(connection, ["lc2"], until) == []
    )
    assert [event.change for event in lifecycle.end_shelvings(connection, ["lc1"], until)] == ["unshelved"]


def test_an_alarm_of_lcvitals_itself_belongs_to_its_pc(connection, monkeypatch):
    def on(pc):
        for module in (lifecycle, outbox):
            monkeypatch.setattr(module, "this_pc", lambda: pc)

    on("PC-1")
    events = lifecycle.observe(connection, Observation.of(None, REPORT, "it failed", "Look."), NOW)
    outbox.post(connection, events, {"mail": Notification(url="json://127.0.0.1")}, from_old_run=False)
    assert [event.text for event in events] == ["ALARM lcvitals on PC-1: it failed. Look."]
    assert (lifecycle.listed(connection)[0].instrument, lifecycle.listed(connection, "lc1")) == (None, [])
    on("PC-2")
    assert lifecycle.observe(connection, Observation.of(None, REPORT, None, ""), NOW) == []
    assert outbox.waiting(connection, ["mail"], ["lc1"]) == []
    on("PC-1")
    assert outbox.waiting(connection, ["mail"], []) == ["mail"]
    assert len(lifecycle.observe(connection, Observation.of(None, REPORT, None, ""), NOW)) == 1
