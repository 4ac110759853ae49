import json
import random
import sys
import zipfile
from collections import Counter
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from pytest import approx

import lcvitals
from lcvitals.history import schema
from lcvitals.history.database import History
from tests import corpus, qc
from tests.qc import GOOD, LOW_BRACKET, LOW_REPLICATE, START, TOO_FEW, export, exports
from tests.release.stored import RELEASES, lay_out
from tests.synthetic import FWHM

LOTS = ["Lot 1", "Lot 2", "Lot 3", "Lot 4"]
CASES = {
    "good": (GOOD, "pass", [], None),
    "a low replicate": (LOW_REPLICATE, "fail", LOTS, "the odd one is SST-3 (replicate 3, 15.0 % low)"),
    "a low bracket": (LOW_BRACKET, "fail", ["Lot 3", "Lot 4"], "bracket BRK-2 is low"),
    "too few": (TOO_FEW, "incomplete", ["Lot 1", "Lot 2"], "after 5 of 6 replicates"),
}


def listed(cli):
    return cli("sequences", "--json").records


def active(cli):
    return [alarm for alarm in cli("alarms", "--json").records if alarm["active"]]


@pytest.mark.parametrize("order", ["in order", "backwards", "shuffled"])
@pytest.mark.parametrize("case", CASES)
def test_one_verdict_and_one_alarm_in_any_order_of_arrival(cli, case, order):
    plan, verdict, affected, words = CASES[case]
    qc.set_up()
    paths = exports(plan)
    arriving = {"in order": paths, "backwards": paths[::-1], "shuffled": random.Random(1).sample(paths, len(paths))}
    for path in (*arriving[order], paths[3]):  # each in a process of its own, as it were, and one of them twice
        cli("ingest", path)
    (sequence,) = listed(cli)
    assert (sequence["verdict"], sequence["affected_samples"], sequence["runs"]) == (verdict, affected, len(plan))
    assert [words in alarm["message"] for alarm in active(cli)] == ([True] if words else [])
    assert len(cli("alarms", "--all", "--json").records) <= (1 if words or order != "in order" else 0)


def test_the_verdict_follows_the_runs(cli, database_url):
    qc.set_up(database_url)
    verdicts = []
    for path in exports(GOOD[:10]):
        assert cli("ingest", path).status == 0
        verdicts.append(listed(cli)[0]["verdict"])
    assert verdicts == ["incomplete"] * 6 + ["pass", "incomplete", "incomplete", "pass"]
    rsd = next(check for check in listed(cli)[0]["checks"] if check["metric"] == "area_rsd_percent")
    assert rsd["value"] == approx(0.228, abs=0.01)
    assert "PASS A: area RSD 0.23 % is within" in cli("sequences", 1).out
    assert cli("sequences", 2).status == 2


@pytest.mark.parametrize(("late", "sample"), [(6, "SST-6"), (1, "SST-1")])
def test_the_run_that_reveals_a_failure_exits_1_and_starts_on_fail_once(cli, late, sample):
    script = "import sys; open('told.jsonl', 'a').write(sys.stdin.read())"
    qc.set_up(keys=f"on_fail = {json.dumps([sys.executable, '-c', script])}")
    paths = exports(LOW_REPLICATE[:9])
    assert cli("ingest", *(path for path in paths[:7] if path != paths[late])).status == 0
    outcome = cli("ingest", paths[late])
    assert (outcome.status, f"SEQUENCE FAILS  as {sample} shows: the set of 6" in outcome.out) == (1, True)
    assert cli("ingest", *paths[7:]).status == 0
    (told,) = map(json.loads, Path("told.jsonl").read_text().splitlines())
    assert any("SST-3" in check["message"] for check in told["checks"] if check["status"] == "fail")


def test_a_failure_is_announced_though_the_sequence_had_an_alarm_for_its_missing_replicate(cli):
    qc.set_up()
    paths = exports(LOW_REPLICATE[:8])
    cli("ingest", *paths[:6], paths[7])
    cli("alarms", "ack", 1, "--by", "Ann")
    cli("ingest", paths[6])
    assert [(alarm["id"], alarm["state"], "SST-3" in alarm["message"]) for alarm in active(cli)] == [
        (1, "raised", True)
    ]


def test_each_failed_sequence_has_its_alarm_until_a_later_one_is_good(cli):
    qc.set_up()
    for number, (plan, alarms) in enumerate(((LOW_REPLICATE, 1), (LOW_REPLICATE, 2), (GOOD, 0))):
        cli("ingest", *exports(plan[:7], START + timedelta(hours=2 * number), f"batch {number}"))
        assert len(active(cli)) == alarms
    assert [(each["name"], each["verdict"]) for each in listed(cli)] == [
        ("batch 0", "fail"),
        ("batch 1", "fail"),
        ("batch 2", "pass"),
    ]


def test_old_sequences_share_one_alarm(cli):
    qc.set_up(edit=lambda text: text.replace("rules_of", "replicates = 3\nrules_of"))
    for days in range(2, 7):
        exports(LOW_REPLICATE[1:4], START - timedelta(days=days))
    cli("ingest", "exports")
    assert [each["verdict"] for each in listed(cli)] == ["fail"] * 5
    assert len(cli("alarms", "--all", "--json").records) == 1


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace('["SST*"]', "[]"),
        lambda text: "\n".join(line for line in text.splitlines() if "_percent" not in line),
    ],
    ids=["no standards", "no limits on the set"],
)
def test_a_laboratory_that_declares_nothing_gets_no_alarm(cli, edit):
    qc.set_up(edit=edit)
    assert cli("ingest", *exports(TOO_FEW), *exports(LOW_BRACKET, START + timedelta(hours=6))).status == 0
    assert cli("alarms", "--all", "--json").records == []


