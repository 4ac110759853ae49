import csv
import json
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import lcvitals
from lcvitals.alarms import outbox
from lcvitals.model.clock import VirtualClock
from lcvitals.service.chores.nightly import NightlyReport, last_due
from lcvitals.service.pipeline.flow import Pipeline
from tests import lab
from tests.lab import export


def take_in(cli, healthy=15, blocked=4, **about):
    for number in range(1, healthy + blocked + 1):
        is_blocked = number > healthy
        export(number, "blocked_frit=0.2" if is_blocked else None, days_ago=0 if is_blocked else 3, **about)
    return cli("watch", "--once")


def column_a(cli, *options):
    return next(record for record in cli("report", "--json", *options).records if record["column"] == "A")


def test_a_finding_is_an_alarm_before_a_limit_fails_and_leads_the_report(cli, database_url):
    lab.set_up(database_url)
    outcome = take_in(cli)
    assert "blocked inlet frit" in outcome.out
    assert "FAIL" not in outcome.out
    first, second = cli("report", "--json", "--out", "out").records
    assert (first["column"], first["runs"], first["status"]) == ("A", 19, "warn")
    assert (first["findings"][0]["cause"], first["injections_left"]) == ("blocked_frit", None)
    assert (second["column"], second["runs"], second["findings"]) == ("B", 0, [])
    (page,) = Path("out").glob("*.html")
    assert json.loads(page.with_suffix(".json").read_text()) == [first, second]
    rows = list(csv.DictReader(page.with_suffix(".csv").read_text("utf-8-sig").splitlines()))
    assert [row["cause"] for row in rows] == ["blocked_frit", ""]
    html = page.read_text("utf-8")
    assert html.count('src="data:image/png') == html.count("src=") == 2


def test_a_past_date_knows_nothing_of_what_came_later(cli):
    lab.set_up()
    take_in(cli)
    past = column_a(cli, "--as-of", (lab.THIS_MORNING - timedelta(days=2)).date())
    assert (past["runs"], past["status"], past["findings"]) == (15, "ok", [])
    assert "is not a date" in cli("report", "--as-of", "yesterday").err


def health_alarms(cli):
    return [each["active"] for each in cli("alarms", "--all", "--json").records if each["key"].startswith("health")]


def test_maintenance_erases_nothing_and_the_user_can_accept_a_new_state(cli):
    lab.set_up()
    take_in(cli)
    cli("columns", "note", "A", "guard changed")
    assert (bool(column_a(cli)["findings"]), health_alarms(cli)) == (True, [True])
    cli("columns", "baseline", "A")
    assert (column_a(cli)["findings"], len(column_a(cli)["events"]), health_alarms(cli)) == ([], 1, [False])
    cli("columns", "baseline", "A", "--since", "2000-01-01", "--runs", 8)
    assert column_a(cli)["findings"]


def test_one_event_is_one_alarm_however_the_runs_arrive(cli):
    lab.set_up()
    for number in (*range(1, 8), *range(9, 16), 8, 16, 17):
        cli("ingest", export(number, "blocked_frit=0.2" if number > 10 else None))
    assert ([each["kind"] for each in column_a(cli)["events"]], health_alarms(cli)) == (["pressure_up"], [True])


def test_a_column_that_is_swapped_keeps_its_history(cli):
    lab.set_up(tables="[columns.C]\nlength_mm = 50\nparticle_um = 5\n")
    for week in range(8):
        when = lab.THIS_MORNING - timedelta(days=7 * (8 - week))
        cli("columns", "install", "AC"[week % 2], "--at", when)
        fault = "blocked_frit=0.2" if week in (4, 6) else None
        cli("ingest", *(export(4 * week + n, fault, days_ago=7 * (8 - week)) for n in range(1, 5)))
    statuses = {each["column"]: each["status"] for each in cli("report", "--json").records}
    assert (statuses, len(health_alarms(cli))) == ({"A": "warn", "C": "ok", "B": "unknown"}, 1)


def test_a_method_can_name_its_column_and_a_new_one_takes_its_place(cli):
    lab.set_up(keys='methods = ["other"]', tables='[methods.other]\ncolumn = "B"\n')
    for number in range(1, 5):
        export(number).write_text(lab.export_text(number).replace("test-mix", "other" if number % 2 else "test-mix"))
    cli("watch", "--once")
    assert [run.result.column for run in lab.stored()] == ["B", "A", "B", "A"]
    cli("columns", "install", "B2", "--like", "B", "--at", lab.THIS_MORNING + timedelta(minutes=7))
    assert [run.result.column for run in lab.stored()] == ["B", "A", "B2", "A"]
    states = {each["column"]: each["state"] for each in cli("columns", "--json").records}
    assert states == {"A": "installed", "B": "stored", "B2": "installed"}


def test_too_few_runs_are_never_ok(cli):
    lab.set_up()
    take_in(cli, healthy=3, blocked=0)
    assert (column_a(cli)["status"], "Too few runs" in column_a(cli)["notes"][0]) == ("unknown", True)


def test_a_column_that_was_taken_out_asks_for_nothing(cli):
    lab.set_up()
    take_in(cli)
    cli("columns", "install", "B")
    assert not any(alarm["active"] for alarm in cli("alarms", "--json").records)
    assert [record["column"] for record in cli("report", "--json").records] == ["B", "A"]
    assert "Column health: 1 not known yet" in next(Path("reports").glob("*.html")).read_text("utf-8")


def test_users_text_stays_text(cli):
    lab.set_up(tables='[columns."=A1<i>"]\nlength_mm = 50\n')
    take_in(cli, 1, 1, sample="<script>$^$")
    cli("columns", "note", "A", "<img src=x>")
    cli("report")
    (page,) = Path("reports").glob("*.html")
    html = page.read_text("utf-8")
    assert "&lt;script&gt;" in html
    assert not any(markup in html for markup in ("<script", "<img src=x", "<i>"))
    assert "'=A1" in page.with_suffix(".csv").read_text("utf-8")


def test_missed_nights_are_made_up_once_and_announced():
    lab.set_up(tables='[report]\nat = "02:00"\n[notifications.hook]\nurl = "json://127.0.0.1:1"\n')
    clock, events = VirtualClock(datetime(2030, 1, 1, 12).astimezone()), []
    with Pipeline.opened(lcvitals.load_config(), clock, events.append) as pipeline:
        for hours in (0, 13, 2, 1, 5 * 24, 1):
            clock.sleep(hours * 3600)
            NightlyReport(pipeline).step()
        with pipeline.history.reading() as connection:
            assert outbox.waiting(connection, ["hook"], ["lc1"]) == ["hook"]
    assert sorted(page.stem[-5:] for page in Path("reports").glob("*.html")) == ["01-01", "01-02", "01-07"]
    assert len(events) == 3


def test_the_report_is_due_at_this_pcs_time():
    due = last_due(time(2), now := datetime(2030, 6, 1, tzinfo=UTC))
    assert (due.astimezone().hour, timedelta(0) <= now - due < timedelta(days=1)) == (2, True)


def test_it_says_when_no_sample_has_been_judged(cli):
    lab.set_up(edit=lambda text: text.replace("run_min", 'suitability_samples = ["STS*"]\nrun_min'))
    take_in(cli, healthy=10, blocked=0)
    assert "no sample's name fits suitability_samples (STS*)" in " ".join(column_a(cli)["notes"])
