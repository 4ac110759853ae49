"""What was stored with a release opens whole, and what was public in one still is."""

from datetime import datetime
from pathlib import Path

import pytest
from pytest import approx

import lcvitals
from lcvitals.acquisition import journal
from lcvitals.history import runs
from lcvitals.history.database import History
from lcvitals.service.queries.tables import COLUMNS
from tests.release.stored import RELEASES, lay_out
from tests.release.surface import MUST_BE_GIVEN, public_surface
from tests.serving import served

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
# Printed on the clock of the PC that asks.
MOMENTS = ("_at", "time", "until", "_run")


def assert_holds(now, then, where):
    """Fields may have been added since."""
    if isinstance(then, dict):
        for key, value in then.items():
            if isinstance(value, str) and key.endswith(MOMENTS):
                assert datetime.fromisoformat(now[key]) == datetime.fromisoformat(value), (where, key)
            elif key != "state" or value != "shelved":  # that shelving has run out since
                assert_holds(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{index}]")
    else:
        assert now == then, where


def test_the_history_opens_whole(release, cli, database_url):
    for line, records in lay_out(release, database_url).items():
        assert records
        assert_holds(cli(*line.split(), "--json").records, records, line)
    with History.of(lcvitals.load_config()) as history, history.reading() as connection:
        stored = [runs.load_run(connection, run_id) for run_id in runs.find_ids(connection, runs.RunFilter())]
    for name, run in (("spectra.csv", stored[0]), ("0001.txt", stored[1])):
        assert run.detector().values == approx(lcvitals.read(f"exports/{name}").detector().values)
    assert stored[0].spectra.wavelength_nm.tolist() == [234, 244, 254, 264, 274]
    with served() as (client, _):
        pages = ("/", "/runs", "/runs/1", "/charts/runs/1", "/columns", "/columns/A", "/charts/columns/A", "/alarms")
        assert {client.get(page).status_code for page in pages} == {200}


def test_work_goes_on_in_the_history(release, cli, database_url):
    before = lay_out(release, database_url)
    assert cli("ingest", "exports/0001.txt", "--json").records[0]["duplicate"]
    samples = [run["sample"] for run in cli("runs", "--json").records]
    assert (len(samples), "SST-40" in samples) == (len(before["runs"]) + 1, True), "the run that was waiting"
    assert list(Path().glob("lcvitals-journal/*/*.waiting")) == []
    assert cli("runs", "reanalyze").status == 0
    alarms = cli("alarms", "--all", "--json").records
    keys = [alarm["key"] for alarm in alarms if alarm["active"]]
    assert len(keys) == len(set(keys)), "a stored alarm was not known again"
    assert cli("report", "--no-send").status == 0


def test_a_later_run_clears_the_stored_alarms(release, cli):
    def active():
        return [alarm["key"] for alarm in cli("alarms", "--json").records if alarm["active"] and "mix" in alarm["key"]]

    lay_out(release)
    assert "check:mix: 1:plates:tol:uene" in active()
    Path("later.txt").write_text(Path("exports/0002.txt").read_text().replace("2026/03/02 10", "2026/04/02 11"))
    cli("ingest", "later.txt")
    assert active() == []


def test_the_journal_and_the_calibration_open(release):
    lay_out(release)
    (path,) = Path().glob("lcvitals-journal/*/*.jsonl")
    run = journal.recover(path)
    assert (run.detector().values.size, run.pressure().values.size, run.interrupted) == (601, 601, False)
    calibration = lcvitals.load_calibration("calibration.toml")
    amount = (
        lcvitals.analyze(lcvitals.read("strong.txt"), config="lcvitals.toml", calibration=calibration).peaks[-1].amount
    )
    assert amount == approx(2, rel=0.01)


def test_nothing_public_has_gone(release, cli):
    lay_out(release)
    then, now = set((release / "surface.txt").read_text(encoding="utf-8").splitlines()), public_surface(cli)
    assert sorted(line for line in then - now if not line.endswith(MUST_BE_GIVEN)) == []

    def owner(line):
        return line.rsplit({"python": "(", "command": " "}.get(line.split()[0], "."), 1)[0]

    demanded = (line.removesuffix(MUST_BE_GIVEN) for line in now - then if line.endswith(MUST_BE_GIVEN))
    assert sorted(line for line in demanded if owner(line) in then) == [], "these could be left out before"


def test_stored_runs_are_brought_into_the_trends_and_not_revised(release, cli, database_url):
    before = lay_out(release, database_url)["runs"]
    column = next(each for each in cli("report", "--json", "--no-send").records if each["column"] == "A")
    assert (column["findings"][0]["cause"], column["efficiency_percent"] < 80) == ("fouling", True)
    assert [run["revision"] for run in cli("runs", "--json").records] == [run["revision"] for run in before]


def test_the_tables_columns_keep_their_places(release):
    released = (release / "csv-header.txt").read_text(encoding="utf-8").strip().split(",")
    assert list(COLUMNS[: len(released)]) == released
