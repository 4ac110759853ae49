import io
import sys
from datetime import datetime, time
from pathlib import Path

import numpy as np
import pytest

import lcvitals
from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.hplc import Hplc
from lcvitals.simulators.laboratory import ORDINARY_ROOM, Sequencer
from tests.corpus import CORPUS, needs_corpus, table
from tests.synthetic import TruePeak, chromatogram, time_axis, with_plates

KNOWN = ("--column", "150x4.6x5", "--flow-ml-min", 1, "--eluent", "water=40,acetonitrile=60")
CONFIG = Path("lcvitals.toml")
# π/4 × 4.6² × 150 mm³ is 2.49 mL; at porosity 0.6 and 1 mL/min, t0 is 1.5 min.
T0_MIN = 1.5


def simulated(number=1, fault=None, seed=0, sample="SST-1", **hardware):
    faults = [Fault.parse(fault)] if fault else []
    injection = Sequencer(Hplc(**hardware), faults, ORDINARY_ROOM, seed, cycle_min=1000).injection(number)
    path = Path(f"run-{number}.txt")
    path.write_text(labsolutions_text(injection, sample, datetime(2026, 3, 1)), encoding="utf-8")
    return path


def synthetic(peaks=None, pressure=None, name="run.csv", ceiling=np.inf):
    minutes = time_axis(rate_hz=10)
    columns = {"time (min)": minutes}
    if peaks is not None:
        columns["UV (mAU)"] = np.minimum(chromatogram(minutes, peaks), ceiling)
    if pressure is not None:
        columns["pressure (bar)"] = np.interp(minutes, (0, 3, 10), np.broadcast_to(pressure, 3))
    np.savetxt(name, np.column_stack(list(columns.values())), "%.5f", ",", header=",".join(columns), comments="")
    return name


def verdict(path):
    return lcvitals.analyze(lcvitals.read(path), config=CONFIG).verdict


def learned(cli, path, *flags):
    outcome = cli("init", path, *flags)
    assert outcome.status == 0, outcome.err
    assert cli("analyze", path, "--json").records[0]["verdict"] == "pass"
    return lcvitals.load_config().setup().method


def refused(cli, *arguments):
    outcome = cli("init", *arguments)
    assert (outcome.status, outcome.err.count("\n"), CONFIG.exists()) == (2, 1, False)
    return outcome.err


@pytest.fixture
def typing(monkeypatch):
    def type_in(*lines):
        monkeypatch.setattr("lcvitals.cli.commands.init.answers.on_terminal", lambda: True)
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in lines)))

    return type_in


def test_the_config_is_ready_to_serve(cli):
    assert "lcvitals serve\n" in cli("init", simulated(), *KNOWN).out
    assert lcvitals.load_config().report.at == time(2)
    assert cli("check").status == 0


@pytest.mark.parametrize("flags", [KNOWN, ()], ids=["all known", "nothing known"])
@pytest.mark.parametrize("seed", range(3))
def test_healthy_runs_pass_for_months_and_faulty_ones_fail(cli, flags, seed):
    learned(cli, simulated(seed=seed), *flags)
    assert {verdict(simulated(number, seed=seed)) for number in range(2, 200, 9)} == {"pass"}
    assert {verdict(simulated(2, fault, seed)) for fault in ("void", "blocked_frit")} == {"fail"}
    assert verdict(simulated(2, "leak", seed)) != "pass"


def test_limits_lie_around_the_true_figures(cli):
    method = learned(cli, synthetic([with_plates(T0_MIN), with_plates(5.0, 10_000)], 100), *KNOWN)
    marker, analyte = method.peaks
    assert (marker.marks_t0, marker.retention_min, analyte.retention_min) == (True, T0_MIN, 5.0)
    assert float(analyte.limits["plates"].min) == pytest.approx(7000, rel=0.01)
    assert float(method.limits["pressure_bar"].max) == pytest.approx(130, abs=1)


@pytest.mark.parametrize(("first_min", "flags"), [(2.05, KNOWN), (3.0, KNOWN), (0.9, KNOWN), (T0_MIN, ())])
def test_no_marker_unless_the_geometry_supports_it(cli, first_min, flags):
    assert learned(cli, synthetic([with_plates(first_min), with_plates(6.0)]), *flags).marker is None


def test_specks_and_clipped_or_merged_peaks_get_no_name(cli):
    merged = [with_plates(8.0), with_plates(8.22)]
    peaks = [with_plates(2.0, height=0.1), with_plates(3.0, height=900), with_plates(5.0), *merged]
    assert [peak.retention_min for peak in learned(cli, synthetic(peaks, ceiling=500)).peaks] == [5.0]


