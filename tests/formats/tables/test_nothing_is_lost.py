"""No row or column is left out without an error or a note, and none is taken for what it is not."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import lcvitals
from lcvitals.config import FileSettings
from lcvitals.formats import source
from tests.formats.samples import BAR, MAU, TIME, assert_is_the_sample, rows, workbook, written
from tests.formats.vendors.purification_files import old_workbook

HEAD = "Time (min)\tSignal (mAU)\n"


def read(text, encoding="utf-8", **settings):
    return lcvitals.read(written(Path("run.csv"), text.encode(encoding)), settings=FileSettings(**settings))


@pytest.mark.parametrize("form", ["({:.3f})", "{:.3f}-", "−{:.3f}"])
def test_accounting_negatives(form):
    signal = MAU - 0.3
    cells = [form.format(-value) if value < 0 else f"{value:.3f}" for value in signal]
    text = HEAD + "".join(f"{time:.6f}\t{cell}\n" for time, cell in zip(TIME, cells, strict=True))
    assert read(text).detector().values == approx(signal, abs=1e-6)


@pytest.mark.parametrize("line", ["{:.6f},{:.6f} AU,{} bar", "{:.6f} min {:.6f} AU {}bar", '{:.6f};"{:.6f}AU";{} bar'])
def test_units_in_the_cells(line):
    text = "\n".join(map(line.format, TIME, MAU / 1000, BAR))
    assert_is_the_sample(read(text), pressure=True)
    with pytest.raises(lcvitals.ReadError, match=r"line 241: .* is not in bar"):
        read(text[:-3] + "psi")


@pytest.mark.parametrize("count", [1, 5, 200])
@pytest.mark.parametrize("head", [HEAD, ""])
def test_first_rows_with_text_for_a_value_are_no_heading(head, count):
    text = head + "".join(f"{time:.6f}\tOVER\n" for time in TIME[:count]) + rows(TIME[count:], MAU[count:])
    with pytest.raises(lcvitals.ReadError, match=f"line {1 + bool(head)}: 'OVER' is not a number"):
        read(text)


@pytest.mark.parametrize("name", ["Log", "Remark"])
def test_a_column_of_text_at_the_top_costs_no_rows(name):
    lines = rows(TIME, MAU).splitlines()
    lines[:3] = [f"{line}\tstep {number}" for number, line in enumerate(lines[:3])]
    run = read(f"{HEAD[:-1]}\t{name}\n" + "\n".join(lines))
    assert_is_the_sample(run)
    assert run.notes == (f"Passed over '{name}' (text or marks).",)


@pytest.mark.parametrize("name", ["Fraction 3", "Conc mg/L", "Conductivity (mS)", "log intensity"])
def test_a_signal_whose_name_sounds_like_something_else(name):
    assert_is_the_sample(read(f"Time (min)\t{name}\n" + rows(TIME, MAU)))


@pytest.mark.parametrize("head", ["", "Volume (mL)\tUV\n"])
def test_a_first_row_with_no_time_is_no_heading(head):
    run = read(head + "NaN\t0.25\n" + rows(TIME, MAU))
    assert (run.detector().name, "1 row(s)" in " ".join(run.notes)) == ("UV" if head else "column 2", True)


def test_rows_with_no_time_or_no_value_are_counted():
    lines = rows(TIME, MAU).splitlines()
    lines[50], lines[60], lines[61] = "\t1.5", "0.5\t", "0.508333\tn.a."
    notes = " ".join(read(HEAD + "\n".join(lines)).notes)
    assert "1 row(s) with nothing in 'Time'" in notes
    assert "'Signal' (2 of 240 rows)" in notes


@pytest.mark.parametrize("decoy", [0 * TIME + 0.5, 0 * TIME, TIME * 60, (TIME * 60 + 7).round(), np.arange(241)])
@pytest.mark.parametrize("head", ["", "x\ta\tb\n"])
def test_the_signal_is_no_constant_and_no_second_clock(head, decoy):
    assert_is_the_sample(read(head + rows(TIME, decoy, MAU)))


@pytest.mark.parametrize("name", ["response (%)", "Relative intensity [%]", "CAD (%)"])
def test_a_signal_in_per_cent(name):
    assert_is_the_sample(read(f"time (min)\t%B\t{name}\n" + rows(TIME, TIME**2, MAU)))


@pytest.mark.parametrize(("head", "per_ml"), [("ml\tmAU", 1), ("Volume (µL)\tUV", 1000), ("Elution volume\tA280", 1)])
def test_a_volume_is_no_time(head, per_ml):
    run = read(f"{head}\n" + rows(TIME * 0.5 * per_ml, MAU))
    assert "--flow-ml-min" in run.notes[-1]
    assert_is_the_sample(run.at_flow(0.5))


@pytest.mark.parametrize(
    "head",
    ["Time,Second\nUV,AU\nTime,UV\n", "XUNITS,Time [s]\nYUNITS,Intensity [AU]\nXYDATA\n", "X unit: s\nY unit: AU\n"],
)
def test_units_in_header_lines(head):
    assert_is_the_sample(read(head + rows(TIME * 60, MAU / 1000, separator=",")))


@pytest.mark.parametrize("head", ["\t保持時間\t面積\t高さ\n", "Nr\tAika\tAla\tKorkeus\n", ""])
@pytest.mark.parametrize("spacing", ["even", "uneven"])
@pytest.mark.parametrize("first_column", [0, 1], ids=["numbered", "not numbered"])
def test_a_peak_report_in_any_language(head, spacing, first_column):
    chance = np.random.default_rng(1)
    times = np.cumsum(chance.uniform(0.1, 2, 40) if spacing == "uneven" else np.full(40, 0.9))
    columns = (np.arange(40) + 1, times, *chance.lognormal(10, 1.5, (2, 40)).round())
    with pytest.raises(lcvitals.ReadError, match="peak report"):
        read("\t".join(head.split("\t")[first_column:]) + rows(*columns[first_column:]), "cp932")


def test_a_short_noisy_blank_is_no_peak_report():
    noise = np.random.default_rng(0).normal(5, 0.1, 241)
    assert read(rows(np.arange(241) + 1, TIME + 0.1, noise)).detector().values == approx(noise, abs=1e-6)


def test_seconds_that_start_late_point_to_the_flag():
    text = rows(TIME * 60 + 600, MAU)
    with pytest.raises(lcvitals.ReadError, match="--time-unit s"):
        read(text)
    assert read(text, time_unit="s").detector().time_min[0] == 10


def test_signals_one_below_the_other_and_a_list_of_peaks():
    text = "".join(f"{name}\n{HEAD}{rows(TIME, values)}\n" for name, values in (("230 nm", -MAU), ("254 nm", MAU)))
    run = read(text + "Peak\tRT\tArea\n1\t0.4\t10\n2\t1.0\t9000\n3\t1.2\t20\n")
    assert (run.detector("254nm").values, run.detector("230nm").values) == (approx(MAU), approx(-MAU))
    assert "list of peaks" in run.notes[0]


def test_a_damaged_row_does_not_start_another_signal():
    with pytest.raises(lcvitals.ReadError, match="line 122"):
        read(HEAD + rows(TIME, MAU).replace("1.000000\t", "lost\t"))


@pytest.mark.parametrize("save", [lambda folder, table: workbook(folder, Data=table), old_workbook])
@pytest.mark.parametrize("as_text", [(0, 1), (1,), (0,)])
def test_a_workbook_whose_numbers_are_text_with_decimal_commas(save, as_text, tmp_path):
    table = [[float(f"{time:.6f}"), value] for time, value in zip(TIME, MAU, strict=True)]
    for row in table:
        for column in as_text:
            row[column] = str(row[column]).replace(".", ",") if row[column] % 1 else row[column]
    assert_is_the_sample(lcvitals.read(save(tmp_path, [HEAD.strip().split("\t"), *table])))


def test_a_cut_old_workbook_is_refused(tmp_path):
    path = old_workbook(tmp_path, list(zip(TIME, MAU, strict=True)))
    with pytest.raises(lcvitals.ReadError, match="damaged"):
        lcvitals.read(written(path, path.read_bytes()[:-600]))


def test_too_many_rows_are_refused_before_the_file_is_loaded(monkeypatch):
    monkeypatch.setattr(source, "MAX_POINTS", 1000)
    monkeypatch.setattr(source, "read_bytes", lambda path: pytest.fail("it was loaded"))
    with pytest.raises(lcvitals.ReadError, match="the limit is 1000"):
        read("Time [min],UV\n" + "0.5,1.5\n" * 30_000)
