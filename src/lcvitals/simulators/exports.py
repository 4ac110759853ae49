"""Simulated injections as a data system would export them."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from lcvitals.model import Array
from lcvitals.simulators.hplc import Injection
from lcvitals.simulators.laboratory import Sequencer

_KGF_CM2 = 0.980665


def _section(title: str, rate_hz: float, unit: str, multiplier: float, extra: str, time_s: Array, rows: str) -> str:
    return (
        f"[{title}]\nInterval(msec)\t{1000 / rate_hz:g}\n# of Points\t{time_s.size}\nStart Time(min)\t0.000\n"
        f"End Time(min)\t{time_s[-1] / 60:.3f}\nIntensity Units\t{unit}\nIntensity Multiplier\t{multiplier}\n"
        f"{extra}R.Time (min)\tIntensity\n{rows}\n"
    )


def _rows(time_s: Array, values: Array, decimals: int) -> str:
    return (f"%.5f\t%.{decimals}f\n" * time_s.size) % tuple(np.column_stack((time_s / 60, values)).ravel().tolist())


def labsolutions_text(
    injection: Injection, sample: str, acquired: datetime, rate_hz: float = 5, method: str = "test-mix"
) -> str:
    duration_s = 60 * injection.hplc.run_min
    time_s, pump_s = np.arange(round(duration_s * rate_hz) + 1) / rate_hz, np.arange(round(duration_s) + 1.0)
    signal = _rows(time_s, 1000 * injection.absorbance_mau(time_s), 0)
    pressure = _rows(pump_s, injection.pump_pressure_bar(pump_s) / _KGF_CM2, 1)
    return (
        "[Header]\nApplication Name\tLabSolutions\nVersion\tsimulated by lcvitals\n\n"
        f"[Sample Information]\nAcquired\t{acquired:%Y/%m/%d %H:%M:%S}\nSample Name\t{sample}\n\n"
        f"[Original Files]\nMethod File\tC:\\Methods\\{method}.lcm\n\n"
        + _section("LC Chromatogram(Detector A-Ch1)", rate_hz, "mAU", 0.001, "Wavelength(nm)\t254\n", time_s, signal)
        + _section("LC Status Trace(Pump A Pressure)", 1, "bar", _KGF_CM2, "", pump_s, pressure)
    )


def write_exports(sequencer: Sequencer, folder: Path, runs: int, last: datetime) -> Iterator[Path]:
    """Write one file an injection, the last of them acquired at `last`. No file is overwritten."""
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(1, runs + 1):
        acquired = last - timedelta(seconds=(runs - number) * sequencer.cycle_s)
        path = folder / f"{acquired:%Y%m%d-%H%M%S}_SST-{number:04}.txt"
        with path.open("x", encoding="ascii", newline="\r\n") as file:
            file.write(labsolutions_text(sequencer.injection(number), f"SST-{number:04}", acquired))
        yield path
