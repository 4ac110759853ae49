import email.policy
import json
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from aiosmtpd.controller import Controller

from tests import lab
from tests.lab import export, wait_for
from tests.postgresql import free_port

BLOCKED, NEARLY_BLOCKED = "blocked_frit", "blocked_frit=0.4"


def states(cli, *options):
    return [(alarm["state"], alarm["severity"]) for alarm in cli("alarms", "--json", *options).records]


def test_the_life_of_an_alarm_across_restarts(cli, database_url):
    lab.set_up(database_url)
    assert cli("ingest", export(1, NEARLY_BLOCKED)).status == 0
    cli("alarms", "ack", 1, "--by", "QC", "--note", "ordered a frit")
    assert states(cli) == [("acknowledged", "warn")]
    outcome = cli("ingest", export(2, BLOCKED))
    assert (outcome.status, states(cli)) == (1, [("raised", "fail")])
    assert all(words in outcome.out for words in ("ALARM lc1, column A", "φ 12", "maximum of 1000", "inlet frit"))
    assert "ALARM" not in cli("ingest", export(3, BLOCKED)).out
    cli("ingest", export(4))
    assert states(cli) == [("cleared_unacknowledged", "fail")]
    cli("alarms", "ack", 1, "--by", "QC")
    assert (states(cli), states(cli, "--all")) == ([], [("cleared", "fail")])
    log = cli("alarms", "log", "--json").records
    assert [entry["change"] for entry in log] == ["raised", "acknowledged", "escalated", "cleared", "acknowledged"]
    assert (log[1]["by"], log[1]["note"]) == ("QC", "ordered a frit")
    assert "no alarm 9" in cli("alarms", "ack", 9, "--by", "QC").err


def test_only_a_later_suitability_run_clears_an_alarm(cli):
    lab.set_up(edit=lambda text: text.replace("run_min", 'suitability_samples = ["SST*"]\nrun_min'))
    for path in (export(5, BLOCKED), export(1), export(6, sample="Blank")):
        cli("ingest", path)
    assert states(cli) == [("raised", "fail")]


def test_a_shelved_alarm_is_quiet_until_its_time_is_up(cli):
    lab.set_up()
    cli("ingest", export(1, BLOCKED))
    cli("alarms", "shelve", 1, "--hours", 1, "--by", "QC")
    assert "ALARM" not in cli("ingest", export(2), export(3, BLOCKED)).out
    assert states(cli) == [("shelved", "fail")]
    cli("alarms", "shelve", 1, "--hours", 1e-4, "--by", "QC")
    time.sleep(0.5)
    assert "ALARM" in cli("watch", "--once").out
    assert states(cli) == [("raised", "fail")]


class Receivers:
    """A webhook and a mail server, which are down until started."""

    def __init__(self):
        self.web_port, self.mail_port = free_port(), free_port()
        self.posts, self.mails = [], []

    def tables(self, keys=""):
        mail = f"mailto://127.0.0.1:{self.mail_port}?from=lc@example.org&to=lab@example.org&mode=insecure"
        hook = f"json://127.0.0.1:{self.web_port}/${{HOOK_TOKEN}}"
        return f'[notifications.mail]\nurl = "{mail}"\n{keys}\n[notifications.hook]\nurl = "{hook}"\n{keys}\n'

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @contextmanager
    def running(self):
        posts = self.posts

        class Hook(BaseHTTPRequestHandler):
            def do_POST(self):
                posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))) | {"path": self.path})
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_):
                pass

        mail = Controller(self, "127.0.0.1", self.mail_port, server_hostname="localhost")
        with HTTPServer(("127.0.0.1", self.web_port), Hook) as web:
            threading.Thread(target=web.serve_forever).start()
            mail.start()
            try:
                yield
            finally:
                mail.stop()
                web.shutdown()


@pytest.fixture
def receivers(monkeypatch):
    monkeypatch.setenv("HOOK_TOKEN", "t0ps3cret")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    return Receivers()


@pytest.mark.parametrize("down_at_first", [False, True])
def test_ten_failing_runs_send_one_message(receivers, down_at_first, database_url, cli):
    lab.set_up(database_url, tables=receivers.tables())
    outcomes = [cli("ingest", export(number, BLOCKED)) for number in range(1, 6)] if down_at_first else []
    with receivers.running(), lab.watching():
        for number in range(len(outcomes) + 1, 11):
            export(number, BLOCKED)
            wait_for(lambda number=number: len(lab.stored()) == number)
        wait_for(lambda: receivers.posts and receivers.mails, 60)
        time.sleep(1)
    (post,), (mail,) = receivers.posts, receivers.mails
    assert post["path"] == "/t0ps3cret"
    assert all("lc1, column A: flow resistance φ" in text for text in (post["message"], mail["Subject"]))
    assert not any("t0ps3cret" in each.out + each.err for each in outcomes)
    assert not any(b"t0ps3cret" in path.read_bytes() for path in Path().glob("lcvitals.db*"))


