"""The manual's commands, typed as they stand, page by page. Those of the calculators are run with their figures."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import pytest

from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.faults import SystemState
from lcvitals.simulators.hplc import Hplc, Injection
from tests.test_docs import PAGES, ROOT

COMMANDS = {
    page.name: lines
    for page, text in PAGES.items()
    if (lines := re.findall(r"^lcvitals .*", "".join(re.findall(r"```(.*?)```", text, re.DOTALL)), re.MULTILINE))
}
# What a command that runs until it is stopped says once it works.
SIGNS_OF_LIFE = {"serve": "The dashboard is at", "simulate --pump": "Injecting in", "monitor": "connected"}


def export(name, seed=0, dose=1.0):
    text = labsolutions_text(Injection(Hplc(), SystemState(), seed, dose), "SST", datetime(2026, 3, 1, 8, seed))
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def lay_out_files(page):
    for number in range(1, 7):
        export(f"SST-{number:02}.txt", number)
        export(f"runs/{number}.txt", number)
    for number, dose in enumerate((0.5, 1, 2.5), start=1):
        export(f"standards/{number}.txt", 10 + number, dose)
    for name in ("run.txt", "sample.txt"):
        export(name)
    if page == "history.md":
        shutil.copy(ROOT / "config" / "lcvitals.toml", ".")


def start(arguments, sign, stack):
    free_port = ["--port", "0"] * (arguments[0] == "serve")
    command = [sys.executable, "-u", "-m", "lcvitals", *arguments, *free_port]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT))
    stack.callback(process.communicate)
    stack.callback(process.terminate)
    return any(sign.encode() in line for line in process.stdout)


@pytest.mark.parametrize("page", COMMANDS)
def test_a_pages_commands_work(cli, page):
    lay_out_files(page)
    with ExitStack() as stack:
        for line in COMMANDS[page]:
            arguments = shlex.split(line)[1:]
            if sign := next((sign for words, sign in SIGNS_OF_LIFE.items() if f" {words}" in line), None):
                assert start(arguments, sign, stack), line
            else:
                outcome = cli(*arguments)
                assert outcome.status == 0, (line, outcome)


def test_the_first_days_tasks_work(cli):
    lay_out_files("getting-started.md")
    cli(*shlex.split(COMMANDS["getting-started.md"][0])[1:])
    cli("simulate", "--export", "runs", "--runs", 2, "--fault", "blocked_frit@2")
    cli("watch", "--once")
    tasks = re.findall(r"\| `lcvitals (.*?)`", PAGES[ROOT / "docs" / "getting-started.md"])
    assert [cli(*shlex.split(task)).status for task in tasks] == [0, 0, 0]
    assert cli("alarms", "--all", "--json").records[0]["acknowledged_by"]
    assert [each["state"] for each in cli("columns", "--json").records] == ["stored", "installed"]
