"""A reload is one swap: all that follows it goes by the new settings."""

from pathlib import Path

import pytest

import lcvitals
from lcvitals.config import load_config
from tests import lab
from tests.lab import export, stored, wait_for
from tests.live import session
from tests.serving import served


def edited(old, new):
    path = Path("lcvitals.toml")
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    return load_config()


def test_limits_columns_folders_and_pages_follow_a_swap():
    lab.set_up()
    with served() as (client, serving):
        export(1)
        wait_for(stored)
        edited("plates = { min = 2000 }", "plates = { min = 90000 }")
        edited("length_mm = 50", "length_mm = 100")
        edited("[columns.B]", "[columns.Z]")
        serving.pipeline.settings.swap(edited('"exports"', '"moved"'))
        Path("moved").mkdir()
        Path("moved/2.txt").write_text(lab.export_text(2))
        wait_for(lambda: len(stored()) == 2)
        assert [each["column"] for each in client.get("/api/columns").json()["items"]] == ["A", "Z"]
    before, after = (run.result for run in stored())
    assert (before.verdict, after.verdict) == ("pass", "fail")
    assert after.reduced_velocity == pytest.approx(2 * before.reduced_velocity, rel=0.01)


def test_settings_that_cannot_be_used_leave_the_old_ones_in_force():
    lab.set_up()
    with served() as (_, serving):
        with pytest.raises(lcvitals.InputError, match=r"gone\.txt"):
            serving.pipeline.settings.swap(edited("run_min", 'blank = "gone.txt"\nrun_min'))
        export(1)
        assert wait_for(stored)[0].result.verdict == "pass"


def test_a_live_run_goes_on_under_a_changed_limit():
    with session(keys="alarms = { delay_s = 2 }") as current:
        config = current.pipeline.config
        system = config.instruments["sim"]
        stricter = system.model_copy(update={"alarms": system.alarms.model_copy(update={"pressure_max_bar": 5})})
        changed = config.model_copy(update={"instruments": {"sim": stricter}})
        current.bench.clock.actions[60] = lambda: current.pipeline.settings.swap(changed)
        current.monitor.run()
    ((change, key, at_s),) = current.alarms
    assert (change, key, 60 < at_s < 66, current.results[0].interrupted) == (
        "raised",
        "live:pressure_high",
        True,
        False,
    )
