import random
import struct
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import lcvitals
from lcvitals.formats.vendors.shimadzu.records import read_signal
from tests.corpus import CORPUS, needs_corpus
from tests.formats.samples import NM, SPECTRA, TIME, written
from tests.formats.vendors.shimadzu import lcd_files as files

# The export's PC was two hours ahead of UTC when it wrote both.
PAIRS = {
    "shimadzu_lcd/tolonen/STD_100.lcd": "shimadzu_ascii/tolonen/2023_STD_100.txt",
    "shimadzu_lcd/streamfind/gradient.lcd": "shimadzu_lcd/streamfind/gradient.txt",
}


def test_the_coding_of_numbers():
    block = bytes.fromhex("3FE3 3FD8 07 2041")
    data = struct.pack("<4s3I8xH", b"RC", 500, 4, 35, 7) + block + b"\7\0"
    assert read_signal(data, "x").values.tolist() == [-29, -69, -62, 3]


@given(st.lists(st.integers(-(2**27) + 1, 2**27 - 1), min_size=1, max_size=80), st.sampled_from([b"", b"\x82"]))
def test_any_numbers_come_back(values, marker):
    assert read_signal(files.record(np.array(values * 7), marker=marker), "x").values.tolist() == values * 7


@pytest.mark.parametrize(("write", "elution"), [(files.new_layout, "isocratic"), (files.old_layout, "gradient")])
def test_both_layouts_by_their_content(write, elution, tmp_path):
    run = lcvitals.read(write(tmp_path).rename(tmp_path / "renamed.dat"))
    signal, pump = run.detector(), run.pressure()
    assert (signal.name, signal.unit, signal.wavelength_nm, pump.name) == (
        "Detector B-Ch1",
        "mAU",
        254,
        "Pump A Pressure",
    )
    assert (signal.time_min, signal.values, pump.values) == (
        approx(TIME),
        approx(files.STORED_MAU),
        approx(files.STORED_BAR),
    )
    assert (run.sample, run.acquired, run.method_name, run.sequence) == ("SST µ", files.ACQUIRED, "assay", "Monday")
    assert (run.sample_type, run.injection_volume_ul, run.temperature_c, run.elution) == ("standard", 10, 40, elution)
    (peak,) = run.vendor_peaks
    assert (peak.retention_min, peak.height, peak.area, peak.plates, peak.tailing) == (1, 1500, 11_280, 400, None)


def test_a_name_in_the_code_page_that_the_file_states(tmp_path):
    run = lcvitals.read(files.new_layout(tmp_path, files.new_streams("甲", 936)))
    assert (run.sample, run.vendor_peaks[0].name) == ("甲", "Lactate")


@pytest.mark.parametrize(
    ("levels", "start_b", "elution"), [((5, 95), 5, "gradient"), ((95,), 5, "gradient"), ((40, 40), 40, "isocratic")]
)
def test_the_time_programme(levels, start_b, elution, tmp_path):
    streams = files.new_streams(programme=[(5, level) for level in levels], start_b=start_b)
    assert lcvitals.read(files.new_layout(tmp_path, streams)).elution == elution


def test_spectra_that_the_max_plot_confirms(tmp_path):
    run = lcvitals.read(files.with_spectra(tmp_path))
    assert (run.spectra.time_min, run.spectra.wavelength_nm) == (approx(TIME), approx(NM))
    assert run.spectra.values == approx(SPECTRA)
    assert run.detector("PDA-Ch1").values == approx(SPECTRA[:, 1:4].mean(axis=1))


def test_spectra_that_it_does_not_confirm_are_not_used(tmp_path):
    streams = files.new_streams() | files.diode_array(error=50)
    run = lcvitals.read(files.new_layout(tmp_path, streams))
    assert (run.spectra, "max plot" in run.notes[0]) == (None, True)
    alone = {name: data for name, data in streams.items() if "/Chromatogram" not in name}
    with pytest.raises(lcvitals.ReadError, match=r"max plot.*ASCII"):
        lcvitals.read(files.new_layout(tmp_path, alone))


@pytest.mark.parametrize("write", [files.new_layout, files.old_layout])
def test_every_cut_is_incomplete(write, tmp_path):
    path = write(tmp_path)
    data = path.read_bytes()
    for length in (*range(256, len(data), 256), len(data) - 1):
        with pytest.raises(lcvitals.IncompleteFileError):
            lcvitals.read(written(path, data[:length]))


@pytest.mark.parametrize("stream", ["Chromatogram Ch3", "Chromatogram Status", "2D Data Item", "PT-", "File Property"])
def test_a_stream_that_a_copy_has_not_filled_yet(stream, tmp_path):
    streams = {name: bytes(len(data)) if stream in name else data for name, data in files.new_streams().items()}
    with pytest.raises(lcvitals.IncompleteFileError):
        lcvitals.read(files.new_layout(tmp_path, streams))


@needs_corpus
@pytest.mark.parametrize("path", PAIRS)
def test_a_real_file_agrees_with_its_export(path):
    native, export = lcvitals.read(CORPUS / path), lcvitals.read(CORPUS / PAIRS[path])
    for fact in ("sample", "method_name", "sequence", "sample_type", "injection_volume_ul", "temperature_c"):
        assert getattr(native, fact) == getattr(export, fact), fact
    assert (native.acquired - native.acquired.utcoffset() + timedelta(hours=2)).replace(tzinfo=None) == export.acquired
    for ours, theirs in zip(native.traces, export.traces, strict=True):
        assert (ours.name, ours.kind, ours.unit, ours.is_uv) == (theirs.name, theirs.kind, theirs.unit, theirs.is_uv)
        assert np.abs(ours.time_min - theirs.time_min).max() <= 0.5e-5
        assert np.abs(ours.values - theirs.values).max() <= 0.000501
    for ours, theirs in zip(native.vendor_peaks, export.vendor_peaks, strict=True):
        assert (ours.channel, ours.name, ours.plates) == (theirs.channel, theirs.name, approx(theirs.plates, abs=1))
        for figure in ("retention_min", "height", "area", "tailing", "resolution"):
            assert getattr(ours, figure) == approx(getattr(theirs, figure), abs=0.001)


@needs_corpus
@pytest.mark.parametrize("path", PAIRS)
def test_every_cut_of_a_real_file_is_incomplete(path, tmp_path):
    data = (CORPUS / path).read_bytes()
    sector = 1 << data[30]
    for length in (*range(sector, len(data), sector), *random.Random(0).sample(range(8, len(data)), 50)):
        with pytest.raises(lcvitals.IncompleteFileError):
            lcvitals.read(written(tmp_path / "cut.lcd", data[:length]))
