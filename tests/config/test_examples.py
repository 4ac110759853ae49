"""The files in config/ load, judge runs rightly, and describe devices that can be monitored."""

from pathlib import Path

import pytest

import lcvitals
from lcvitals.model.clock import SystemClock
from lcvitals.service.live.plans import live_plans

FOLDER = Path(__file__).resolve().parents[2] / "config"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.toml")), ids=lambda path: path.stem)
@pytest.mark.parametrize(("fault", "verdict"), [("void=0", "pass"), ("void", "fail"), ("blocked_frit", "fail")])
def test_each_instrument_passes_a_healthy_run_and_fails_a_faulty_one(cli, path, fault, verdict):
    cli("simulate", "--export", "exports", "--runs", 1, "--fault", fault)
    config, run = lcvitals.load_config(path), lcvitals.read("exports")
    assert {lcvitals.analyze(run, instrument=name, config=config).verdict for name in config.instruments} == {verdict}


@pytest.mark.parametrize(
    ("name", "signals"),
    [("stand-alone-modules", {"detector", "pressure"}), ("analog-tap", {"detector", "pressure", "start"})],
)
def test_live_examples_have_the_signals_that_they_need(name, signals):
    (plan,) = live_plans(lcvitals.load_config(FOLDER / f"{name}.toml"), (), SystemClock())
    assert {kind for driver in plan.drivers.values() for kind in driver.kinds} >= signals


def test_the_site_takes_its_password_from_the_environment(monkeypatch):
    monkeypatch.setenv("LCVITALS_PASSWORD", "secret")
    config = lcvitals.load_config(FOLDER / "site-postgresql.toml")
    assert config.reveal(config.history.url, "history.url") == "postgresql://lcvitals:secret@dbserver/lcvitals"


def test_the_site_stores_each_instruments_runs_in_one_history(cli, database_url):
    text = (FOLDER / "site-postgresql.toml").read_text(encoding="utf-8")
    # Its own database stands in for the site's, and nobody is mailed.
    tables = text[text.index("[columns.") :].replace("\\\\fileserver\\hplc\\", "")
    Path("lcvitals.toml").write_text(f'[history]\nurl = "{database_url}"\n{tables}', encoding="utf-8")
    for seed, name in enumerate(("qc-lc1", "qc-lc2")):
        cli("simulate", "--export", name, "--runs", 1, "--seed", seed)
        assert cli("ingest", name).status == 0
    stored = {(run["instrument"], run["column"], run["verdict"]) for run in cli("runs", "--json").records}
    assert stored == {("qc-lc1", "c18-0042", "pass"), ("qc-lc2", "c18-0057", "pass")}