def test_an_alarm_does_not_outlive_its_limits(cli):
    qc.set_up()
    cli("ingest", *exports(TOO_FEW))
    qc.set_up(edit=lambda text: text.replace('["SST*"]', "[]"))
    cli("ingest", export("Lot 9", 1, START + timedelta(hours=8)))
    assert active(cli) == []


def test_standards_vouch_only_for_their_own_method(cli):
    qc.set_up(keys='methods = ["other"]\n[methods.other]\nfor_samples = ["Gel*"]\nsuitability_samples = []')
    cli("ingest", *exports([*GOOD[1:7], ("Gel 1", 1)], batch="mixed"))
    (sequence,) = listed(cli)
    assert (sequence["verdict"], "nothing vouches for Gel 1" in sequence["checks"][0]["message"]) == ("warn", True)


def test_a_late_file_bridges_a_pause(cli, database_url):
    qc.set_up(database_url)
    cli("ingest", *exports(GOOD[1:7]), export("Lot 2", 1, START + timedelta(hours=7)))
    assert ([each["runs"] for each in listed(cli)], len(active(cli))) == ([6, 1], 1)
    cli("ingest", export("Lot 1", 1, START + timedelta(hours=4)))
    assert ([each["runs"] for each in listed(cli)], active(cli)) == ([8], [])


def test_a_batch_outlasts_a_weekend_but_its_name_may_be_used_again(cli):
    qc.set_up()
    cli("ingest", *(export("Blank", 0, START - timedelta(days=days), "assay") for days in (0, 2.7, 10)))
    assert [(each["name"], each["runs"]) for each in listed(cli)] == [("assay", 1), ("assay", 2)]


def test_moving_runs_to_another_column_raises_nothing(cli, database_url):
    qc.set_up(database_url, edit=lambda text: text + "[columns.new]\nlength_mm = 150\nparticle_um = 5\n")
    cli("ingest", *exports(GOOD[:10]))
    assert cli("columns", "install", "new", "--instrument", "lc1", "--at", START - timedelta(hours=1)).status == 0
    assert [(each["column"], each["runs"], each["verdict"]) for each in listed(cli)] == [("new", 10, "pass")]
    assert cli("alarms", "--all", "--json").records == []


def test_a_reanalysis_judges_under_the_new_limits(cli):
    qc.set_up()
    cli("ingest", *exports(LOW_BRACKET))
    qc.set_up(edit=lambda text: text.replace("difference_percent = { max = 2.0", "difference_percent = { max = 40"))
    cli("runs", "reanalyze")
    assert (listed(cli)[0]["verdict"], active(cli)) == ("pass", [])


def test_signal_to_noise_takes_the_noise_of_the_sequences_own_blank(cli):
    qc.set_up(edit=lambda text: text.replace("plates = { min = 2000 }", "signal_to_noise = { min = 1000 }"))
    blank = export("Blank", 0, START - timedelta(minutes=10), noise=0.1)
    cli("ingest", blank, *exports(GOOD[1:7]))
    check = next(
        check for check in listed(cli)[0]["checks"] if (check["metric"], check["peak"]) == ("signal_to_noise", "A")
    )
    trace = lcvitals.read(blank).detector()
    window = trace.values[abs(trace.time_min - 5) < 2.5 * 0.05 * FWHM]
    assert (check["status"], check["value"]) == ("fail", approx(2 * 100 / np.ptp(window), rel=0.03))


def test_the_report_leads_with_the_sequence(cli):
    qc.set_up()
    cli("ingest", *exports(TOO_FEW))
    cli("report", "--no-send")
    page = next(Path("reports").glob("*.html")).read_text("utf-8")
    assert page.index("1 incomplete sequence, 1 open alarm") < page.index("Hold the results of Lot 1, Lot 2")
    assert "Nothing." not in page


def test_the_runs_of_the_first_release_are_grouped(cli, database_url):
    before = lay_out(RELEASES[0], database_url)
    assert sum(each["runs"] for each in listed(cli)) == len(before["runs"]) > len(listed(cli))
    assert not any(alarm["key"].startswith("sequence") for alarm in cli("alarms", "--all", "--json").records)


def test_an_upgrade_in_mid_sequence_keeps_its_replicates_and_clears_a_stored_alarm(cli):
    qc.set_up()
    paths = exports(GOOD[:8])
    cli("ingest", *paths[:6])
    alarm = {"instrument": "lc1", "kind": "replicates", "name": "area_rsd_percent", "part": "A", "method": "assay"}
    with History.of(lcvitals.load_config()) as history, history.writing() as connection:
        connection.execute(sa.update(schema.injections).values(sequence_id=None, facts=None))
        connection.execute(sa.delete(schema.sequences))
        row = alarm | {"severity": "fail", "message": "", "action": "", "raised_at": START}
        connection.execute(sa.insert(schema.alarms), row)
    cli("ingest", *paths[6:])
    assert (active(cli), [each["runs"] for each in listed(cli)]) == ([], [8])


@corpus.needs_corpus
@pytest.mark.parametrize("series", ["sugars", "gradient"])
def test_real_batches_are_cut_where_their_files_say(cli, series):
    zipfile.ZipFile(corpus.CORPUS / f"series/{series}.zip").extractall("exports")
    Path("lcvitals.toml").write_text("[instruments.lc1]\n")
    stated = Counter(each["sequence"] for each in cli("inspect", "exports", "--json").records)
    cli("ingest", "exports")
    assert sorted((each["name"], each["runs"]) for each in listed(cli)) == sorted(stated.items())
    assert len(stated) == 2
