import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import lcvitals
from lcvitals.analysis.suitability.replicates import pharmacopoeial_rsd_percent
from tests.config.test_file import GOOD
from tests.formats import samples
from tests.synthetic import chromatogram, time_axis, with_plates


def export(name="run.csv", plates=10_000, height=100):
    time = time_axis(8, 5)
    signal = chromatogram(time, [with_plates(1.5, height=20), with_plates(6.2, plates, height)], 0.005)
    header = "time (min),UV (mAU),pressure (bar)"
    np.savetxt(name, np.column_stack((time, signal, 0 * time + 45)), delimiter=",", header=header, comments="")
    return name


@pytest.fixture
def _configured():
    Path("lcvitals.toml").write_text(GOOD, encoding="utf-8")


def test_with_no_config_the_table_says_which_setting_gives_each_missing_figure(cli):
    outcome = cli("analyze", export())
    assert outcome.status == 0
    assert all(words in outcome.out for words in ("6.200", "45.0 bar", "marks_t0", "particle_um", "eluent"))


@pytest.mark.usefixtures("_configured")
def test_exit_status_and_a_bad_path_among_good_ones(cli):
    good, bad = export(), export("worn.csv", plates=6000)
    assert cli("analyze", good).status == 0
    failed = cli("analyze", good, bad)
    assert failed.status == 1
    assert "is below the minimum of 9000" in failed.out
    mixed = cli("analyze", bad, "absent.csv", good, "--json")
    assert (mixed.status, [result["verdict"] for result in mixed.records]) == (2, ["fail", "pass"])
    assert mixed.err == "error: absent.csv: no such file or folder\n"


@pytest.mark.usefixtures("_configured")
def test_json_and_python_give_the_same_result(cli):
    (record,) = cli("--config", "lcvitals.toml", "analyze", export(), "--json").records
    result = lcvitals.analyze(lcvitals.read("run.csv"), instrument="lc1")
    assert record == result.to_dict()
    assert (record["instrument"], record["column"], record["channel"], record["unit"]) == (
        "lc1",
        "c18-0042",
        "UV",
        "mAU",
    )
    frame = result.to_frame()
    assert list(frame["name"]) == ["uracil", "toluene"]
    assert frame["resolution"].isna().tolist() == [True, False]


def test_unusable_settings_exit_2_with_one_line(cli):
    path = samples.labsolutions(Path())
    for arguments, words in {
        ("--channel", "Detector"): "fits several channels",
        ("--channel", "FLD"): "'Detector A-Ch1', 'Detector B-Ch1'",
        ("--config", "absent.toml"): "absent.toml: cannot be opened",
        ("--instrument", "lc1"): "needs a config",
        ("--plot", "plot.doc"): "must end in .png",
    }.items():
        outcome = cli("analyze", path, *arguments)
        (line,) = outcome.err.splitlines()
        assert (outcome.status, words in line) == (2, True), line


@pytest.mark.usefixtures("_configured")
def test_plots_carry_names_and_users_text_stays_text(cli):
    Path("lcvitals.toml").write_text(GOOD.replace("toluene", "[bold]$x^$"), encoding="utf-8")
    outcome = cli("analyze", export(), export("second.csv"), "--plot", "plot.svg")
    assert (outcome.status, "[bold]$x^$" in outcome.out) == (0, True)
    assert all(words in Path("plot-2.svg").read_text(encoding="utf-8") for words in ("[bold]$x^$", "pressure (bar)"))


def test_inspect_and_compare(cli):
    path = samples.labsolutions(Path())
    (record,) = cli("inspect", path, "--json").records
    assert (record["format"], record["sample"], record["acquired"]) == (
        "LabSolutions text",
        "SST µ",
        "2023-08-02T17:08:21",
    )
    assert [channel["kind"] for channel in record["channels"]] == ["detector", "detector", "other", "pressure", "other"]
    assert (record["channels"][1]["points"], record["channels"][1]["last_min"]) == (241, 2)
    assert "Detector B-Ch1 (default)" in cli("inspect", path).out
    (vendor,) = cli("analyze", path, "--compare", "--json").records[0]["vendor_peaks"]
    assert (vendor["plates"], vendor["our_retention_min"]) == (400, approx(1, abs=0.001))
    assert "vendor" in cli("analyze", path, "--compare", "--all").out


def test_a_console_without_greek_letters():
    command = [sys.executable, "-m", "lcvitals", "analyze", export()]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, b"phi" in done.stdout) == (0, True)


