"""Reads and summarises many files, on every core."""

import multiprocessing
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from lcvitals.acquisition import folder
from lcvitals.config import FileSettings, Setup
from lcvitals.formats import read_all
from lcvitals.formats.joining import join_signals
from lcvitals.model import InputError, Result, Run
from lcvitals.model.run import SampleType
from lcvitals.model.summary import RunSummary
from lcvitals.model.times import time_of_run
from lcvitals.service.analyzer import Analyzer

# Starting a process takes as long as reading so many files.
_FILES_A_PROCESS = 60
_MOST_PROCESSES, _FILES_A_JOB = 8, 16
_FILES_SAMPLED = 12
# A channel with more clean peaks than this is no better for it.
_ENOUGH_PEAKS = 4


class Found(NamedTuple):
    """One injection."""

    places: tuple[tuple[Path, int], ...]
    """Its files, and which of each file's runs it is."""
    time: datetime
    has_stated_time: bool
    sample_type: SampleType | None
    summary: RunSummary


@dataclass(frozen=True)
class Reader:
    setup: Setup
    files: FileSettings
    channels: tuple[str, ...] = ()
    """A run is analysed on the first of these that it has."""
    is_channel_asked_for: bool = False

    def analyze(self, run: Run) -> tuple[Run, Result, RunSummary]:
        analyzer, method = Analyzer(self.setup), self.setup.method
        run = run.at_flow(method.flow_ml_min if method else None)
        if self.is_channel_asked_for and run.detector():
            channel: str | None = self.channels[0]
        else:
            names = {trace.name for trace in run.traces if trace.kind == "detector"}
            channel = next((name for name in self.channels if name in names), None)
        result = analyzer.analyze(run, channel)
        return run, result, analyzer.summarize(run, result)

    def load(self, found: Found) -> Run:
        return join_signals(read_all(path, settings=self.files)[index] for path, index in found.places)[0]

    def __call__(self, path: Path) -> list[Found] | str:
        """Its injections, or why there are none."""
        try:
            written = datetime.fromtimestamp(folder.modified_s(path), UTC) if path.exists() else datetime.now(UTC)
            return [
                Found(
                    ((path, index),),
                    time_of_run(run, written),
                    bool(run.acquired),
                    run.sample_type,
                    self.analyze(run)[2],
                )
                for index, run in enumerate(read_all(path, settings=self.files))
            ]
        except InputError as error:
            return str(error)
        except OSError as error:
            return f"{path}: cannot be opened: {error.strerror}"


def with_best_channels(reader: Reader, paths: Sequence[Path]) -> Reader:
    """The best channel is the one that shows clean peaks in the most runs."""
    runs: list[Run] = []
    for path in paths[:: len(paths) // _FILES_SAMPLED + 1]:
        with suppress(InputError):
            runs += read_all(path, settings=reader.files)[:1]
    names = [(run, trace.name) for run in runs for trace in run.traces if trace.kind == "detector"]
    scores = Counter(dict.fromkeys((name for _, name in names), 0))
    for run, name in names if len(scores) > 1 else ():
        with suppress(InputError):
            peaks = replace(reader, channels=(name,)).analyze(run)[2].peaks
            scores[name] += min(sum(peak.width_min is not None for peak in peaks), _ENOUGH_PEAKS)
    return replace(reader, channels=tuple(name for name, _ in scores.most_common()))


def read_each(reader: Reader, paths: Sequence[Path]) -> Iterator[list[Found] | str]:
    processes = min(os.cpu_count() or 1, _MOST_PROCESSES, len(paths) // _FILES_A_PROCESS)
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) if processes > 1 else None
    try:
        yield from pool.map(reader, paths, chunksize=_FILES_A_JOB) if pool else map(reader, paths)
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
