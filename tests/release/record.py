"""Has the installed lcvitals run a small laboratory, and keeps what it stored and printed.

To hold on to a release, copy this folder into a checkout of it, and run there:
    python -m pytest tests/release/record.py
It writes tests/release/VERSION/. Never record a released version again with later code.
"""

import gzip
import json
import os
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

import lcvitals
from lcvitals.acquisition import journal
from lcvitals.drivers import PRESSURE, Sample, Signal
from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.laboratory import Sequencer
from lcvitals.simulators.rig import config_text
from tests.live import SHORT
from tests.postgresql import free_port
from tests.release.stored import LISTINGS
from tests.release.surface import public_surface

KEPT = Path(__file__).parent / lcvitals.__version__
FIRST_RUN = datetime(2026, 3, 2, 8)
SOUND_RUNS, FOULED_RUNS = 16, 10
SECONDS = np.arange(601) / 4


def injection(number):
    return Sequencer(SHORT, [Fault("fouling", SOUND_RUNS + 1, 16, 2)]).injection(number)


def export(number, name=None, dose=None):
    made = Sequencer(SHORT, [Fault("overload", size=dose)]).injection(number) if dose else injection(number)
    text = labsolutions_text(made, f"SST-{number}", FIRST_RUN + timedelta(hours=number), rate_hz=4)
    (path := Path(name or f"exports/{number:04}.txt")).write_text(text, encoding="utf-8")
    return path


def configure(url, more=""):
    lines = 'export_folder = "exports"\nsettle_s = 0.1\non_fail = ["no-such-program"]\n'
    text = config_text(SHORT, lines, "lc1", "A").replace("test-mix]", '"mix: 1"]').replace("test-mix.", '"mix: 1".')
    text = text.replace('"test-mix"', '"mix: 1"').replace("toluene", "tol:uene")
    tables = f'[history]\nurl = "{url}"\n\n[columns.B]\nlength_mm = 100\nparticle_um = 5\n{more}'
    Path("lcvitals.toml").write_text(f"{text}\n{tables}", encoding="utf-8")


def use_laboratory(cli, url):
    nobody = f'\n[notifications.hook]\nurl = "json://127.0.0.1:{free_port()}/"\nseverity = "warn"\nreport = false\n'
    configure(url, nobody)
    for number in range(1, SOUND_RUNS + FOULED_RUNS):
        export(number)
    bands = np.outer(Sequencer(SHORT, seed=1).injection(1).absorbance_mau(SECONDS), (0.3, 0.8, 1, 0.6, 0.2))
    rows = "".join(f"{s / 60:.5f},{','.join(f'{v:.3f}' for v in row)}\n" for s, row in zip(SECONDS, bands, strict=True))
    Path("exports/spectra.csv").write_text(f"time (min),234 nm,244 nm,254 nm,264 nm,274 nm\n{rows}")
    Path("exports/broken.txt").write_text(export(1).read_text()[:3000])
    os.utime("exports/spectra.csv", (FIRST_RUN.timestamp(),) * 2)
    for line in (
        "columns install C --like B --at 2026-02-01 --by QC",
        "columns install A --at 2026-03-01 --by QC",
        "columns retire C --at 2026-03-01 --by QC",
        "ingest exports",
        "runs reanalyze 2",
        "alarms ack 1 --by QC --note seen",
        "alarms shelve 2 --hours 1 --by QC",
        "columns note A flushed --keep-baseline --at 2026-03-02T20:30 --by QC",
    ):
        assert cli(*line.split()).status == 2 * (line == "ingest exports"), line  # one file is broken
    last = export(SOUND_RUNS + FOULED_RUNS)
    assert cli("ingest", last).status == 1
    last.unlink()
    configure(url)
    return {line: cli(*line.split(), "--json").records for line in LISTINGS}


def leave_a_journal():
    made, ultraviolet = injection(1), Signal("UV", "detector", "mAU")
    folder = journal.instrument_folder(Path("lcvitals-journal"), "lc1")
    written = journal.Journal(folder, datetime(2026, 3, 5, tzinfo=UTC))
    for signal, values in ((ultraviolet, made.absorbance_mau(SECONDS)), (PRESSURE, made.pump_pressure_bar(SECONDS))):
        written.add([Sample(signal, *pair) for pair in zip(SECONDS.tolist(), values.round(3).tolist(), strict=True)])
    written.close(150, interrupted=False)
    written.path.rename(folder / "20260305-000000-00000000.jsonl")


def test_record(cli, _postgresql):  # noqa: PT019
    assert not KEPT.exists()
    Path("exports").mkdir()
    url = _postgresql.new_database()
    printed = {"postgresql": use_laboratory(cli, url), "sqlite": use_laboratory(cli, "sqlite:///lcvitals.db")}
    cli("calibrate", export(1), export(3, "strong.txt", 0.1), "--amounts", "1,2", "--out", "calibration.toml")
    configure(f"postgresql://127.0.0.1:{free_port()}/down")
    cli("ingest", export(40))
    configure("sqlite:///lcvitals.db")
    leave_a_journal()
    (KEPT / "exports").mkdir(parents=True)
    for name in ("lcvitals.toml", "calibration.toml", "strong.txt", "exports/0001.txt", "exports/0002.txt"):
        shutil.copy(name, KEPT / name)
    for name in ("spectra.csv", "broken.txt"):
        shutil.copy(f"exports/{name}", KEPT / "exports")
    shutil.copytree("lcvitals-journal", KEPT / "lcvitals-journal", ignore=shutil.ignore_patterns("*.lock"))
    with closing(sqlite3.connect("lcvitals.db")) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    dump = subprocess.check_output(["pg_dump", "--inserts", "--no-owner", url], text=True)
    for name, content in {
        "lcvitals.db": Path("lcvitals.db").read_bytes(),
        "postgresql.sql": re.sub(r"(?m)^(\\|--).*\n", "", dump).encode(),
        "printed.json": json.dumps(printed).encode(),
    }.items():
        (KEPT / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))
    (KEPT / "surface.txt").write_text("\n".join(sorted(public_surface(cli))) + "\n", encoding="utf-8")
    cli("runs", "--csv", "runs.csv")
    header = Path("runs.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    (KEPT / "csv-header.txt").write_text(f"{header}\n", encoding="utf-8")