def test_each_target_has_its_least_severity(receivers, cli):
    lab.set_up(tables=receivers.tables() + 'severity = "warn"\ncleared = true\n')
    with receivers.running():
        cli("ingest", export(1, NEARLY_BLOCKED))
        cli("ingest", export(2))
    assert ([post["title"].split()[1] for post in receivers.posts], receivers.mails) == (["WARNING", "CLEARED"], [])


def test_a_failure_that_arrives_after_a_later_pass_is_still_seen(cli):
    lab.set_up()
    cli("ingest", export(5))
    cli("ingest", export(1, BLOCKED, days_ago=30))
    assert states(cli) == []
    for number in (2, 3):
        cli("ingest", export(number, BLOCKED))
    assert states(cli) == [("cleared_unacknowledged", "fail")]
    cli("alarms", "ack", 1, "--by", "QC")
    cli("runs", "reanalyze")
    assert states(cli) == []


def test_an_alarm_names_its_run_and_goes_with_its_column(cli):
    lab.set_up()
    cli("ingest", export(1), export(2, BLOCKED))
    assert cli("alarms", "--json").records[0]["run_id"] == 2
    cli("columns", "install", "B")
    assert states(cli) == [("cleared_unacknowledged", "fail")]


def test_importing_old_runs_sends_no_flood(receivers, cli):
    lab.set_up(tables=receivers.tables())
    with receivers.running():
        for number in range(1, 11):
            export(number, BLOCKED if number % 2 else None, days_ago=30)
        cli("watch", "--once")
        assert receivers.posts == []
        for number in range(11, 18):
            cli("ingest", export(number, BLOCKED if number % 2 else None, days_ago=30))
    assert len(receivers.posts) == 1


def test_alarms_test_and_secrets(receivers, cli, monkeypatch):
    lab.set_up(tables=receivers.tables())
    failed = cli("alarms", "test")
    with receivers.running():
        assert (failed.status, cli("alarms", "test").status) == (2, 0)
    assert (len(receivers.posts), len(receivers.mails), "t0ps3cret" in failed.out + failed.err) == (1, 1, False)
    monkeypatch.delenv("HOOK_TOKEN")
    assert "HOOK_TOKEN is not set" in cli("watch", "--once").err
    assert cli("analyze", export(1)).status == 0
    for line in ('url = "nosuch://t0ps3cret@x"', "url = json://t0ps3cret@x", 'url = ["json://t0ps3cret@x"]'):
        lab.set_up(tables=f"[notifications.a]\n{line}\n")
        outcome = cli("alarms", "test")
        assert (outcome.status, "t0ps3cret" in outcome.err) == (2, False)


def test_the_command_on_a_failed_run_gets_the_result_and_no_shell(cli):
    script = "import sys; open('calls', 'a').write(sys.stdin.read()); print('noise')"
    lab.set_up(keys=f"on_fail = {json.dumps([sys.executable, '-c', script])}")
    name = "$(touch hacked); `x`"
    for arguments in (
        {"number": 1},
        {"number": 2, "fault": BLOCKED, "sample": name},
        {"number": 3, "fault": BLOCKED, "days_ago": 9},
    ):
        export(**arguments)
    assert len(cli("watch", "--once", "--json").records) == 3
    cli("ingest", lab.EXPORTS / "0002.txt")
    assert [json.loads(line)["sample"] for line in Path("calls").read_text().splitlines()] == [name]
    lab.set_up(keys='on_fail = ["no-such-program"]')
    assert "could not be started" in cli("ingest", export(4, BLOCKED)).out


def test_a_renamed_method_takes_its_alarms_along(cli, database_url):
    lab.set_up(database_url)
    cli("ingest", export(1, BLOCKED))
    cli("alarms", "ack", 1, "--by", "QC")
    lab.set_up(database_url, edit=lambda text: text.replace("test-mix", "renamed"))
    assert "ALARM" not in cli("ingest", export(2, BLOCKED)).out
    assert [alarm["key"] for alarm in cli("alarms", "--json").records] == ["check:renamed:flow_resistance:"]
    lab.set_up(database_url, edit=lambda text: text.replace("test-mix", "again"))
    cli("ingest", export(3))
    assert states(cli, "--all") == [("cleared", "fail")]


def test_another_method_in_use_clears_nothing(cli):
    other = '[methods.other]\nfor_samples = ["X*"]\nlimits = { pressure_bar = { max = 400 } }\n'
    lab.set_up(keys='methods = ["other"]', tables=other)
    cli("ingest", export(1, BLOCKED))
    export(2).write_text(lab.export_text(2, sample="X1").replace("test-mix", "other"))
    assert cli("ingest", lab.EXPORTS / "0002.txt", "--json").records[0]["verdict"] == "pass"
    assert states(cli) == [("raised", "fail")]


def test_a_run_with_no_pressure_says_nothing_of_the_pump(cli):
    def pump_alarms():
        return [alarm["active"] for alarm in cli("alarms", "--json").records if alarm["key"].startswith("pump")]

    lab.set_up()
    cli("ingest", export(1, "air"))
    export(2).write_text(lab.export_text(2).partition("[LC Status Trace")[0])
    cli("ingest", lab.EXPORTS / "0002.txt")
    assert pump_alarms() == [True]
    cli("ingest", export(3))
    assert pump_alarms() == [False]
