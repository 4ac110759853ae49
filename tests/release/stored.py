"""Lays out a laboratory as a release left it."""

import gzip
import json
import shutil
from pathlib import Path

import psycopg

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
LISTINGS = ("runs", "runs show 2", "runs bad-files", "alarms --all", "alarms log", "columns", "columns log")


def unpacked(release, name):
    return gzip.decompress((release / f"{name}.gz").read_bytes())


def lay_out(release, url="sqlite:///lcvitals.db"):
    """In the current folder. Gives what the release itself printed for each of `LISTINGS`."""
    shutil.copytree(release, ".", dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.gz", "surface.txt"))
    kind = url.partition(":")[0]
    if kind == "sqlite":
        Path("lcvitals.db").write_bytes(unpacked(release, "lcvitals.db"))
    else:
        with psycopg.connect(url) as connection:
            connection.execute(unpacked(release, "postgresql.sql"))
        config = Path("lcvitals.toml")
        config.write_text(config.read_text(encoding="utf-8").replace("sqlite:///lcvitals.db", url), encoding="utf-8")
    return json.loads(unpacked(release, "printed.json"))[kind]
