"""Gives the runs that an earlier lcvitals stored the summaries that column health needs, from their traces."""

from dataclasses import replace

from lcvitals.config import Method, Setup
from lcvitals.history import runs, summaries
from lcvitals.history.database import History
from lcvitals.model import InputError, Result, Run
from lcvitals.model.summary import RunSummary
from lcvitals.service.analyzer import Analyzer
from lcvitals.service.settings import Settings

# Results are read so many at a time. Traces are read one by one, as a diode-array run is large.
_BATCH = 50


def bring_in(history: History, settings: Settings, column: str | None = None, limit: int | None = None) -> int:
    """Gives how many there were."""
    with history.reading() as connection:
        ids = summaries.outdated(connection, column, limit)
    for start in range(0, len(ids), _BATCH):
        with history.reading() as connection:
            stored = list(runs.find(connection, runs.RunFilter(ids=tuple(ids[start : start + _BATCH]))))
        for each in stored:
            with history.reading() as connection:
                run = runs.load_run(connection, each.id)
            summary = _summary(settings, run, each.result)
            with history.writing() as connection:
                summaries.renew(connection, each.id, run, summary)
    return len(ids)


def _summary(settings: Settings, run: Run, stored: Result) -> RunSummary:
    """Under today's method of that name, so that old and new runs are measured alike."""
    config = settings.config
    system, method = config.instruments.get(stored.instrument or ""), config.methods.get(stored.method or "")
    for each in (*filter(None, [method]), Method(channel=stored.channel)):
        try:
            analyzer = Analyzer(Setup(system, config.columns.get(stored.column or ""), each))
            return replace(
                analyzer.summarize(run, analyzer.analyze(run)), instrument=stored.instrument, method=stored.method
            )
        except InputError:
            continue
    return RunSummary(instrument=stored.instrument, length_min=0, interrupted=True)
