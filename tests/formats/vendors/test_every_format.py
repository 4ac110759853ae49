import struct
import zipfile
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

import lcvitals
from lcvitals.config import FileSettings
from lcvitals.formats import read_all, reading
from lcvitals.formats.parsing.dates import read_date
from tests.corpus import CORPUS, needs_corpus, table
from tests.formats import samples
from tests.formats.samples import BAR, MAU, TIME, assert_is_the_sample, written


@pytest.mark.parametrize("write", samples.ALL)
def test_every_format_is_read_by_its_content(write, tmp_path):
    path = write(tmp_path)
    run = lcvitals.read(path.rename(tmp_path / "renamed.dat") if path.is_file() else path)
    assert_is_the_sample(run, write in samples.WITH_PRESSURE)
    if write in samples.WITH_SPECTRA:
        assert (run.spectra.wavelength_nm, run.spectra.values) == (approx(samples.NM), approx(samples.SPECTRA))


def test_labsolutions_keeps_what_the_file_says_about_the_run(tmp_path):
    run = lcvitals.read(samples.labsolutions(tmp_path))
    assert (run.sample, run.acquired, run.method_name) == ("SST µ", datetime(2023, 8, 2, 17, 8, 21), "assay")
    assert (run.detector().name, run.detector().wavelength_nm, run.temperature_c) == ("Detector B-Ch1", 254, 40)
    (vendor,) = run.vendor_peaks
    assert (vendor.channel, vendor.height, vendor.plates, vendor.tailing) == ("Detector B-Ch1", 1500, 400, None)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\t", ",").encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("0.", "0,").replace("1.", "1,").replace(".", ",").replace("R,T", "R.T").encode(),
        lambda text: text.replace("\t", ";").replace("\n", ";;;\n").encode("utf-8-sig"),
    ],
    ids=["commas", "utf-16", "decimal commas", "through a spreadsheet"],
)
def test_labsolutions_as_other_pcs_save_it(save, tmp_path):
    run = lcvitals.read(written(tmp_path / "run.txt", save(samples.labsolutions_text())))
    assert_is_the_sample(run, pressure=True)
    assert run.sample == "SST µ"


def test_pda_channels_are_in_microabsorbance_whatever_they_claim(tmp_path):
    text = "[Header]\nApplication Name\tLabSolutions\n[PDA Multi Chromatogram(Ch1)]\nIntensity Units\tmAU\n"
    text += "Intensity Multiplier\t1\nR.Time (min)\tIntensity\n" + samples.rows(TIME, np.rint(MAU * 1000))
    assert_is_the_sample(lcvitals.read(written(tmp_path / "pda.txt", text)))


def test_vendor_peaks_and_flow_of_binary_formats(tmp_path):
    chemstation, andi = lcvitals.read(samples.chemstation(tmp_path)), lcvitals.read(samples.andi(tmp_path))
    assert (chemstation.flow_ml_min, chemstation.vendor_peaks[0].plates) == (1.2, 400)
    assert (andi.vendor_peaks[0].retention_min, andi.vendor_peaks[0].height) == approx((1, 1500))


def test_a_result_set_is_a_set_of_runs(tmp_path):
    (folder := tmp_path / "Day.rslt").mkdir()
    for name in ("one", "two"):
        samples.openlab(folder, name)
    written(folder / "._one.dx", b"\0\5\x16\7")
    written(folder / "Day.acaml", samples.ACAML)
    with zipfile.ZipFile(folder / "one.rx", "w") as archive:
        archive.writestr("Base/InjectionACAML", samples.ACAML.replace("<Name>DAD1A</Name>", ""))
    assert [(run.sample, len(run.vendor_peaks)) for run in read_all(folder)] == [("one", 1), ("two", 0)]


def test_a_file_with_two_injections(tmp_path, cli):
    path = samples.asm(tmp_path, ("low", "high"))
    assert [result["sample"] for result in cli("analyze", path, "--json").records] == ["low", "high"]
    assert [result["sample"] for result in cli("analyze", path, "--json", "--channel", "cube2").records] == ["high"]
    assert "first of 2" in lcvitals.read(path).notes[-1]


def test_the_diode_array_of_masslynx(tmp_path):
    run = samples.masslynx(tmp_path)
    counts = np.rint(samples.SPECTRA).astype(int)
    pairs = (
        struct.pack("<hI", count, int(nm) << 9 | 23 << 4)
        for row in counts
        for count, nm in zip(row, samples.NM, strict=True)
    )
    written(run / "_FUNC001.DAT", b"".join(pairs))
    written(run / "_FUNC001.IDX", b"".join(struct.pack("<II4xf6x", 36 * n, 6, time) for n, time in enumerate(TIME)))
    written(run / "_FUNCTNS.INF", bytes([12]).ljust(416, b"\0"))
    assert lcvitals.read(run).spectra.values == approx(counts)


