from datetime import datetime

import pytest
from pytest import approx

import lcvitals
from tests.corpus import CORPUS, needs_corpus
from tests.formats.samples import BAR, MAU, TIME, assert_is_the_sample, workbook, written
from tests.formats.vendors import purification_files as files
from tests.formats.vendors.purification_files import FLOW, as_text, unicorn_rows
from tests.synthetic import TruePeak, chromatogram, time_axis


@pytest.mark.parametrize("axis", ["ml", "min"])
@pytest.mark.parametrize("many_lines", [10, 100_000], ids=["as a long file", "as a short one"])
@pytest.mark.parametrize(
    "save",
    [
        lambda folder, table: written(folder / "a.csv", as_text(table).encode("utf-16")),
        lambda folder, table: written(folder / "a.csv", as_text(table, ",")),
        lambda folder, table: written(folder / "a.csv", as_text(table, ";", ",")),
        lambda folder, table: written(folder / "a.asc", as_text(table[1:], "\t", ",").replace("\t\t", "\t   \t")),
        lambda folder, table: workbook(folder, Notes=[["Column 42"]], Curves=table),
        files.old_workbook,
    ],
    ids=["version 7", "commas", "semicolons", "padded", "xlsx", "xls"],
)
def test_unicorn_keeps_every_row_beside_its_log_and_fractions(save, many_lines, axis, tmp_path, monkeypatch):
    monkeypatch.setattr("lcvitals.formats.parsing.rows._MANY_LINES", many_lines)
    run = lcvitals.read(save(tmp_path, unicorn_rows(axis)))
    assert_is_the_sample(run, pressure=True)
    assert (run.detector().name, run.detector().wavelength_nm, run.flow_ml_min) == ("UV 1_280", 280, FLOW)
    assert run.detector("Cond").time_min == approx(TIME[::4], abs=1e-5)
    assert [trace.kind for trace in run.traces] == ["detector", "detector", "other", "pressure", "other", "other"]
    assert any("'Run Log', 'Fraction'" in note for note in run.notes)


def test_older_unicorn_names_hold_the_run(tmp_path):
    run = lcvitals.read(files.unicorn_xls(tmp_path))
    assert (run.sample, run.detector().name) == ("Pulse 3", "UV 1_280")


def test_unicorn_curves_on_one_axis(tmp_path):
    table = [[None, "UV", "Pressure"], ["min", "mAU", "bar"], *zip(TIME, MAU, BAR, strict=True)]
    assert_is_the_sample(lcvitals.read(written(tmp_path / "a.asc", as_text(table))), pressure=True)


def test_a_volume_axis_with_no_flow_asks_for_one(tmp_path, cli):
    path = written(tmp_path / "a.csv", as_text(unicorn_rows(flow=False)))
    assert cli("inspect", path, "--json").records[0]["channels"][0]["axis"] == "mL"
    refused = cli("analyze", path)
    assert (refused.status, "--flow-ml-min" in refused.err) == (2, True)
    (result,) = cli("analyze", path, "--flow-ml-min", FLOW, "--json").records
    assert max(result["peaks"], key=lambda peak: peak["height"])["retention_min"] == approx(1, abs=0.002)


def test_a_packing_test_gives_h_and_asymmetry_whatever_came_before_the_injection(tmp_path, cli):
    peak, time = TruePeak(8, 0.2, 38, tau=0.8), time_axis(30, 2) - 10
    signal = chromatogram(time, [TruePeak(-5, 0.05, 900), peak])
    table = [["Chrom.1"], ["UV"], ["ml", "mAU"], *zip(time * 4, signal, strict=True)]
    path = written(tmp_path / "a.csv", as_text(table))
    (found,) = cli("analyze", path, "--flow-ml-min", 4, "--column", "200x16x90", "--json").records[0]["peaks"]
    assert found["reduced_plate_height"] == approx(200_000 / peak.plates / 90, rel=0.02)
    assert found["asymmetry"] == approx(peak.sides(0.1)[1] / peak.sides(0.1)[0], rel=0.02)


def test_an_injection_that_is_not_at_zero_gets_a_note(tmp_path):
    table = unicorn_rows()
    table[1][10], table[2][11] = "Injection", "Injection"
    assert "injection is marked at 1 ml" in " ".join(lcvitals.read(written(tmp_path / "a.csv", as_text(table))).notes)


