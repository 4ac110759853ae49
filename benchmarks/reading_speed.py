"""A 100,000-row text export against pandas.read_csv on its bare rows, and each real .lcd against its export."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import lcvitals
from benchmarks.measuring import fastest, report
from tests.corpus import CORPUS

ROWS = 100_000
LABSOLUTIONS = (
    f"[Header]\nApplication Name\tLabSolutions\n\n[LC Chromatogram(Detector A-Ch1)]\n# of Points\t{ROWS}\n"
    "Intensity Units\tmV\nIntensity Multiplier\t0.001\nR.Time (min)\tIntensity\n"
)
CHROMELEON = f"File Path\tx\nChannel\tUV\nData Points\t{ROWS}\nTime (min)\tStep (s)\tValue (mAU)\n"
UNICORN = "Chrom.1\t\tChrom.1\t\tChrom.1\t\nUV\t\tCond\t\tRun Log\t\nmin\tmAU\tmin\tmS/cm\tmin\tLogbook\n"
BIOLOGIC = "Run Name,a\nPoints/Second,20\nTime,Second\nUV,AU\nGP Pressure,PSI\nTime,UV,GP Pressure\n"
EXPORTS = {
    "LabSolutions": (LABSOLUTIONS, "{:.5f}\t{:.0f}\n", "\t", "."),
    "plain CSV": ("time (min),signal (mAU)\n", "{:.5f},{:.4f}\n", ",", "."),
    "CSV with decimal commas": ("Zeit (min);Signal (mAU)\n", "{:.5f};{:.4f}\n", ";", ","),
    "Chromeleon": (CHROMELEON, "{:.6f}\t0.05\t{:.6f}\n", "\t", ","),
    "Empower": ('"SampleName"\t"Channel"\n"a"\t"b"\n', "{:.7g}\t{:.7g}\n", "\t", "."),
    "UNICORN": (UNICORN, "{0:.4f}\t{1:.3f}\t{0:.4f}\t15.2\t\t\n", "\t", "."),
    "Bio-Rad NGC": ("UV_volume,UV_mAU,Cond_volume,Cond_mS/cm\n", "{0:.6f},{1:.6f},{0:.6f},15.2\n", ",", "."),
    "Bio-Rad BioLogic": (BIOLOGIC, "{:8.4f},{:.6f},  265\n", ",", "."),
    "CHROMTAB": ('"Path","File","Sample"\n"C:","a.D","a"\n"Signal: DAD1A.ch"\n', "{:.5f},{:.4f}\n", ",", "."),
}
NATIVE = {
    "shimadzu_lcd/tolonen/STD_100.lcd": "shimadzu_ascii/tolonen/2023_STD_100.txt",
    "shimadzu_lcd/streamfind/gradient.lcd": "shimadzu_lcd/streamfind/gradient.txt",
}

if __name__ == "__main__":
    time_min, values = np.arange(ROWS) / 1200, np.random.default_rng(0).normal(0, 300, ROWS)
    with tempfile.TemporaryDirectory() as folder:
        export, bare = Path(folder, "export.txt"), Path(folder, "bare.txt")
        for name, (head, form, separator, mark) in EXPORTS.items():
            rows = "".join(map(form.format, time_min, values)).replace(".", mark)
            export.write_text(head + rows, newline="\r\n")
            bare.write_text(rows, newline="\r\n")
            assert lcvitals.read(export).detector().values.size == ROWS
            with_pandas = partial(pd.read_csv, bare, sep=separator, decimal=mark, header=None)
            ours, theirs = fastest(partial(lcvitals.read, export), with_pandas)
            report(
                name, ours / theirs, at_most=3, unit="×", detail=f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms"
            )
    for native, text in NATIVE.items() if CORPUS.is_dir() else ():
        ours, theirs = fastest(*(partial(lcvitals.read, CORPUS / path) for path in (native, text)))
        report(native, ours / theirs, at_most=1, unit="×", detail=f"{ours * 1e3:.1f} ms against {theirs * 1e3:.1f} ms")
