"""What a data system that shares the PC, and that PC's settings, do to reading."""

import builtins
import errno
import io
import os
import zipfile

import pytest

import lcvitals
from lcvitals.formats import read_all
from tests.formats import samples
from tests.formats.samples import assert_is_the_sample, written


@pytest.fixture
def opened(monkeypatch, tmp_path):
    """Records each file that is opened for reading, and refuses the one whose number is `locked`."""
    real_open = io.open

    class Opened(list):
        locked = None

    def recording_open(path, mode="r", *args, **options):
        if isinstance(path, int) or "r" not in mode or not os.fspath(path).startswith(str(tmp_path)):
            return real_open(path, mode, *args, **options)
        if len(files) == files.locked:
            raise PermissionError(errno.EACCES, "Permission denied", os.fspath(path))
        files.append(real_open(path, mode, *args, **options))
        return files[-1]

    files = Opened()
    monkeypatch.setattr(io, "open", recording_open)
    monkeypatch.setattr(builtins, "open", recording_open)
    return files


def openlab_with_results(folder):
    with zipfile.ZipFile(folder / "RUN.RX", "w") as archive:
        archive.writestr("Base/InjectionACAML", samples.ACAML)
    return samples.openlab(folder)


@pytest.mark.parametrize("write", [*samples.ALL, openlab_with_results])
def test_a_lock_at_any_moment_is_worth_another_try(write, tmp_path, opened):
    path = write(tmp_path)
    lcvitals.read(path)
    assert opened
    assert all(file.closed for file in opened)
    for number in range(len(opened)):
        opened.locked = number
        opened.clear()
        with pytest.raises(lcvitals.ReadError, match="cannot be opened") as caught:
            lcvitals.read(path)
        assert caught.value.__cause__.errno == errno.EACCES
        assert all(file.closed for file in opened)


def test_a_file_that_went_away_is_worth_another_try(tmp_path):
    with pytest.raises(lcvitals.ReadError, match="no such file") as caught:
        lcvitals.read(tmp_path / "gone.csv")
    assert caught.value.__cause__.errno == errno.ENOENT


def test_the_result_file_is_found_in_any_letter_case(tmp_path):
    assert lcvitals.read(openlab_with_results(tmp_path)).vendor_peaks[0].plates == 400


@pytest.mark.parametrize("write", [samples.plain, samples.clarity, samples.empower_3d, samples.labsolutions])
def test_a_copy_that_has_only_reserved_its_space_is_incomplete(write, tmp_path):
    path = write(tmp_path)
    data = path.read_bytes()
    kept = data.index(b"\n", len(data) * 3 // 4) + 1
    with pytest.raises(lcvitals.IncompleteFileError):
        lcvitals.read(written(path, data[:kept].ljust(len(data), b"\0")))


def test_what_windows_and_a_sequence_keep_beside_the_runs_is_passed_over(tmp_path):
    samples.chemstation(tmp_path)
    samples.plain(tmp_path)
    for name in ("desktop.ini", "Thumbs.db", "DAY1.S", "DAY1.LOG", "sequence.acaml"):
        written(tmp_path / name, "no run")
    assert [run.format for run in read_all(tmp_path)] == ["ChemStation folder", "plain table"]


def test_old_chemstation_text_is_in_the_code_page(tmp_path):
    run = lcvitals.read(samples.agilent_ch_30(tmp_path))
    assert (run.sample, run.detector().unit) == ("Lösung 1", "mV")
    assert_is_the_sample(run)