def test_a_row_that_is_cut_short_and_a_table_after_the_curves(tmp_path):
    text = as_text(unicorn_rows())
    with pytest.raises(lcvitals.IncompleteFileError):
        lcvitals.read(written(tmp_path / "a.csv", text[:-8]))
    run = lcvitals.read(written(tmp_path / "a.csv", text + "\r\nPeak\tRetention\r\n1\t2.5\r\n"))
    assert_is_the_sample(run, pressure=True)
    assert "from line 246" in run.notes[-1]


@pytest.mark.parametrize("first_line", [2, 3], ids=["units alone", "no heading"])
def test_curves_keep_their_axes_without_their_names(first_line, tmp_path):
    table = [row[2:] for row in unicorn_rows("min")[first_line:]]
    cond, uv, *_ = lcvitals.read(written(tmp_path / "a.csv", as_text([row[:6] + row[10:] for row in table]))).traces
    assert (cond.time_min, uv.time_min, uv.values) == (approx(TIME[::4], abs=1e-5), approx(TIME, abs=1e-5), approx(MAU))


def test_column_volumes_are_not_minutes(tmp_path):
    with pytest.raises(lcvitals.ReadError, match="column volumes"):
        lcvitals.read(written(tmp_path / "a.csv", as_text(unicorn_rows("CV"))))


def test_ngc_has_an_axis_for_each_signal(tmp_path):
    run = lcvitals.read(files.ngc(tmp_path)).at_flow(FLOW)
    assert (run.sample, run.detector().wavelength_nm, run.detector().values) == ("run", 280, approx(MAU))
    assert (run.pressure().time_min[-1], run.pressure().values) == (approx(2), approx(BAR[::5]))


def test_biologic_has_its_units_in_header_lines(tmp_path):
    path = files.biologic(tmp_path)
    run = lcvitals.read(path)
    assert_is_the_sample(run, pressure=True)
    assert (run.detector().name, run.detector().wavelength_nm, run.elution) == ("QuadTec 1", 280, "gradient")
    assert (run.acquired, run.flow_ml_min) == (datetime(2022, 8, 21, 14, 10, 17), approx(FLOW, rel=0.005))
    with pytest.raises(lcvitals.IncompleteFileError):
        lcvitals.read(written(path, "".join(path.read_text().splitlines(keepends=True)[:-5])))


@needs_corpus
@pytest.mark.parametrize(
    ("path", "channel", "points", "highest"),
    [
        ("unicorn/kbi/pulse_141cm_h.asc", "UV1_280nm", 2427, 37.826),
        ("unicorn/chromr/fractions.asc", "UV", 891, 2255.3),
        ("unicorn/chromatogram_tools/sec.csv", "UV1_280", 32_970, 619.36),
        ("biorad/chromr/ngc.csv", "UV1 (260 nm)", 6510, 4004),
        ("biorad/chromr/biologic.txt", "QuadTec 1", 960, 3.637),
    ],
)
def test_real_files(path, channel, points, highest):
    signal = lcvitals.read(CORPUS / path).detector()
    assert (signal.name, signal.values.size, signal.values.max()) == (channel, points, approx(highest, rel=1e-4))


@needs_corpus
@pytest.mark.parametrize("name", ["pulse_141cm_h.asc", "pulse_282cm_h.asc"])
def test_a_real_packing_test_gives_h_and_asymmetry(name, cli):
    path = CORPUS / "unicorn/kbi" / name
    signal = lcvitals.read(path).detector()
    time, height = signal.time_min, signal.values - signal.values[0]
    apex = time[height.argmax()]
    half, tenth = (time[height > share * height.max()][[0, -1]] for share in (0.5, 0.1))
    peak = max(cli("analyze", path, "--column", "200x16x90", "--json").records[0]["peaks"], key=lambda p: p["area"])
    assert peak["reduced_plate_height"] == approx(200_000 / 90 / (5.54 * (apex / (half[1] - half[0])) ** 2), rel=0.05)
    assert peak["asymmetry"] == approx((tenth[1] - apex) / (apex - tenth[0]), rel=0.1)
