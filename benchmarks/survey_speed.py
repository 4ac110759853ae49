"""`survey` on the corpus' longest series, and on 10,000 copies of its runs. Takes about two minutes."""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, suppress
from pathlib import Path

import psutil

from benchmarks.measuring import report
from tests.real_series import lay_out

MANY = 10_000


def timed(folder):
    """Seconds, and the most memory that all its processes held, in MB."""
    started, memory = time.perf_counter(), 0
    with psutil.Popen([sys.executable, "-m", "lcvitals", "survey", folder], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                memory = max(memory, sum(each.memory_info().rss for each in (process, *process.children())))
            time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - started, memory / 1e6


def repeat(paths, folder):
    """The series again and again, each time two years earlier."""
    folder.mkdir()
    for number in range(MANY):
        back, index = divmod(number, len(paths))

        def earlier(found, back=back):
            return b"%s%d" % (found[1], int(found[2]) - 2 * back + 2)

        (folder / f"{number}.txt").write_bytes(
            re.sub(rb"(Acquired\W.*?)(20\d\d)", earlier, paths[index].read_bytes(), count=1)
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        paths = sorted(lay_out("fermentation", Path("real")).iterdir())
        report(f"{len(paths)} real runs", timed("real")[0], at_most=10, unit=" s")
        repeat(paths, Path("many"))
        seconds, megabytes = timed("many")
        report(f"{MANY} runs", seconds, at_most=90, unit=" s")
        report("their memory", megabytes, at_most=1000, unit=" MB")