def test_calibration_gives_amounts_and_flags_those_outside_it(cli):
    standards = [export(f"std_{amount}mM.csv", height=10 * amount) for amount in (1, 2.5, 5)]
    (fit,) = cli("calibrate", *standards, "--response", "height", "--out", "curve.toml", "--json").records
    assert (fit["slope"], fit["r_squared"]) == approx((10, 1), rel=1e-3)
    assert [standard["residual"] for standard in fit["standards"]] == approx([0, 0, 0], abs=0.01)
    unknowns = (export("a.csv", height=30), export("b.csv", height=80))
    peaks = [
        result["peaks"][1] for result in cli("analyze", *unknowns, "--calibration", "curve.toml", "--json").records
    ]
    assert [peak["amount"] for peak in peaks] == approx([3, 8], rel=1e-3)
    assert [(peak["amount_unit"], peak["flags"]) for peak in peaks] == [("mM", []), ("mM", ["outside_calibration"])]
    assert "r² = 1.0000" in cli("calibrate", *standards, "--amounts", "2,5,10").out
    assert "2 numbers for 3 standards" in cli("calibrate", *standards, "--amounts", "1,2").err
    assert "is no calibration" in cli("calibrate", *standards, "--out", "a.csv").err


def test_replicate_precision(cli):
    paths = [export(f"{height}.csv", height=height) for height in (99, 100, 101)]
    outcome = cli("precision", *paths, "--retention-min", 6.2, "--max-area-rsd", "2.0", "--json")
    assert (outcome.status, outcome.records[0]["peaks"][0]["area_rsd_percent"]) == (0, approx(1, abs=0.01))
    outcome = cli("precision", *paths, "--assay-upper-percent", 102)
    assert (outcome.status, "above the maximum of 0.41" in outcome.out) == (1, True)
    assert "same injection" in cli("precision", *paths, paths[0]).err
    Path("lcvitals.toml").write_text(GOOD.replace("plates = { min = 9000 }", "area_rsd_percent = { max = 5 }"), "utf-8")
    assert [cli("precision", *paths, *flag).status for flag in ((), ("--max-area-rsd", "0.5"))] == [0, 1]
    assert cli("precision", *paths, "absent.csv").status == 2


@pytest.mark.parametrize(("upper", "injections", "limit"), [(102, 3, 0.41), (102.5, 5, 0.92), (105, 6, 2.12)])
def test_the_pharmacopoeial_rsd_limit(upper, injections, limit):
    assert pharmacopoeial_rsd_percent(upper, injections) == approx(limit, abs=0.005)


def test_a_run_that_looks_like_a_gradient_says_so(cli):
    minutes = np.arange(0, 10, 1 / 1200)
    signal = sum(100 * np.exp(-0.5 * ((minutes - at) / 0.015) ** 2) for at in (4, 6, 9))
    np.savetxt("run.csv", np.column_stack((minutes, signal)), "%.5f", ",")
    assert "looks like a gradient" in cli("analyze", "run.csv").out
    (result,) = cli("analyze", "run.csv", "--gradient", "--json").records
    assert [peak["plates"] for peak in result["peaks"]] == [None] * 3


CONDITIONS = ("--flow-ml-min", 1, "--eluent", "water=100", "--temperature-c", 25)


@pytest.mark.parametrize("config", ["", GOOD], ids=["no config", "a config"])
def test_the_reduced_figures_from_flags(cli, config):
    if config:
        Path("lcvitals.toml").write_text(config, encoding="utf-8")
    (result,) = cli("analyze", export(), "--column", "150x4.6x5", *CONDITIONS, "--json").records
    assert result["peaks"][-1]["reduced_plate_height"] == approx(150_000 / 10_000 / 5, rel=0.01)
    assert result["reduced_velocity"] == approx(0.15 / 90 * 5e-6 / result["diffusion_m2_s"], rel=0.01)
    drop_pa = result["column_pressure_bar"] * 1e5
    assert result["flow_resistance"] == approx(drop_pa * 5e-6**2 * 90 / (0.15**2 * 0.89e-3), rel=0.02)


@pytest.mark.parametrize(
    ("flag", "value", "words"),
    [("--column", "15x4.6x5", "cm"), ("--flow-ml-min", "300", "0.3"), ("--eluent", "water=70", "100")],
)
def test_a_mistyped_condition_is_named(cli, flag, value, words):
    outcome = cli("analyze", export(), flag, value)
    assert (outcome.status, flag in outcome.err, words in outcome.err) == (2, True, True)
