"""Puts a folder's injections in order, and takes them through the same engine as runs that arrive one by one."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lcvitals.analysis.health import ColumnLife
from lcvitals.config import FileSettings, Setup
from lcvitals.formats.reading import expand
from lcvitals.model import InputError, Result, Run
from lcvitals.model.health import ColumnReview
from lcvitals.model.summary import PastRun, RunSummary
from lcvitals.service.survey.reading import Found, Reader, read_each, with_best_channels

# Two exports of one injection differ only by their rounding.
_SAME_AREA = 1e-3


@dataclass(frozen=True)
class Survey:
    review: ColumnReview
    found: Sequence[Found]
    """By the `id` of a run in the review."""
    problems: Sequence[str]
    """One for each file that could not be used."""
    reader: Reader

    def load(self, run: PastRun) -> tuple[Run, Result]:
        return self.reader.analyze(self.reader.load(self.found[run.id]))[:2]


def survey(
    given: Sequence[Path], setup: Setup, files: FileSettings, channel: str | None, progress: Callable[[int, int], None]
) -> Survey:
    """`progress` is told how many files are done, and of how many."""
    paths = list(dict.fromkeys(path for each in given for path in expand(each)))
    reader = Reader(setup, files, (channel,), True) if channel else with_best_channels(Reader(setup, files), paths)
    found: list[Found] = []
    problems: list[str] = []
    for done, outcome in enumerate(read_each(reader, paths), start=1):
        progress(done, len(paths))
        if isinstance(outcome, str):
            problems.append(outcome)
        else:
            found += outcome
    if not found:
        more = f" (and {len(problems) - 1} more files could not be used)" * (len(problems) > 1)
        raise InputError(f"{problems[0]}{more}")
    life, found = ColumnLife(), _each_once(sorted(found, key=lambda each: (each.time, each.places)), reader.channels)
    for index, each in enumerate(found):
        life.add(PastRun(index, each.time, index + 1, each.summary))
    return Survey(life.review({}), found, problems, reader)


def _each_once(found: Iterable[Found], channels: Sequence[str]) -> list[Found]:
    """An injection may have a file for each signal, or a data file and its export."""
    joined: list[Found] = []
    for each in found:
        last = joined[-1] if joined else None
        is_same_header = (
            last and each.has_stated_time and (last.time, last.summary.sample) == (each.time, each.summary.sample)
        )
        if last and is_same_header and last.summary.channel != each.summary.channel:
            joined[-1] = last._replace(
                places=last.places + each.places, summary=_both(last.summary, each.summary, channels)
            )
        elif not (last and (is_same_header or not each.has_stated_time) and _is_copy(last.summary, each.summary)):
            joined.append(each)
    return joined


def _is_copy(one: RunSummary, other: RunSummary) -> bool:
    areas = [max((peak.area for peak in run.peaks), default=0.0) for run in (one, other)]
    noises = [run.noise or 0.0 for run in (one, other)]
    return math.isclose(*areas, rel_tol=_SAME_AREA) and math.isclose(*noises, rel_tol=_SAME_AREA) and any(noises)


def _both(one: RunSummary, other: RunSummary, channels: Sequence[str]) -> RunSummary:
    """The peaks of the better channel, and the pressure of whichever has one."""
    ranks = {name: rank for rank, name in enumerate(channels)}
    better, worse = sorted(
        (one, other), key=lambda run: (run.channel is None, ranks.get(run.channel or "", len(ranks)))
    )
    if better.pressure_curve or not worse.pressure_curve:
        return better
    return replace(
        better,
        pressure_curve=worse.pressure_curve,
        pressure_faults=worse.pressure_faults,
        figures={**worse.figures, **better.figures},
    )
