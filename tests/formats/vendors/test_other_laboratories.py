"""Vendors' files with the settings, modules and languages that differ between laboratories."""

import json
import struct
import zipfile

import numpy as np
import pytest
from pytest import approx

import lcvitals
from lcvitals.config import FileSettings
from lcvitals.formats import read_all
from tests.formats import samples
from tests.formats.samples import BAR, MAU, TIME, assert_is_the_sample, rows, written


def edited(path, *changes, encoding="utf-8"):
    text = path.read_bytes().decode(encoding)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return written(path, text.encode(encoding))


def test_a_labsolutions_batch_in_one_file_is_several_runs(tmp_path):
    first = samples.labsolutions_text()
    second = first.replace("SST µ", "half").replace("17:08", "17:38").replace("\t0.001\n", "\t0.0005\n")
    runs = read_all(written(tmp_path / "ASCIIData.txt", first + second))
    assert [(run.sample, run.acquired.minute, len(run.vendor_peaks)) for run in runs] == [
        ("SST µ", 8, 1),
        ("half", 38, 1),
    ]
    assert runs[1].detector().values == approx(MAU / 2)


def test_a_multiplier_without_its_leading_zero(tmp_path):
    assert_is_the_sample(lcvitals.read(edited(samples.labsolutions(tmp_path), ("\t0.001\n", "\t.001\n"))), True)


def test_a_labsolutions_pressure_without_a_unit_is_not_dropped_in_silence(tmp_path):
    path = edited(samples.labsolutions(tmp_path), ("Intensity Units\tpsi\n", ""))
    assert "'Pump A Pressure' has no pressure unit" in " ".join(lcvitals.read(path).notes)
    assert_is_the_sample(lcvitals.read(path, settings=FileSettings(pressure_unit="psi")), pressure=True)


def test_labsolutions_spectra_with_decimal_commas_between_commas(tmp_path):
    head = samples.labsolutions_3d(tmp_path).read_text().partition("0.000000")[0]
    counts = np.rint(samples.SPECTRA * 1000).astype(int)
    body = "".join(f"{time:.5f},{','.join(map(str, row))}\n" for time, row in zip(TIME, counts, strict=True))
    assert_is_the_sample(lcvitals.read(written(tmp_path / "pda.txt", head + body.replace(".", ","))))


def test_loose_signal_files_named_after_samples_are_separate_runs(tmp_path):
    for name in ("std1.ch", "std2.ch"):
        samples.agilent_ch(tmp_path).rename(tmp_path / name)
    assert [[trace.name for trace in run.traces] for run in read_all(tmp_path)] == [["signal"], ["signal"]]


def test_spectra_that_cannot_be_decoded_do_not_cost_the_channels(tmp_path):
    folder = samples.chemstation(tmp_path)
    spectra = bytearray(samples.agilent_uv(folder).read_bytes())
    struct.pack_into("<HHH", spectra, 0x1008, 5000, 5050, 10)  # steps of 0.5 nm
    with pytest.raises(lcvitals.ReadError, match="wavelength steps"):
        lcvitals.read(written(folder / "dad1.uv", bytes(spectra)))
    run = lcvitals.read(folder)
    assert_is_the_sample(run, pressure=True)
    assert run.spectra is None
    assert "wavelength steps" in run.notes[0]


def test_millibars_are_not_the_pump_pressure(tmp_path):
    diagnostics = samples.chemstation(tmp_path) / "lcdiag.reg"
    other = b"notused" + samples.diagnostic_curve("mbar", BAR * 9)
    written(diagnostics, diagnostics.read_bytes().replace(b"notused", other))
    assert_is_the_sample(lcvitals.read(diagnostics.parent), pressure=True)


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("Combined", 25),
        ("Temperature Set\nRight temperature:  25,0 °C", 25),
        ("Temperature Set\nRight temperature:  60 °C", None),
    ],
)
def test_an_oven_whose_halves_differ_gives_no_temperature(right, expected, tmp_path):
    folder = samples.chemstation(tmp_path)
    method = "Temperature Control Mode:  Temperature Set\nTemperature:  25.0 °C\n\nRight temperature Control Mode:  "
    written(folder / "acq.txt", (method + right).encode("utf-16"))
    assert lcvitals.read(folder).temperature_c == expected


@pytest.mark.parametrize(("unit", "value"), [("mL/min", 0.2), ("µL/min", 200)])
def test_the_flow_of_a_capillary_pump(unit, value, tmp_path):
    path = samples.openlab(tmp_path, instrument=("PMP1C,Flow", unit, 0 * TIME + value))
    assert lcvitals.read(path).flow_ml_min == approx(0.2)