def test_the_signal_files_of_one_injection_join(tmp_path, cli):
    pump = samples.chromeleon(tmp_path, "Pump_Pressure", "bar", BAR)
    paths = [pump, samples.chromeleon(tmp_path), samples.chromeleon(tmp_path, sample="other")]
    assert_is_the_sample(lcvitals.read(*paths[:2]), pressure=True)
    assert [bool(result["pressure_bar"]) for result in cli("analyze", *paths, "--json").records] == [True, False]
    with pytest.raises(lcvitals.ReadError, match="not the signals of one injection"):
        lcvitals.read(*paths)


@pytest.mark.parametrize(
    ("text", "order", "others", "expected", "assumed"),
    [
        ("02/08/2023 17:08:21", None, ["21/08/2024"], "2023-08-02T17:08:21", False),
        ("02/08/2023 17:08:21", "dmy", ["8/21/2024"], "2023-02-08T17:08:21", False),
        ("02/08/2023 17:08:21", "mdy", [], "2023-02-08T17:08:21", False),
        ("02/08/2023 17:08:21", None, [], "2023-08-02T17:08:21", True),
        ("3/10/2022 12:14:32 AM", None, [], "2022-03-10T00:14:32", True),
        ("13.4.2024. 9:53:42", None, [], "2024-04-13T09:53:42", False),
        ("2024/4/10 下午 1:35:03", None, [], "2024-04-10T13:35:03", False),
        ("2024年4月10日 13:35:03", None, [], "2024-04-10T13:35:03", False),
        ("22/3/2566 13:46:56", None, [], "2023-03-22T13:46:56", False),
        ("22/3/2023 1:46:56 μμ", None, [], "2023-03-22T13:46:56", False),
        ("22/03/2023 1:46:56 CH", None, [], "2023-03-22T13:46:56", False),
        ("22/03/2023 12:46:56 SA", None, [], "2023-03-22T00:46:56", False),
        ("Tuesday, August 02, 2022 7:14:27 PM EDT", None, [], "2022-08-02T19:14:27-04:00", False),
        ("10.05.2017 10.05.2017 16:52:02", None, [], "2017-05-10T16:52:02", False),
        ("22.3.2023 13.46.56", None, [], "2023-03-22T13:46:56", False),
        ("12-Jul-19, 03:00:00", "mdy", [], "2019-07-12T03:00:00", False),
        ("19940909181245-0600", None, [], "1994-09-09T18:12:45-06:00", False),
        ("1900,01,01,00:00:00+0000", None, [], None, False),
        ("31/31/2020", None, [], None, True),
    ],
)
def test_dates(text, order, others, expected, assumed):
    time, notes = read_date(text, order, others)
    assert (time and time.isoformat(), bool(notes)) == (expected, assumed)


def test_another_package_can_add_a_format(plug_in, tmp_path):
    source = (
        "from lcvitals import Run\nfrom lcvitals.formats import Format\n"
        "PLUG_IN = Format('acme', lambda source: source.head.startswith(b'ACME'),"
        " lambda source: Run.from_arrays([0, 1, 2], list(source.data[4:])))\n"
    )
    plug_in("lcvitals.formats", "acme_format", source)
    reading._plug_ins.cache_clear()
    run = lcvitals.read(written(tmp_path / "run.acme", b"ACME\1\5\2"))
    reading._plug_ins.cache_clear()
    assert (run.format, list(run.detector().values)) == ("acme", [1, 5, 2])


@needs_corpus
def test_every_trace_of_the_real_files():
    wanted = {}
    for row in table("traces.tsv"):
        wanted.setdefault(row["path"], []).append(row)
    for path, rows in wanted.items():
        # Two of the plain tables are in seconds and do not say so.
        readings = [read_all(CORPUS / path, settings=FileSettings(time_unit="s"))] if path.startswith("plain") else []
        runs = [run for runs in (read_all(CORPUS / path), *readings) for run in runs]
        traces = [trace for run in runs for trace in run.traces]
        traces += [run.spectra.extract(nm) for run in runs if run.spectra for nm in run.spectra.wavelength_nm]
        for row in rows:
            numbers = [float(row[key]) for key in ("first_min", "last_min", "minimum", "maximum")]
            assert any(
                (t.kind, t.unit, t.values.size) == (row["kind"], row["unit"], int(row["points"]))
                and [*t.time_min[[0, -1]], t.values.min(), t.values.max()] == approx(numbers, rel=1e-5, abs=1e-6)
                for t in traces
            ), row


def test_labsolutions_without_its_header_is_still_scaled(tmp_path):
    text = samples.labsolutions_text()
    assert_is_the_sample(lcvitals.read(written(tmp_path / "a.txt", text[text.index("[LC Chr") :])), pressure=True)


def test_picoamperes_are_no_pascals(tmp_path):
    assert lcvitals.read(samples.chromeleon(tmp_path, "CAD_1", "pA")).detector().unit == "pA"
