"""What Windows does differently, imitated."""

import json
import logging
import os
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest
from rich.console import Console

from lcvitals.acquisition import folder
from lcvitals.acquisition.watcher import Watcher
from lcvitals.alarms import command
from lcvitals.cli.log_file import LogFile
from lcvitals.cli.views.event_lines import EventLines
from lcvitals.model import Result
from lcvitals.model.clock import SystemClock
from lcvitals.service.events import Notice
from lcvitals.service.exports import intake
from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.laboratory import Sequencer
from tests import lab
from tests.formats import samples
from tests.lab import EXPORTS, export, stored, wait_for
from tests.live import SHORT


@pytest.fixture
def deny(monkeypatch):
    """Makes a function refuse the paths of one name, as for a file that another program holds."""

    def refuse(owner, function, name):
        usual = getattr(owner, function)

        def locked(*arguments, **named):
            if any(isinstance(each, Path) and each.match(name) for each in arguments):
                raise PermissionError(13, "Access is denied")
            return usual(*arguments, **named)

        monkeypatch.setattr(owner, function, locked)

    return refuse


def test_a_share_that_drops_out_during_a_batch_makes_no_file_bad(cli, monkeypatch):
    lab.set_up()
    for number in range(1, 4):
        export(number)
    usual, reads = intake.read_all, []

    def read_all(path, **named):
        reads.append(path)
        if len(reads) == 2:
            EXPORTS.rename("away")
        return usual(path, **named)

    monkeypatch.setattr(intake, "read_all", read_all)
    monkeypatch.setattr(Watcher, "listen", lambda _: None)
    with lab.watching():
        wait_for(lambda: len(reads) == 3)
        time.sleep(0.3)
        Path("away").rename(EXPORTS)
        wait_for(lambda: len(stored()) == 3)
    assert cli("runs", "bad-files", "--json").records == []


def test_a_subfolder_that_cannot_be_read_is_listed_until_it_can(cli, deny, monkeypatch, tmp_path):
    lab.set_up()
    export(1, name="private/run.txt")
    deny(os, "scandir", "private")
    deny(Path, "iterdir", "private")
    cli("watch", "--once")
    (bad,) = cli("runs", "bad-files", "--json").records
    assert (bad["path"], "Access is denied" in bad["problem"]) == ("private", True)
    monkeypatch.undo()
    monkeypatch.chdir(tmp_path)
    cli("watch", "--once")
    assert (cli("runs", "bad-files", "--json").records, len(stored())) == ([], 1)


def test_a_locked_log_does_not_keep_a_run_folder_out(cli, deny):
    lab.set_up()
    (run_folder := samples.chemstation(Path())).joinpath("RUN.LOG").write_text("running")
    deny(Path, "open", "RUN.LOG")
    cli("ingest", run_folder)
    assert len(stored()) == 1


def test_a_stale_listing_does_not_keep_a_file_from_settling(monkeypatch):
    path = export(1).absolute()
    monkeypatch.setattr(folder, "scan", lambda *_: [(path, "1 files, 0 bytes, at 0")])
    monkeypatch.setattr("lcvitals.acquisition.watcher._LEAST_RESCAN_S", 0)
    assert wait_for(Watcher(EXPORTS, {}, settle_s=0.3).ready, 5) == [(path, folder.stamp(path))]


def test_a_table_that_is_open_in_excel_does_not_stop_the_report(cli, deny):
    lab.set_up()
    deny(Path, "replace", "column-health-????-??-??.csv")
    assert cli("report").status == 0
    assert sorted(path.suffix for path in Path("reports").iterdir()) == [".csv", ".html", ".json"]


def test_a_share_that_refuses_the_account_does_not_stop_local_files(cli, deny):
    lab.set_up()
    local = export(1).rename("local.txt")
    deny(Path, "resolve", "exports")
    assert (cli("analyze", local).status, cli("ingest", local).status, len(stored())) == (0, 0, 1)


def test_a_console_that_is_held_up_holds_up_nothing_else():
    released, written = threading.Event(), []

    class Held:
        def write(self, text):
            assert released.wait(30)
            written.append(text)

        def flush(self):
            pass

    with EventLines(Console(file=Held()), SystemClock(), as_json=False) as lines:
        for word in ("one", "two"):
            lines(Notice("lc1", word))
        assert written == []
        released.set()
    assert [line.split()[-1] for line in "".join(written).splitlines()] == ["one", "two"]


def test_a_command_that_never_reads_its_input_is_given_up(monkeypatch):
    monkeypatch.setattr(command, "_TIMEOUT_S", 0.5)
    hanging = [sys.executable, "-c", "import time; time.sleep(100)"]
    assert "did not end" in command.run_on_fail(hanging, Result(sample="x" * 1_000_000), Path())


def test_wildcards_are_expanded_in_paths_alone(cli):
    for name in ("std[1].txt", "std1.txt", "std2.txt"):
        Path(name).write_text(lab.export_text(1))
    for typed, names in {"std?.txt": ["std1.txt", "std2.txt"], "std[1].txt": ["std[1].txt"]}.items():
        assert [each["source"] for each in cli("inspect", typed, "--json").records] == names
    assert "no such file" in cli("inspect", "none*.txt").err


def test_with_no_console_a_mistake_is_found_in_the_log():
    Path("lcvitals.toml").write_text("[colums.A]")
    pythonw = "import sys; sys.stdout = sys.stderr = None; from lcvitals.cli import main; main()"
    assert subprocess.run([sys.executable, "-c", pythonw, "serve", "--log", "serve.log"]).returncode == 2
    assert "columns" in Path("serve.log").read_text(encoding="utf-8").splitlines()[1]
    lab.set_up()
    assert subprocess.run([sys.executable, "-c", pythonw, "ingest", export(1)]).returncode == 0


def test_the_log_stays_small(monkeypatch):
    monkeypatch.setattr("lcvitals.cli.log_file._LARGEST_BYTES", 3)
    log = LogFile(Path("log"))
    for word in ("first", "second", "φ"):
        log.handle(logging.makeLogRecord({"msg": word}))
    log.close()
    assert {path.name: path.read_text(encoding="utf-8") for path in Path().iterdir()} == {
        "log.1": "second\n",
        "log": "φ\n",
    }


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set for one process")
def test_a_failure_in_the_hour_that_repeats_raises_its_alarm():
    lab.set_up()
    # On 2025-10-26, Berlin's clocks showed 02:50 at 00:50 UTC, and then 02:10 at 01:10 UTC.
    for hour_utc, minute, faults in ((0, 50, []), (1, 10, [Fault("blocked_frit")])):
        injection, path = Sequencer(SHORT, faults).injection(minute), EXPORTS / f"{minute}.txt"
        path.write_text(labsolutions_text(injection, "SST", datetime(2025, 10, 26, 2, minute)))
        os.utime(path, (written := datetime(2025, 10, 26, hour_utc, minute + 3, tzinfo=UTC).timestamp(), written))
    in_berlin = os.environ | {"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"}
    subprocess.run([sys.executable, "-m", "lcvitals", "watch", "--once"], env=in_berlin, check=True)
    assert [(run.time.astimezone(UTC).hour, run.result.verdict) for run in stored()] == [(0, "pass"), (1, "fail")]
    alarms = subprocess.check_output([sys.executable, "-m", "lcvitals", "alarms", "--json"])
    assert json.loads(alarms)["active"]
