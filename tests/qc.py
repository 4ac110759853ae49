"""A QC laboratory's assay: exports whose areas are known, in sequences with blanks, replicates and brackets."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

CONFIG = """
[columns.C18]
length_mm = 150
diameter_mm = 4.6
particle_um = 5

[methods.assay]
flow_ml_min = 1.0
rules_of_thumb = false
suitability_samples = ["SST*"]
bracket_samples = ["BRK*"]
blank_samples = ["Blank*"]
peaks = [{ name = "A", retention_min = 5.0 }, { name = "B", retention_min = 5.8 }]

[methods.assay.limits]
plates = { min = 2000 }
area_rsd_percent = { max = 2.0 }
bracket_difference_percent = { max = 2.0 }
carryover_percent = { max = 0.1 }

[instruments.lc1]
column = "C18"
method = "assay"
"""
START = datetime.now().replace(microsecond=0) - timedelta(hours=10)
REPLICATES = [(f"SST-{number}", size) for number, size in enumerate((1.002, 0.998, 1.0, 1.003, 0.997, 1.0), 1)]
GOOD = [("Blank", 0), *REPLICATES, ("Lot 1", 0.9), ("Lot 2", 0.8), ("BRK-1", 1.004)]
GOOD += [("Lot 3", 0.7), ("Lot 4", 1.1), ("BRK-2", 0.995)]
TOO_FEW = [("Blank", 0), *((f"SST-{n}", size) for n, size in enumerate((1, 0.8, 1.2, 0.8, 1.2), 1))]
TOO_FEW += [("Lot 1", 0.9), ("Lot 2", 0.8)]


def changed(plan, **sizes):
    return [(name, sizes.get(name.replace("-", "_"), size)) for name, size in plan]


LOW_REPLICATE, LOW_BRACKET = changed(GOOD, SST_3=0.85), changed(GOOD, BRK_2=0.7)


def set_up(url="sqlite:///lcvitals.db", keys="", edit=str):
    Path("lcvitals.toml").write_text(edit(f'{CONFIG}{keys}\n[history]\nurl = "{url}"\n'), encoding="utf-8")


def export(name, size, acquired, batch=None, noise=0.005):
    """Two Gaussian peaks, 100 and 60 mAU high at size 1."""
    time_min = np.arange(2401) / 300
    signal = np.random.default_rng(abs(int((acquired - START).total_seconds()) + 10**8)).normal(0, noise, time_min.size)
    for at, height in ((5.0, 100), (5.8, 60)):
        signal += size * height * np.exp(-0.5 * ((time_min - at) / 0.05) ** 2)
    rows = "".join(f"{at:.5f}\t{1000 * value:.0f}\n" for at, value in zip(time_min, signal, strict=True))
    (path := Path("exports") / f"{acquired:%Y%m%d-%H%M%S}.txt").parent.mkdir(exist_ok=True)
    path.write_text(
        "[Header]\nApplication Name\tLabSolutions\n\n"
        f"[Sample Information]\nAcquired\t{acquired:%Y/%m/%d %H:%M:%S}\nSample Name\t{name}\n\n"
        + (f"[Original Files]\nBatch File\tC:\\Data\\{batch}.lcb\n\n" if batch else "")
        + "[LC Chromatogram(Detector A-Ch1)]\nInterval(msec)\t200\n# of Points\t2401\nStart Time(min)\t0.000\n"
        f"End Time(min)\t8.000\nIntensity Units\tmAU\nIntensity Multiplier\t0.001\nR.Time (min)\tIntensity\n{rows}\n",
        encoding="utf-8",
    )
    return path


def exports(plan, start=START, batch=None):
    return [export(name, size, start + timedelta(minutes=10 * n), batch) for n, (name, size) in enumerate(plan)]