def test_an_openlab_signal_is_not_hidden_by_a_member_of_the_same_name(tmp_path):
    with zipfile.ZipFile(path := samples.openlab(tmp_path), "a") as archive:
        archive.writestr("_rels/a.rels", "")
    assert_is_the_sample(lcvitals.read(path), pressure=True)


def test_the_default_channel_does_not_depend_on_which_file_came_first(tmp_path):
    paths = [samples.chromeleon(tmp_path, "UV_VIS_2", values=MAU / 3), samples.chromeleon(tmp_path)]
    assert_is_the_sample(lcvitals.read(*paths))
    assert_is_the_sample(lcvitals.read(*reversed(paths)))


def test_chromeleon_headings_are_read_and_not_counted(tmp_path):
    heading = "Time (min)\tStep (s)\tValue (mAU)\n"
    assert_is_the_sample(lcvitals.read(edited(samples.chromeleon(tmp_path), (heading, heading.replace("\t", " \t")))))
    head = samples.chromeleon(tmp_path).read_text("utf-8").partition(heading)[0]
    for text in (
        "Time (min)\tStep (s)\n" + rows(TIME, 0 * TIME + 0.5),
        heading[:-1] + "\tx\n" + rows(TIME, BAR, MAU, BAR),
    ):
        with pytest.raises(lcvitals.ReadError, match="expected the columns Time, Step and Value"):
            lcvitals.read(written(tmp_path / "run.txt", head + text))


@pytest.mark.parametrize(
    ("head", "separator"),
    [
        ('"SampleName"\t"SST"\n"Run Time"\t2.00\n"Injection"\t1\n', "\t"),
        ('"SampleName"\t"SST"\n"Channel"\t"A"\n"Target Mass 1"\t301.2\n', "\t"),
        ('"SampleName","SST"\n"Comments","new lot; old column"\n"Channel","A"\n', ","),
        ('"SampleName"\t"SST"\n' + '"Vial"\t"1:A,1"\n' * 25 + '"Run Time"\t2.00\n"Injection"\t1\n', "\t"),
    ],
    ids=["run time", "numbered field", "semicolon in a field", "many fields"],
)
def test_empower_fields_of_any_choice_and_order(head, separator, tmp_path):
    run = lcvitals.read(written(tmp_path / "run.arw", head + rows(TIME, MAU, separator=separator)))
    assert_is_the_sample(run)
    assert run.sample == "SST"


def ezchrom(folder, rate="2.0", titles="mAU", multiplier="0.001", separator="\t", channels=1):
    head = {"Sampling Rate": rate, "Total Data Points": "241", "Y Axis Multiplier": multiplier}
    head = {key: separator.join([value] * channels) for key, value in head.items()} | {"Y Axis Title": titles}
    head["Total Data Points"] += f"{separator}Pts."
    text = f"Version:{separator}3\nMaxchannels:{separator}{channels}\n"
    text += "".join(f"{key}:{separator}{value}\n" for key, value in head.items())
    return written(folder / "run.asc", text + rows(np.tile(MAU * 1000, channels), form="{:.0f}"))


def test_ezchrom_with_decimal_commas_between_commas(tmp_path):
    trace = lcvitals.read(ezchrom(tmp_path, rate="2,500000", multiplier="0,001", separator=",")).detector()
    assert (trace.time_min[-1], trace.values) == (approx(240 / 2.5 / 60), approx(MAU))


@pytest.mark.parametrize(
    ("titles", "units"), [("Absorbance (AU) Signal (mV)", ["mAU", "mV"]), ("Relative Units Volts", ["", ""])]
)
def test_ezchrom_titles_of_several_words_between_spaces(titles, units, tmp_path):
    run = lcvitals.read(ezchrom(tmp_path, titles=titles, separator=" ", channels=2))
    assert [trace.unit for trace in run.traces] == units
    assert run.traces[1].values == approx(MAU)


def test_ezchrom_through_a_spreadsheet(tmp_path):
    assert_is_the_sample(lcvitals.read(edited(ezchrom(tmp_path, separator=";"), ("\n", ";;\n"))))


def test_an_ezchrom_rate_in_another_unit_is_refused(tmp_path):
    with pytest.raises(lcvitals.ReadError, match="Sampling Rate"):
        lcvitals.read(ezchrom(tmp_path, rate="500\tmSec"))


def test_small_raw_counts_that_claim_to_be_absorbance_get_a_note(tmp_path):
    path = samples.asm(tmp_path)
    assert lcvitals.read(path).notes == ()
    edited(path, (json.dumps(list(MAU)), json.dumps(list(np.rint(MAU * 2.097)))))
    assert "raw counts" in lcvitals.read(path).notes[0]
