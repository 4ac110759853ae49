from pathlib import Path

import pytest

import lcvitals

GOOD = """\
[columns.c18-0042]
length_mm = 150
diameter_mm = 4.6
particle_um = 5

[methods.test-mix]
flow_ml_min = 1.0
temperature_c = 25  # °C
eluent = { water = 40, acetonitrile = 60 }
peaks = [
  { name = "uracil", retention_min = 1.5, marks_t0 = true },
  { name = "toluene", retention_min = 6.2, limits = { plates = { min = 9000 } } },
]

[methods.test-mix.limits]
tailing = { min = 0.8, max = 1.80 }

[instruments.lc1]
column = "c18-0042"
method = "test-mix"
export_folder = "exports"
pump = { driver = "ssi", port = "COM3" }
"""


def load(text, encoding="utf-8", path=Path("lcvitals.toml")):
    path.write_bytes(text.encode(encoding))
    return lcvitals.load_config(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_notepad_saves_it(encoding):
    setup = load(GOOD.replace("\n", "\r\n"), encoding).setup()
    assert (setup.column.name, setup.column.length_mm, setup.method.marker.name) == ("c18-0042", 150, "uracil")
    assert str(setup.method.limits["tailing"].max) == "1.80"


def test_relative_paths_start_at_the_file(tmp_path):
    (folder := tmp_path / "lab").mkdir()
    config = load(GOOD, path=folder / "x.toml")
    assert config.instruments["lc1"].export_folder == folder / "exports"
    assert config.journal.folder == folder / "lcvitals-journal"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("length_mm", "lenght_mm", "columns.c18-0042.lenght_mm: unknown key; did you mean 'length_mm'?"),
        ("flow_ml_min", "flow", "methods.test-mix.flow: unknown key; did you mean 'flow_ml_min'?"),
        ("[columns.", "[column.", "column: unknown key; did you mean 'columns'?"),
        ("length_mm = 150\n", "", "columns.c18-0042.length_mm: is missing"),
        ("= 150", "= 15", "columns.c18-0042.length_mm: 15 looks like cm: write 150"),
        ("= 150", "= 25", "25 looks like cm"),
        ("= 150", "= 0.15", "0.15 is not plausible"),
        ("= 150", "= nan", "must be a finite number"),
        ("= 150", "= true", "cannot be true or false"),
        ("= 150", '= "15 cm"', "must be a number"),
        ("= 150", "= 150 mm", "line 2: cannot read `length_mm = 150 mm`: leave the unit out"),
        ("4.6", "4,6", "decimal point"),
        ("= 25", "= 298", "298 K is written 25"),
        ("= 60", "= 50", "methods.test-mix.eluent: adds up to 90, not 100"),
        ("acetonitrile", "acetonitril", "did you mean 'acetonitrile'?"),
        ('column = "c18-0042"', 'column = "c18-42"', "instruments.lc1.column: there is no column 'c18-42'; did you"),
        ("tailing", "taling", "limits.taling: no figure has this name; did you mean 'tailing'?"),
        ("min = 0.8", "min = 2", "min = 2 is above max = 1.80"),
        ("{ min = 9000 }", "9000", "peaks[2].limits.plates: must be a table"),
        ("{ plates =", "{ flow_resistance =", "belongs to the whole run"),
        ("toluene", "uracil", "two peaks are called 'uracil'"),
        ("port =", "prot =", "pump.prot: unknown key; did you mean 'port'?"),
        ('"exports"', '"C:\\Users\\lab"', "single quotes"),
        ('"exports"', '"C:\\temp"', "single quotes"),
        ('"exports"', "“exports”", "straight quotes"),
    ],
)
def test_a_mistake_gets_one_line_with_the_file_the_key_and_the_mend(old, new, message):
    with pytest.raises(lcvitals.ConfigError) as caught:
        load(GOOD.replace(old, new))
    (line,) = str(caught.value).splitlines()
    assert line.startswith("lcvitals.toml: ")
    assert message in line


def test_a_short_column_can_be_confirmed():
    assert load(GOOD.replace("= 150", "= 30\nshort = true")).setup().column.length_mm == 30


def test_a_shared_export_folder_is_not_given_to_one_instrument_by_chance():
    config = load(GOOD + '[instruments.lc2]\nexport_folder = "exports"\nignore_files = ["one*"]\n')
    assert [config.owner_of(Path("exports", name)) for name in ("One.csv", "two.csv")] == ["lc1", None]


def test_with_several_instruments_one_must_be_named_or_own_the_file():
    config = load(GOOD + '[instruments.lc2]\nexport_folder = "exports/two"\n')
    with pytest.raises(lcvitals.ConfigError, match="--instrument: lc1, lc2"):
        config.setup()
    assert [config.owner_of(Path(path)) for path in ("exports/a", "exports/two/a", "a")] == ["lc1", "lc2", None]
    assert config.setup("lc2").column is None
