"""Analyses a run under its instrument's method, and the column that the logbook gives for its time."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from lcvitals.history import logbook
from lcvitals.history.runs import AnalyzedRun
from lcvitals.model import Run
from lcvitals.service.analyzer import Analyzer
from lcvitals.service.pipeline.arrival import Arrival
from lcvitals.service.settings import Settings

Book = Sequence[logbook.Entry]
_TIME_OF_FILE = "The file gives no acquisition time, so the time it was written is used."


def column_on(settings: Settings, book: Book, instrument: str, time: datetime) -> str | None:
    system = settings.config.instruments.get(instrument)
    return logbook.installed(book, instrument, time, system.column if system else None)


def analyzer_for(settings: Settings, book: Book, instrument: str, run: Run, column: str | None) -> Analyzer:
    config = settings.config
    method = config.method_for(config.instruments[instrument], run.method_name, run.sample)
    return settings.analyzer(instrument, logbook.described(book, config.columns, column), method)


def analyze(settings: Settings, book: Book, arrival: Arrival, column: str | None) -> AnalyzedRun:
    run = arrival.run
    analyzer = analyzer_for(settings, book, arrival.instrument, run, column)
    # The logbook may name a column that only another PC's config describes.
    result = replace(analyzer.analyze(run), column=column)
    if run.acquired is None:
        result = replace(result, acquired=arrival.time.astimezone(), notes=(*result.notes, _TIME_OF_FILE))
    flow = run.flow_ml_min or (analyzer.setup.method.flow_ml_min if analyzer.setup.method else None)
    ends = [float(each.time_min[-1]) for each in (*run.traces, run.spectra) if each]
    sha256 = arrival.files[0].sha256 if arrival.files else None
    return AnalyzedRun(run, result, analyzer.settings_json, flow and flow * max(ends), sha256)
