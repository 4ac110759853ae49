import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from lcvitals.service.events import RunFinished
from tests import lab
from tests.formats import samples
from tests.lab import EXPORTS, changes, export, stored, wait_for


def start_watcher(*options):
    return subprocess.Popen([sys.executable, "-m", "lcvitals", "watch", *options], stdout=subprocess.DEVNULL)


def snapshot():
    return {path: path.stat().st_mtime_ns for path in (EXPORTS, *EXPORTS.rglob("*"))}


@pytest.mark.parametrize("with_events", [True, False], ids=["local", "a share with no events"])
def test_every_way_of_arriving(with_events, monkeypatch):
    if not with_events:
        monkeypatch.setattr("lcvitals.acquisition.watcher.Watcher.listen", lambda _: None)
    lab.set_up(edit=lambda text: text.replace("run_min", 'suitability_samples = ["SST-*"]\nrun_min'))
    export(1)
    with lab.watching():
        wait_for(stored)
        export(2, name="2024/March/two.txt")
        export(3, name="three.tmp").rename(EXPORTS / "three.txt")
        shutil.move(samples.chemstation(Path()), EXPORTS)
        before = snapshot()
        wait_for(lambda: len(stored()) == 4)
    assert snapshot() == before


def test_known_files_are_not_read_again_and_replayed_ones_not_stored_again(cli, monkeypatch):
    lab.set_up()
    paths = [export(1), export(2), samples.written(EXPORTS / "notes.txt", "Remember the buffer.")]
    first = cli("watch", "--once", "--json")
    assert (first.status, len(first.records), "notes.txt was not taken" in first.err) == (0, 2, True)
    with monkeypatch.context() as patch:
        patch.setattr("lcvitals.service.exports.intake.read_all", None)
        assert cli("watch", "--once") == (0, "", "")
    for path in paths:
        os.utime(path, (1e9, 1e9))
    paths[0].rename(EXPORTS / "renamed.txt")
    cli("watch", "--once")
    assert [run.revision for run in stored()] == [1, 1]


def test_a_bad_file_is_listed_until_it_changes(cli):
    lab.set_up()
    text = lab.export_text(1)
    (EXPORTS / "cut.txt").write_text(text[:5000])
    export(2)
    cli("watch", "--once")
    (bad,) = cli("runs", "bad-files", "--json").records
    assert (bad["path"], "incomplete" in bad["problem"], len(stored())) == ("cut.txt", True, 1)
    (EXPORTS / "cut.txt").write_text(text)
    cli("watch", "--once")
    assert (cli("runs", "bad-files", "--json").records, len(stored())) == ([], 2)


def test_a_file_that_grows_later_replaces_its_reading(cli, database_url):
    lab.set_up(database_url)
    text = lab.as_csv(source := export(1))
    source.unlink()
    for size in (len(text) // 2, len(text)):
        (EXPORTS / "run.csv").write_text(text[:size])
        cli("watch", "--once")
    (run,) = stored()
    assert (run.revision, [peak.name for peak in run.result.peaks]) == (2, ["uracil", "toluene"])


def test_a_file_name_used_again_for_another_injection_is_another_run(cli):
    lab.set_up()
    for number in (1, 2):
        export(number, name="latest.txt")
        cli("watch", "--once")
    assert [run.result.sample for run in stored()] == ["SST-1", "SST-2"]


def test_writers_that_pause_for_ten_seconds_give_one_run_each_and_no_alarm():
    lab.set_up(edit=lambda text: text.replace("flow_resistance = {", "# {"))
    texts = {"a.txt": lab.export_text(1), "b.csv": lab.as_csv(source := export(2))}
    source.unlink()
    with lab.watching() as events, (EXPORTS / "a.txt").open("w") as first, (EXPORTS / "b.csv").open("w") as second:
        for part in (slice(0, 5000), slice(5000, None)):
            for file, text in zip((first, second), texts.values(), strict=True):
                file.write(text[part])
                file.flush()
            time.sleep(10 * (part.start == 0))
        wait_for(lambda: len(stored()) == 2)
    assert [(run.revision, run.result.verdict) for run in stored()] == [(1, "pass")] * 2
    assert changes(events) == []


def test_a_vanished_folder_alarms_and_watching_resumes(cli):
    lab.set_up(keys="alarms = { delay_s = 0 }")
    with lab.watching() as events:
        export(1)
        wait_for(stored)
        EXPORTS.rename("away")
        wait_for(lambda: changes(events) == [("raised", "folder:lost")])
        assert cli("watch", "--once").status == 2
        Path("away").rename(EXPORTS)
        export(2)
        wait_for(lambda: len(stored()) == 2)
    assert changes(events)[-1] == ("cleared", "folder:lost")
    assert sum(isinstance(event, RunFinished) for event in events) == 2


def test_a_folder_within_another_instruments_folder_keeps_its_runs(cli):
    lab.set_up(tables='[instruments.lc2]\nexport_folder = "exports/lc2"\nsettle_s = 0.1\n')
    export(1, name="lc2.txt")
    export(2, name="lc2/run.txt")
    cli("watch", "--once")
    assert [run.result.instrument for run in stored()] == ["lc1", "lc2"]


def test_no_run_for_too_long():
    lab.set_up(keys="alarms = { no_run_hours = 0.001 }")
    with lab.watching() as events:
        wait_for(lambda: changes(events) == [("raised", "idle:no_run")])
        export(1)
        wait_for(lambda: ("cleared", "idle:no_run") in changes(events))
    assert len(stored()) == 1


def test_200_files_while_the_watcher_is_killed_at_random(cli, database_url):
    lab.set_up(database_url)
    chance = random.Random(0)
    for batch in range(5):
        watcher, before = start_watcher(), len(stored())
        for number in range(40 * batch + 1, 40 * batch + 41):
            export(number)
        wait_for(lambda before=before: len(stored()) > before, 60)
        time.sleep(chance.uniform(0, 0.4))
        watcher.kill()
        watcher.wait()
    cli("watch", "--once")
    assert [run.result.sample for run in stored()] == [f"SST-{number}" for number in range(1, 201)]


def test_two_processes_on_one_folder_store_no_duplicate(database_url, cli):
    lab.set_up(database_url)
    for number in range(1, 41):
        export(number, "blocked_frit")
    assert [watcher.wait(100) for watcher in [start_watcher("--once") for _ in range(2)]] == [0, 0]
    assert [(run.result.sample, run.revision) for run in stored()] == [(f"SST-{n}", 1) for n in range(1, 41)]
    assert len(cli("alarms", "log", "--json").records) == 1
