"""Real instrument files with their vendors' results. They are read in place, and are not part of the project."""

import csv
import os
from functools import cache
from pathlib import Path

import pytest

import lcvitals

CORPUS = Path(os.environ.get("LCVITALS_CORPUS") or Path(__file__).resolve().parents[2] / "shared" / "corpus")
needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="no corpus of real files: set LCVITALS_CORPUS")


def table(name):
    with (CORPUS / name).open(encoding="utf-8", errors="replace") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


@cache
def _result(path, channel):
    return lcvitals.analyze(lcvitals.read(CORPUS / path), channel)


def vendor_comparison():
    """Each row of the vendors' peak table, our peak if one was found, and the relative errors.

    A figure that we withhold counts as an infinite error. LabSolutions' plates are by tangents.
    """
    for row in table("peaks.tsv"):
        time, width = float(row["retention_min"]), float(row["width_half_min"])
        near = [p for p in _result(row["path"], row["channel"]).peaks if abs(p.retention_min - time) < width / 2]
        peak = min(near, key=lambda p: abs(p.retention_min - time), default=None)
        same_formula = "plates_tangent" if row["path"].startswith("shimadzu") else "plates"
        fields = {key: (key, key) for key in ("height", "area", "plates", "tailing")}
        fields["plates, vendor's formula"] = (same_formula, "plates")
        errors = {
            label: (getattr(peak, ours) or float("inf")) / float(row[theirs]) - 1
            for label, (ours, theirs) in fields.items()
            if peak and row[theirs]
        }
        yield row, peak, errors
