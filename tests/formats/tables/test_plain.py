import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import lcvitals
from lcvitals.config import FileSettings
from tests.formats.samples import BAR, MAU, TIME, assert_is_the_sample, rows, written

HEAD, BODY = "Time (min)\tSignal (mAU)\n", rows(TIME, MAU)
TABS = HEAD + BODY
GROUPED = HEAD + "".join(f"{time:.6f}\t{value:,.3f}\n" for time, value in zip(TIME, MAU, strict=True))
SWAPPED = str.maketrans(".,", ",.")
WAYS = {
    "commas": TABS.replace("\t", ","),
    "semicolons and decimal commas": TABS.replace("\t", ";").translate(SWAPPED),
    "spaces": TABS.replace("\t", " "),
    "aligned": "".join(f"  {line.replace(chr(9), '    ')}\n" for line in TABS.splitlines()),
    "spaces and decimal commas": BODY.replace("\t", " ").translate(SWAPPED),
    "quoted decimal commas": re.sub(r"[^\t\n]+", r'"\g<0>"', TABS.translate(SWAPPED)).replace("\t", ","),
    "thousands commas": GROUPED,
    "thousands points": GROUPED.translate(SWAPPED),
    "thousands spaces": GROUPED.replace(",", "\u202f").replace(".", ","),
    "thousands apostrophes": GROUPED.replace(",", "'"),
    "full-width brackets": TABS.replace(" (", "\xa0（").replace(")", "）"),
    "no heading": BODY,
    "titles": "Exported 2024-01-01\n2024\nSample name: SST\n\n" + TABS + "\nEOT\n",
    "excel hint": "sep=;\n" + TABS.replace("\t", ";"),
    "blank rows": TABS.replace("\n", "\n\t\n"),
    "doubled returns": TABS.replace("\n", "\r\r\n"),
    "old mac": TABS.replace("\n", "\r"),
    "no last line end": TABS.strip(),
    "trailing separators": TABS.replace("\t", ",").replace("\n", ",,\n"),
    "empty first column": "".join(f",{line}\n" for line in TABS.replace("\t", ",").splitlines()),
    "repeated heading": TABS.replace("1.000000\t", HEAD + "1.000000\t"),
    "units row": "Time\tSignal\nmin\tmAU\n" + BODY,
    "seconds and AU": "time_s,absorbance [AU]\n" + rows(TIME * 60, MAU / 1000, separator=",", form="{:.6e}"),
    "time last": "Signal / mAU\tZeit / min\n" + rows(MAU, TIME),
    "index column": ",time_min,signal\n" + rows(np.arange(241), TIME, MAU, separator=","),
    "index and no heading": rows(np.arange(241) + 1, TIME, MAU),
    "index of a slice": ",time_min,signal\n" + rows(np.arange(241) + 120, TIME, MAU, separator=","),
    "row names from R": HEAD + "".join(f"{n}\t{line}\n" for n, line in enumerate(BODY.splitlines(), start=1)),
    "clock and elapsed time": "Time\t"
    + HEAD
    + "".join(f"14:3{n // 120}:{n % 120 / 2:04.1f}\t{line}\n" for n, line in enumerate(BODY.splitlines())),
    "text column": "Vial\t" + HEAD + "".join(f"A1\t{line}\n" for line in BODY.splitlines()),
    "newest first": HEAD + rows(TIME[::-1], MAU[::-1]),
    "clock times": "".join(f"0:{n // 120:02}:{n % 120 / 2:04.1f};{value}\n" for n, value in enumerate(MAU)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("many_lines", [10, 10_000], ids=["as a long file", "as a short one"])
def test_the_same_table_saved_in_everyday_ways(way, many_lines, tmp_path, monkeypatch):
    monkeypatch.setattr("lcvitals.formats.parsing.rows._MANY_LINES", many_lines)
    monkeypatch.setattr("lcvitals.formats.parsing.lines._LONG_TEXT", 10 * many_lines)
    assert_is_the_sample(lcvitals.read(written(tmp_path / "run.csv", WAYS[way])))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding, tmp_path):
    text = "Time (min)\tSignal (µAU)\n" + rows(TIME, MAU * 1000)
    assert_is_the_sample(lcvitals.read(written(tmp_path / "run.csv", text.encode(encoding))))


@pytest.mark.parametrize("mark", ",.")
def test_whole_numbers_with_thousands_marks_are_not_taken_for_decimals(mark, tmp_path):
    time = np.arange(20_000) / 1200
    counts = np.rint(300 + 4000 * np.exp(-0.5 * ((time - 8.3) / 0.01) ** 2))
    text = "".join(f"{at:.5f}\t{count:,.0f}\n" for at, count in zip(time, counts, strict=True))
    run = lcvitals.read(written(tmp_path / "run.txt", text if mark == "," else text.translate(SWAPPED)))
    assert run.detector().values == approx(counts)


def test_an_unstated_time_unit_is_assumed_aloud_and_can_be_set(tmp_path):
    path = written(tmp_path / "run.csv", rows(TIME * 60, MAU))
    assert "minutes were assumed" in lcvitals.read(path).notes[0]
    run = lcvitals.read(path, settings=FileSettings(time_unit="s"))
    assert run.notes == ()
    assert_is_the_sample(run)


def test_a_pressure_without_a_unit_is_not_guessed(tmp_path):
    path = written(tmp_path / "run.csv", "time_min\tuv\tpressure\n" + rows(TIME, MAU, BAR / 10))
    assert lcvitals.read(path).pressure() is None
    assert "pressure_unit" in lcvitals.read(path).notes[0]
    assert_is_the_sample(lcvitals.read(path, settings=FileSettings(pressure_unit="MPa")), pressure=True)


def test_several_signals_and_pairs_of_unequal_length(tmp_path):
    several = "Time (min)\tRI (mV)\tOven (°C)\tUV 254 nm\n" + rows(TIME, -MAU, BAR, MAU)
    assert_is_the_sample(run := lcvitals.read(written(tmp_path / "several.txt", several)))
    assert [trace.kind for trace in run.traces] == ["detector", "other", "detector"]
    lines = rows(TIME / 2, -MAU).splitlines()[:100] + ["\t"] * 141
    pairs = "".join(f"{first}\t{second}\n" for first, second in zip(lines, BODY.splitlines(), strict=True))
    for head in ("", "Time A\tA\tTime B\tB\n"):
        first, second = lcvitals.read(written(tmp_path / "pairs.txt", head + pairs)).traces
        assert (first.time_min, second.values) == (approx(TIME[:100] / 2, abs=1e-5), approx(MAU))


def test_the_longest_of_three_pairs_keeps_its_end_in_a_long_file(tmp_path, monkeypatch):
    monkeypatch.setattr("lcvitals.formats.parsing.rows._MANY_LINES", 10)
    short = rows(TIME, -MAU).splitlines()[:100] + ["\t"] * 141
    body = "".join(f"{side}\t{middle}\t{side}\n" for side, middle in zip(short, BODY.splitlines(), strict=True))
    run = lcvitals.read(written(tmp_path / "pairs.txt", "Time\tA\tTime\tB\tTime\tC\n" + body))
    assert run.detector("B").values == approx(MAU)


@pytest.mark.parametrize(
    ("title", "sample"), [('"Sample name"\t"SST, 1"\t\n', "SST, 1"), ("Sample\tOperator\tDate\n", None)]
)
def test_the_sample_is_taken_only_from_a_title_that_names_one(title, sample, tmp_path):
    assert lcvitals.read(written(tmp_path / "run.txt", title + TABS)).sample == sample


def test_an_empty_cell_is_a_gap(tmp_path):
    assert (
        lcvitals.read(written(tmp_path / "run.csv", TABS.replace(f"\t{MAU[120]:.6f}", "\tn.a."))).detector().values.size
        == 240
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABS.replace("1.000000\t", "1.000000\tx"), "line 122: 'x"),
        (TABS.replace("0.008333\t", "O.008333\t"), "line 3: 'O.008333' is not a number"),
        (TABS.replace("0.000000\t", "VALUE\t"), "line 2: 'VALUE' is not a number"),
        (GROUPED.replace("\t", ","), "a comma inside a number"),
        (TABS.translate(SWAPPED).replace("\t", ","), "commas separate both"),
        (BODY.translate(SWAPPED).replace("\t", ","), "no time axis"),
        ("Time (min)\n" + rows(TIME).translate(SWAPPED), "no time axis"),
        ("".join(f"{n};{n + 1},{n:03}\n" for n in range(50)), "decimal_mark"),
        (HEAD + rows(TIME + 870, MAU), "not counted from the injection"),
        (TABS + BODY, "runs backwards"),
        (TABS + "2.00", "incomplete"),
        ("Peak\tRT\tArea\n1\t1.5\t100\n2\t3.5\t200\n3\t6.2\t150\n", "peak report"),
        (HEAD, "no table"),
        ("Dear colleague,\nthe run is attached.\n", "no table"),
    ],
    ids=range(14),
)
def test_a_table_that_cannot_be_trusted_names_the_cause(text, cause, tmp_path):
    with pytest.raises(lcvitals.ReadError, match=cause):
        lcvitals.read(written(tmp_path / "run.csv", text))


def test_one_byte_of_another_encoding_does_not_cost_the_unit():
    rows = "".join(f"{index / 10},{1000 * index}\n" for index in range(20))
    Path("run.csv").write_bytes("Müller\n".encode("cp1252") + f"time (min),UV (µAU)\n{rows}".encode())
    trace = lcvitals.read("run.csv").detector()
    assert (trace.unit, trace.values[-1]) == ("mAU", pytest.approx(19))