def test_the_injections_disturbance_gets_no_name(cli):
    swing = [TruePeak(0.96, 0.015, 45), TruePeak(1.02, 0.02, -50), TruePeak(1.1, 0.02, 30)]
    learned(cli, synthetic([*swing, TruePeak(4, 0.04, 60)]))
    (result,) = cli("analyze", "run.csv", "--json").records
    assert [round(peak["retention_min"]) for peak in result["peaks"] if peak["name"]] == [4]


def test_a_column_that_breaks_the_rules_of_thumb_passes_and_is_told_so(cli):
    learned(cli, synthetic([with_plates(T0_MIN), with_plates(2.2, 2500, tau=2)], 300), *KNOWN)
    assert "rule of thumb" in CONFIG.read_text(encoding="utf-8")


def test_an_extrapolated_viscosity_is_said_once(cli):
    assert learned(cli, simulated(), *KNOWN, "--temperature-c", 70).viscosity_mpa_s


@pytest.mark.parametrize("pressure", [(120, 120, 60), None])
def test_a_gradient_is_recognised_and_gets_no_plates(cli, pressure):
    method = learned(cli, synthetic([TruePeak(minute, 0.02) for minute in (3, 5, 8)], pressure))
    assert method.elution == "gradient"
    assert all("width_half_min" in peak.limits and "plates" not in peak.limits for peak in method.peaks)


@pytest.mark.parametrize("bar", [3, 100])
def test_a_pressure_alone_is_enough(cli, bar):
    assert learned(cli, synthetic(pressure=bar)).peaks == ()
    assert [verdict(synthetic(pressure=later)) for later in (bar + 1, 0, 2 * bar + 5)] == ["pass", "fail", "fail"]


@pytest.mark.parametrize(
    ("run", "flags", "cause"),
    [
        (lambda: synthetic([], 100), (), "blank"),
        (lambda: synthetic([with_plates(T0_MIN)]), KNOWN, "solvent front"),
        (lambda: synthetic([with_plates(5.0)], ceiling=50), (), "clipped"),
        (lambda: synthetic(pressure=0), (), "not running"),
        (lambda: synthetic([with_plates(5.0)], (120, 120, 60)), ("--isocratic",), "not steady"),
        (lambda: simulated(fault="air"), (), "air in the pump"),
        (lambda: simulated(2) and simulated().parent, (), "2 injections"),
        (lambda: "nothing.txt", (), "no such file"),
        (simulated, ("--column", "C18"), "150x4.6x5"),
        (simulated, ("--column", "15x4.6x5"), "looks like cm"),
        (simulated, ("--flow-ml-min", "300"), "--flow-ml-min 300"),
        (simulated, ("--flow-ml-min", "nan"), "--flow-ml-min nan"),
        (simulated, ("--eluent", "water=40,acn=50"), "adds up to 90"),
        (simulated, ("--eluent", "water"), "water=40"),
        (simulated, ("--channel", "RID"), "Detector A-Ch1"),
        (simulated, ("--samples", "STD*"), "no verdict"),
    ],
)
def test_bad_input_gets_one_line_and_no_config(cli, run, flags, cause):
    assert cause in refused(cli, run(), *flags)


def test_a_config_is_replaced_only_when_asked(cli, typing):
    run = simulated()
    CONFIG.write_text("mine")
    assert "--force" in cli("init", run).err
    assert cli("init", run, "--config", run, "--force").status == 2
    assert cli("init", synthetic([]), "--force").status == 2
    typing("n")
    assert cli("init", run).status == 2
    assert CONFIG.read_text() == "mine"
    typing("y", *[""] * 7)
    learned(cli, run)
    learned(cli, run, "--force", "--json")


def test_a_terminal_is_asked_and_asked_again_after_a_mistake(cli, typing):
    typing("15x4.6x5", "150 x 4,6 x 5", "1,0", "i", "water=40, ACN=60", "25", "SST*", '"my runs"')
    method = learned(cli, simulated())
    assert (method.eluent, method.suitability_samples) == ({"water": 40, "acetonitrile": 60}, ("SST*",))
    assert method.marker
    assert Path("my runs").is_dir()


def test_an_interview_that_is_broken_off_writes_nothing(cli, typing):
    typing("150x4.6x5")
    assert "nothing was written" in refused(cli, simulated())


@pytest.mark.parametrize("folder", ["C:\\temp\\new\\", '\\\\server\\Bob\'s "runs"\\today'])
def test_windows_paths_and_odd_names_are_kept(cli, folder, monkeypatch):
    monkeypatch.setattr(
        "lcvitals.cli.commands.init.command._prepare_folder", lambda *_: ""
    )  # on Windows, these are real places
    learned(cli, simulated(sample='a"b\x1b[0m # ]'), "--export-folder", folder)
    assert lcvitals.load_config().setup().instrument.export_folder == Path(folder)


