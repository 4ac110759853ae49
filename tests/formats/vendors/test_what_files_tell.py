from datetime import datetime

import numpy as np
import pytest
from pytest import approx
from scipy.io import netcdf_file

import lcvitals
from lcvitals.formats.reading import expand
from tests.formats import samples
from tests.formats.samples import MAU, SPECTRA, TIME, assert_is_the_sample, rows, written
from tests.formats.vendors.purification_files import pda_matrix
from tests.formats.vendors.test_other_laboratories import edited


def told(run):
    return run.sample, run.sequence, run.sample_type, run.injection_volume_ul


def test_chromeleon_7_3(tmp_path, cli):
    head = "URL\tchrom://pc/vault/Monday.seq/12.smp/UV_1.chm\nChannel\tUV_1\nName\tSST 3\nType\tCheck Standard\n"
    head += "Inject Time\t29.07.2024 21:49:19 +02:00\nVolume (µl)\t20.0000\nTime (min)\tStep (s)\tValue (mAU)\n"
    path = written(tmp_path / "run.txt", head + rows(TIME, TIME * 0 + 0.5, MAU))
    assert told(lcvitals.read(path)) == ("SST 3", "Monday", "standard", 20)
    (seen,) = cli("inspect", path, "--json").records
    keys = ("sequence", "sample_type", "injection_volume_ul", "elution", "lamp_hours")
    assert [seen[key] for key in keys] == ["Monday", "standard", 20, None, None]


def test_labsolutions_in_another_language(tmp_path):
    fields = "Sample Type\t1:標準\nInjection Volume\t2,5\n\n[Original Files]\nBatch File\tC:\\Monday.lcb\n"
    path = edited(samples.labsolutions(tmp_path), ("\n[Original Files]\n", fields))
    assert told(lcvitals.read(path)) == ("SST µ", "Monday", "standard", 2.5)


@pytest.mark.parametrize("header", ["[Header]demo", "Exported by the night shift\n[Header]", "[Header]\t\tv2"])
def test_labsolutions_with_text_about_its_first_title(header, tmp_path):
    assert_is_the_sample(lcvitals.read(edited(samples.labsolutions(tmp_path), ("[Header]", header))), pressure=True)


def test_a_labsolutions_section_that_is_not_read_gets_a_note(tmp_path):
    text = samples.labsolutions_text() + "[MS Chromatogram]\nR.Time (min)\tIntensity\n" + rows(TIME, MAU)
    assert "[MS Chromatogram]" in lcvitals.read(written(tmp_path / "run.txt", text)).notes[0]


def test_empower(tmp_path):
    head = '"SampleName"\t"Sample Set Name"\t"Sample Type"\t"Injection Volume"\n"a"\t"Monday"\t"Unknown"\t50.00\n'
    assert told(lcvitals.read(written(tmp_path / "run.arw", head + rows(TIME, MAU)))) == ("a", "Monday", "sample", 50)


@pytest.mark.parametrize("local", ["30-Oct-18, 17:43:05", ""])
def test_chemstations_aia_time_is_the_pcs_own(local, tmp_path):
    with netcdf_file(path := samples.andi(tmp_path), "a", mmap=False) as file:
        file.injection_date_time_stamp, file.HP_injection_time = "20181030174305+0000", local
        file.sample_type, file.sample_injection_volume = "BLANK", np.float32(10)
    run = lcvitals.read(path)
    assert (run.acquired, run.sample_type, run.injection_volume_ul) == (datetime(2018, 10, 30, 17, 43, 5), "blank", 10)


def test_a_masslynx_channel_is_divided_by_its_scale(tmp_path):
    folder = samples.masslynx(tmp_path)
    channels = folder / "_CHROMS.INF"
    written(channels, channels.read_bytes().replace(b"1.0,3,0,0,AU", b"1e6,3,0,0,AU"))
    written(folder / "_CHRO002.DAT", bytes(128) + np.column_stack((TIME, MAU * 1000)).astype("<f4").tobytes())
    assert_is_the_sample(lcvitals.read(folder), pressure=True)


def test_a_matrix_takes_its_axes_from_its_header(tmp_path):
    path = pda_matrix(tmp_path)
    assert_is_the_sample(run := lcvitals.read(path))
    assert run.spectra.values == approx(SPECTRA)
    with pytest.raises(lcvitals.IncompleteFileError):
        lcvitals.read(written(path, path.read_bytes()[:-200]))


def test_the_reason_for_refusing_mzml(tmp_path):
    with pytest.raises(lcvitals.ReadError, match="mzML") as refusal:
        lcvitals.read(written(tmp_path / "a.xml", '<?xml version="1.0"?><mzML><cvParam name="absorption spectrum"/>'))
    assert "spectrometry" not in str(refusal.value)


def test_runs_are_found_in_nested_folders(tmp_path):
    for name in ("2023/May", "2024", "2024/assay.M", "empty", ".git"):
        (tmp_path / name).mkdir(parents=True)
    runs = [samples.chemstation(tmp_path / "2023/May"), samples.labsolutions(tmp_path / "2024")]
    for other in ("2024/assay.lcm", "2024/assay.M/rapidcontrol.txt", ".git/HEAD"):
        written(tmp_path / other, "no run")
    assert expand(tmp_path) == runs
