import json
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from lcvitals.cli import main
from tests import postgresql

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "140")


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command as the shell would, but in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lcvitals", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        outcome = Outcome(stop.value.code or 0, *capsys.readouterr())
        assert "Traceback" not in outcome.err, outcome.err
        return outcome

    return run


@pytest.fixture(scope="session")
def _postgresql():
    with postgresql.server() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """An empty database of each kind."""
    return (
        "sqlite:///lcvitals.db" if request.param == "sqlite" else request.getfixturevalue("_postgresql").new_database()
    )


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """Installs a package with one entry point."""

    def install(group, name, source):
        site = tmp_path / "site"
        (info := site / f"{name}-1.0.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {name}:PLUG_IN\n")
        (site / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(site)

    return install