@pytest.mark.parametrize("folder", ["runs", "lab/runs"])
def test_the_export_folder_is_the_same_seen_from_a_config_elsewhere(cli, folder):
    outcome = cli("init", simulated(), "--config", "lab/a.toml", "--export-folder", folder)
    assert f"lcvitals serve --config {Path('lab/a.toml')}" in outcome.out
    assert lcvitals.load_config("lab/a.toml").setup().instrument.export_folder.samefile(folder)


def test_how_to_read_the_files_is_kept(cli):
    minutes = time_axis()
    np.savetxt("bare.csv", np.column_stack((60 * minutes, chromatogram(minutes, [with_plates(5.0)]))), "%.5f", ",")
    assert learned(cli, "bare.csv", "--time-unit", "s").peaks[0].retention_min == 5.0


def test_a_channel_that_would_do_is_named_and_then_kept(cli):
    minutes = time_axis()
    signals = (minutes, chromatogram(minutes, []), chromatogram(minutes, [with_plates(5.0)]))
    np.savetxt("two.csv", np.column_stack(signals), "%.5f", ",", header="time (min),UV (mAU),RI (mV)", comments="")
    assert "try --channel 'RI" in refused(cli, "two.csv")
    assert learned(cli, "two.csv", "--channel", "ri").channel.startswith("RI")


@needs_corpus
@pytest.mark.parametrize(
    ("first", "series"),
    [
        ("shimadzu_ascii/tolonen/2024_STD4-1.txt", "2024_STD[2-5]-?.txt"),
        ("shimadzu_ascii/tolonen/2024_B1.txt", "2024_[BC]*.txt"),
        ("chemstation_d/chromhandler/CA1_800uM.D", "CA*.D"),
        ("shimadzu_ascii/haeussma/0.80mM.txt", "*.txt"),
        ("chemstation_d/mocca/0126_194852_ba_1.D", "0126_*_ba_0.*.D"),
        ("chemstation_d/mocca/0126_195451_ba_0.75.D", "0126_*_ba_0.*.D"),
    ],
)
def test_one_real_standard_lets_the_rest_of_its_series_pass(cli, first, series):
    learned(cli, CORPUS / first)
    assert {verdict(path) for path in (CORPUS / first).parent.glob(series)} == {"pass"}


@needs_corpus
@pytest.mark.parametrize("name", ["0126_171323", "0126_194327", "0128_170016"])
def test_a_real_blank_is_refused(cli, name):
    assert "measured soundly" in refused(cli, CORPUS / f"chemstation_d/mocca/{name}_gradient.D")


@needs_corpus
@pytest.mark.parametrize("path", sorted({row["path"] for row in table("traces.tsv")}) if CORPUS.is_dir() else [])
def test_a_real_run_passes_or_is_refused_for_a_fault_of_its_own(cli, path):
    outcome = cli("init", CORPUS / path)
    if outcome.status == 0:
        assert cli("analyze", CORPUS / path, "--json").records[0]["verdict"] == "pass"
    else:
        assert any(cause in outcome.err for cause in ("measured soundly", "the pressure drops", "data were lost")), (
            outcome.err
        )


@pytest.mark.parametrize(
    ("sample", "patterns"),
    [("STD1", ("STD*",)), ("0412_sst_03", ("*sst*",)), ("Batch 7", None), ("Crosstalk", None)],
)
def test_a_standards_name_keeps_blanks_from_being_judged(cli, sample, patterns):
    assert learned(cli, simulated(sample=sample), *KNOWN).suitability_samples == patterns
    assert verdict(simulated(2, sample="blank")) == ("not_evaluated" if patterns else "pass")


@pytest.mark.parametrize(("time_min", "plates"), [(2.5, 300), (7, 2000)])
def test_a_late_eluter_from_the_injection_before_is_not_named(cli, time_min, plates):
    peaks = [with_plates(time_min, plates=plates), *(with_plates(time) for time in (4, 6, 8))]
    assert [peak.retention_min for peak in learned(cli, synthetic(peaks)).peaks] == pytest.approx([4, 6, 8], abs=0.01)
    assert "left over" in CONFIG.read_text(encoding="utf-8")


def test_a_column_can_be_typed_as_its_label_has_it(cli):
    learned(cli, simulated(), "--column", "150 x 4,6 mm, 5 µm")
    column = lcvitals.load_config().setup().column
    assert (column.length_mm, column.diameter_mm, column.particle_um) == (150, 4.6, 5)
