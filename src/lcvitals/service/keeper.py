"""Puts a run into the history: once, with its result and its alarms, in one transaction."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from sqlalchemy.engine import Connection

from lcvitals.alarms import lifecycle, outbox
from lcvitals.alarms.conditions import observations_of
from lcvitals.analysis.suitability.replicates import has_rsd_limits, with_replicate_checks
from lcvitals.config import Column, Config, Setup
from lcvitals.history import files, identity, logbook, runs
from lcvitals.history.files import FileState
from lcvitals.history.runs import Reading, RunFilter, StoredRun
from lcvitals.model import Result, Run
from lcvitals.model.alarm import AlarmEvent, Observation
from lcvitals.service.analyzer import Analyzer

OLD = timedelta(days=1)
_LONGEST_PAUSE_IN_SERIES = timedelta(hours=4)
_TIME_OF_FILE = "The file gives no acquisition time, so the time it was written is used."


@dataclass(frozen=True)
class Arrival:
    """A run on its way into the history. `time` is when it was acquired, or else when its file was written."""

    run: Run
    instrument: str
    time: datetime
    files: tuple[FileState, ...] = ()
    is_last_of_file: bool = True


@dataclass(frozen=True)
class Kept:
    stored: StoredRun
    is_new: bool
    """False for a copy of what was stored already."""
    events: list[AlarmEvent] = field(default_factory=list)


class Keeper:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.book: list[logbook.Entry] = []
        """As last read, for when the database is down."""
        self._analyzers: dict[tuple[str, str | None, str | None], tuple[Analyzer, str]] = {}

    def load_methods(self, instruments: Sequence[str]) -> None:
        """A blank or calibration that cannot be read must stop the start, and not make every file look bad."""
        for settings in (self._config.instruments[name] for name in instruments):
            for method in filter(None, (settings.method, *settings.methods)):
                Analyzer(Setup(settings, None, self._config.methods[method]))

    def column_on(self, instrument: str, time: datetime) -> str | None:
        settings = self._config.instruments.get(instrument)
        return logbook.installed(self.book, instrument, time, settings.column if settings else None)

    def column_named(self, name: str | None) -> Column | None:
        return logbook.described(self.book, self._config.columns, name)

    def analyzer_for(self, arrival: Arrival, column: str | None) -> tuple[Analyzer, str]:
        """With its settings as JSON."""
        instrument = self._config.instruments[arrival.instrument]
        method = self._config.method_for(instrument, arrival.run.method_name, arrival.run.sample)
        if (key := (arrival.instrument, column, method.name if method else None)) not in self._analyzers:
            analyzer = Analyzer(Setup(instrument, self.column_named(column), method))
            self._analyzers[key] = analyzer, json.dumps(analyzer.describe(), sort_keys=True)
        return self._analyzers[key]

    def analyze(self, arrival: Arrival, column: str | None) -> Reading:
        analyzer, settings_json = self.analyzer_for(arrival, column)
        # The logbook may name a column that only another PC's config describes.
        run, result = arrival.run, replace(analyzer.analyze(arrival.run), column=column)
        if run.acquired is None:
            result = replace(result, acquired=arrival.time.astimezone(), notes=(*result.notes, _TIME_OF_FILE))
        flow = run.flow_ml_min or (analyzer.setup.method.flow_ml_min if analyzer.setup.method else None)
        ends = [float(each.time_min[-1]) for each in (*run.traces, run.spectra) if each]
        sha256 = arrival.files[0].sha256 if arrival.files else None
        return Reading(run, result, settings_json, flow and flow * max(ends), sha256)

    def keep(self, connection: Connection, arrival: Arrival, reading: Reading, now: datetime) -> Kept:
        """`reading` was made before the transaction, to keep that short. It is made again if it is out of date."""
        self.book = logbook.entries(connection)
        earlier, whole = self._same_injection(connection, arrival)
        if earlier and whole is None:
            kept = Kept(earlier, is_new=False)
        else:
            if earlier and whole:
                arrival = replace(arrival, run=whole, time=arrival.time if whole.acquired else earlier.time)
            column = self.column_on(arrival.instrument, arrival.time)
            if earlier or column != reading.result.column:
                reading = self.analyze(arrival, column)
            reading = self._with_replicates(connection, arrival, reading, earlier)
            reason = "more data arrived" if earlier else "first reading"
            stored = runs.store(connection, reading, arrival.time, now, reason, earlier=earlier)
            kept = Kept(stored, True, self.alarm(connection, arrival, reading.result, now, stored))
        # Until a file's last run is in, a restart must read the file again.
        for state in arrival.files if arrival.is_last_of_file else ():
            files.record(connection, arrival.instrument, state, now, run_id=kept.stored.id)
        return kept

    def alarm(
        self, connection: Connection, arrival: Arrival, result: Result, now: datetime, stored: StoredRun | None = None
    ) -> list[AlarmEvent]:
        events = []
        for each in observations_of(result, arrival.instrument, arrival.time):
            of_run = replace(each, run_id=stored.id, is_news=stored.revision == 1) if stored else each
            events += self.observe(connection, of_run, now)
        return events

    def observe(self, connection: Connection, observation: Observation, now: datetime) -> list[AlarmEvent]:
        events = lifecycle.observe(connection, observation, now)
        is_old = observation.as_of is not None and now - observation.as_of > OLD
        outbox.post(connection, events, self._config.notifications, from_old_run=is_old)
        return events

    def reanalyze(
        self, connection: Connection, earlier: StoredRun, column: str | None, now: datetime, reason: str
    ) -> Kept:
        """Add a revision with today's settings and software."""
        arrival = Arrival(runs.load_run(connection, earlier.id), earlier.result.instrument or "", earlier.time)
        reading = replace(self.analyze(arrival, column), source_sha256=earlier.source_sha256)
        reading = self._with_replicates(connection, arrival, reading, earlier)
        stored = runs.store(connection, reading, earlier.time, now, reason, earlier=earlier, same_traces=True)
        return Kept(stored, True, self.alarm(connection, arrival, reading.result, now, stored))

    def _same_injection(self, connection: Connection, arrival: Arrival) -> tuple[StoredRun | None, Run | None]:
        """The stored run of this injection, if any; and all that is now known of it, if that is more."""
        by_path = (files.run_of(connection, arrival.instrument, state.path) for state in arrival.files)
        for run_id in dict.fromkeys(
            (*filter(None, by_path), *identity.candidates(connection, arrival.instrument, arrival.run))
        ):
            stored = runs.load_run(connection, run_id)
            if (whole := identity.combine(stored, arrival.run)) is not None:
                return runs.all_revisions(connection, run_id)[-1], None if whole is stored else whole
        return None, None

    def _with_replicates(
        self, connection: Connection, arrival: Arrival, reading: Reading, earlier: StoredRun | None
    ) -> Reading:
        result = reading.result
        method = self._config.methods.get(result.method or "")
        if method is None or not has_rsd_limits(method) or not method.judges(result.sample) or result.interrupted:
            return reading
        wanted = RunFilter(instrument=arrival.instrument, until=arrival.time + timedelta(microseconds=1))
        series, time = [], arrival.time
        for before in reversed(list(runs.find(connection, wanted, method.replicates))):
            if time - before.time > _LONGEST_PAUSE_IN_SERIES:
                break
            if earlier is None or before.id != earlier.id:
                series.append(before.result)
                time = before.time
        return replace(reading, result=with_replicate_checks(result, series, method))
