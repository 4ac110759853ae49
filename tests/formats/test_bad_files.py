import random
import zipfile

import pytest

import lcvitals
from lcvitals.formats import source
from tests.corpus import CORPUS, needs_corpus
from tests.formats import samples
from tests.formats.samples import written
from tests.formats.vendors import purification_files
from tests.formats.vendors.shimadzu import lcd_files

KNOW_THEIR_LENGTH = [
    *(samples.labsolutions_3d, samples.ezchrom, samples.chromeleon, samples.chromeleon_6, samples.empower),
    *(samples.andi, samples.asm, samples.agilent_ch, samples.agilent_uv, samples.openlab, samples.xlsx),
]


@pytest.mark.parametrize("write", KNOW_THEIR_LENGTH)
@pytest.mark.parametrize("share", [0.5, 0.8, 0.95])
def test_a_cut_file_is_incomplete(write, share, tmp_path):
    path = write(tmp_path)
    data = path.read_bytes()
    with pytest.raises(lcvitals.IncompleteFileError):
        lcvitals.read(written(path, data[: int(share * len(data))]))


@pytest.mark.parametrize("before", ["1.000000\t15", "Intensity Multiplier\t14", "Status Trace(Oven"])
def test_a_cut_labsolutions_export_is_incomplete(before, tmp_path):
    text = samples.labsolutions_text()
    with pytest.raises(lcvitals.IncompleteFileError):
        lcvitals.read(written(tmp_path / "run.txt", text[: text.index(before)]))


def test_cut_pump_diagnostics_lose_only_the_pressure(tmp_path):
    diagnostics = samples.chemstation(tmp_path) / "lcdiag.reg"
    run = lcvitals.read(written(diagnostics, diagnostics.read_bytes()[:-100]).parent)
    assert run.pressure() is None
    assert "LCDIAG.REG" in run.notes[0]


@pytest.mark.parametrize("write", [*samples.ALL, *purification_files.ALL, lcd_files.old_layout, lcd_files.with_spectra])
def test_any_damage_ends_in_a_result_or_in_our_own_error(write, tmp_path):
    path = write(tmp_path)
    files = {file: file.read_bytes() for file in (sorted(path.iterdir()) if path.is_dir() else [path])}
    chance, refused = random.Random(write.__name__), 0
    for trial in range(80):
        file = chance.choice(list(files))
        data = bytearray(files[file])
        if trial % 2:
            del data[chance.randrange(len(data)) :]
        else:  # headers are small, and decide the most
            data[chance.randrange(min(len(data), chance.choice([400, 1 << 30])))] = chance.randrange(256)
        file.write_bytes(data)
        try:
            lcvitals.analyze(lcvitals.read(path))
        except lcvitals.InputError as error:
            refused += str(path) in str(error)
        file.write_bytes(files[file])
    assert refused or write in (samples.plain, samples.clarity)


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda folder: written(folder / "a.lcd", b"\xd0\xcf\x11\xe0" + bytes(600)), "Export Data as ASCII"),
        (lambda folder: written(folder / "a.pdf", b"%PDF-1.7\n"), "PDF report"),
        (lambda folder: written(folder / "a.bin", bytes(range(256))), "not a chromatogram"),
        (lambda folder: written(folder / "a.txt", "Data File C:\\A.D\nSample Name: x".encode("utf-16")), "report"),
        (lambda folder: written(folder / "a.arw", '"SampleName"\t"Channel"\n"a"\t"b"\n'), "no data rows"),
        (lambda folder: written(folder / "a.txt", "[Header]\nApplication Name\tLabSolutions\n"), "no trace"),
        (lambda folder: samples.andi(folder, "mass_values"), "mass-spectrometry"),
        (lambda folder: zipped(folder / "a.zip", {"run.csv": "1,2"}), "unpack it"),
        (lambda folder: written(folder / "a.json", '{"values": {"chrom": [[0, 1], [1, 2]]}}'), "JSON"),
        (lambda folder: written(folder / "a.acaml", '<?xml version="1.0"?>' + samples.ACAML), "XML"),
        (lambda folder: written(folder / "a.csv", ""), "empty"),
        (lambda folder: folder / "absent.csv", "no such file"),
        (lambda folder: folder, "holds no chromatogram"),
    ],
)
def test_an_unusable_file_gets_one_line_that_says_what_it_is(make, words, tmp_path, cli):
    outcome = cli("analyze", make(tmp_path))
    (line,) = outcome.err.splitlines()
    assert (outcome.status, outcome.out) == (2, "")
    assert words in line.rpartition(str(tmp_path))[2]


def test_xml_entities_are_not_expanded(tmp_path):
    manifest = '<!DOCTYPE a [<!ENTITY b "bbbbbbbb"><!ENTITY c "&b;&b;&b;">]><ACMD><SampleName>&c;</SampleName></ACMD>'
    with pytest.raises(lcvitals.ReadError, match="entities"):
        lcvitals.read(zipped(tmp_path / "a.dx", {"injection.acmd": manifest}))


def test_limits_on_size_points_and_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 20_000)
    monkeypatch.setattr(source, "MAX_POINTS", 100)
    for path, words in {
        samples.labsolutions(tmp_path): "the file holds",
        zipped(tmp_path / "a.dx", {"injection.acmd": bytes(50_000)}): "unpacked",
        samples.plain(tmp_path): "the limit is 100",
    }.items():
        with pytest.raises(lcvitals.ReadError, match=words):
            lcvitals.read(path)


@needs_corpus
@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("chemstation_report/*/*", "report"),
        ("*/*/*empty.arw", "no data"),
    ],
)
def test_real_files_with_no_trace(path, words):
    with pytest.raises(lcvitals.ReadError, match=words):
        lcvitals.read(next(CORPUS.glob(path)))
