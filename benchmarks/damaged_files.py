"""Seeded damage to real and built files: each reading must end in a run or a ReadError, and soon."""

import random
import tempfile
import time
import warnings
from pathlib import Path

import lcvitals
from benchmarks.measuring import report
from tests.corpus import CORPUS
from tests.formats.vendors import purification_files
from tests.formats.vendors.shimadzu import lcd_files

TRIALS = 300
BUILT = [*purification_files.ALL, lcd_files.old_layout, lcd_files.with_spectra]
REAL = ("shimadzu_lcd/*/*.lcd", "unicorn/*/*.asc", "biorad/*/*")


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 3, 30])):
        at = chance.randrange(min(len(data), chance.choice([600, 10_000, len(data)])))
        match chance.randrange(4):
            case 0:
                data[at] = chance.randrange(256)
            case 1:
                data[at : at + 4] = chance.choice([b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\xff" * 4, b"\n\t\n,"])
            case 2:
                data[at : at + 64] = bytes(data[chance.randrange(len(data)) :][:64]).ljust(64)
            case 3:
                data[at] ^= 1 << chance.randrange(8)
    return data


def seconds_to_read(path):
    start = time.process_time()
    try:
        lcvitals.read(path)
    except lcvitals.ReadError:
        return time.process_time() - start, True
    return time.process_time() - start, False


if __name__ == "__main__":
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        paths = [write(Path(folder)) for write in BUILT] + [path for each in REAL for path in sorted(CORPUS.glob(each))]
        for path in paths:
            data, chance, copy = path.read_bytes(), random.Random(path.name), Path(folder, f"copy{path.suffix}")
            seconds_to_read(path)
            outcomes = []
            for _ in range(TRIALS):
                copy.write_bytes(damaged(data, chance))
                outcomes.append(seconds_to_read(copy))
            detail = f"{sum(refused for _, refused in outcomes)} of {TRIALS} refused"
            slowest_s = max(seconds for seconds, _ in outcomes)
            report(f"slowest damaged {path.name}", slowest_s, at_most=2, unit=" s", detail=detail)
