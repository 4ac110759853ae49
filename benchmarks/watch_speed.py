"""The watcher as a user runs it, in a process of its own. Takes about four minutes."""

import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.measuring import report
from lcvitals.simulators.exports import labsolutions_text
from lcvitals.simulators.faults import Fault
from lcvitals.simulators.hplc import Hplc
from lcvitals.simulators.laboratory import Sequencer
from lcvitals.simulators.rig import config_text

HPLC = Hplc(run_min=10)
WATCH = [sys.executable, "-m", "lcvitals", "watch"]


def export(number, *faults):
    acquired = datetime.now() - timedelta(minutes=11 * (1001 - number))
    text = labsolutions_text(Sequencer(HPLC, faults).injection(number), f"SST-{number}", acquired, rate_hz=20)
    Path("exports", f"{number:05}.txt").write_text(text)


def watch_once():
    started = time.perf_counter()
    lines = subprocess.run([*WATCH, "--once"], check=True, capture_output=True, text=True).stdout
    return time.perf_counter() - started, lines


def main():
    Path("exports").mkdir()
    Path("lcvitals.toml").write_text(config_text(HPLC, 'export_folder = "exports"\n'))
    for number in range(1, 1001):
        export(number)
    seconds, lines = watch_once()
    assert lines.count("PASS") == 1000
    size = f"{Path('lcvitals.db').stat().st_size / 1e6:.0f} MB stored"
    report("1000 exports of ten minutes at 20 Hz", seconds, at_most=60, unit=" s", detail=size)

    with subprocess.Popen(WATCH, stdout=subprocess.PIPE, text=True) as watcher:
        watcher.stdout.readline()
        time.sleep(3)
        export(1001, Fault("blocked_frit"))
        written = time.perf_counter()
        next(line for line in watcher.stdout if "ALARM" in line)
        report("from a finished file to its alarm", time.perf_counter() - written, at_most=5, unit=" s")
        watcher.terminate()

    # Known is known, whether the file gave a run or not; these are quick to get to know.
    for number in range(19_000):
        (folder := Path("exports", str(number // 500))).mkdir(exist_ok=True)
        Path(folder, f"{number}.pdf").write_text("%PDF")
    watch_once()
    seconds, lines = watch_once()
    report("restart on 20,000 known files", seconds, at_most=10, unit=" s")
    report("files read again", len(lines.splitlines()), at_most=0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        main()
