"""The one path for every run: analyse, store, alarm. While the history is down, all of it waits, in order."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime

from sqlalchemy.engine import Connection

from lcvitals.alarms import command, lifecycle, outbox
from lcvitals.config import Config
from lcvitals.history import files, logbook
from lcvitals.history.database import History
from lcvitals.history.runs import Reading
from lcvitals.model import HistoryUnavailableError, InputError, Result
from lcvitals.model.alarm import AlarmEvent, Condition, Observation
from lcvitals.model.clock import Clock
from lcvitals.service import health
from lcvitals.service.events import Listener, Notice, RunFinished
from lcvitals.service.keeper import OLD, Arrival, Keeper

_RETRY_S = 3.0
_OUTAGE = "history:"

Job = Callable[[bool], None]
"""Writes to the history. Its argument says whether it had to wait, and so has been announced already."""


class Pipeline:
    def __init__(self, config: Config, history: History, clock: Clock, listener: Listener) -> None:
        self.config, self.history, self.clock, self.listener = config, history, clock, listener
        self.keeper = Keeper(config)
        self.stand_in = History.in_memory()
        """Keeps the alarms and their messages going while the history is down."""
        self.outage: str | None = None
        self._waiting: deque[Job] = deque()
        self._unreviewed: set[str] = set()
        self._lock = threading.RLock()
        self.due_s = clock.seconds()

    @classmethod
    @contextmanager
    def opened(
        cls, config: Config, clock: Clock, listener: Listener, history: History | None = None
    ) -> "Iterator[Pipeline]":
        """A database that is down does not stop it from starting; one that is too new does."""
        with history or History.of(config) as opened:
            pipeline = cls(config, opened, clock, listener)
            with pipeline.stand_in:
                pipeline.step()
                yield pipeline
                pipeline.step()

    @property
    def backlog(self) -> int:
        return len(self._waiting)

    def submit(
        self,
        arrival: Arrival,
        when_safe: Callable[[], None] | None = None,
        *,
        reading: Reading | None = None,
        urgent: bool = False,
    ) -> Result:
        """`when_safe` is called once the run is stored. An `urgent` failure runs `on_fail` even if the run is old."""
        reading = reading or self.analyze(arrival)
        outcome = [(reading.result, True)]

        def store(waited: bool) -> None:
            with self.history.writing() as connection:
                kept = self.keeper.keep(connection, arrival, reading, self.clock.now())
            outcome[0] = kept.stored.result, kept.is_new
            self._unreviewed.update(filter(None, [kept.stored.result.column] * kept.is_new))
            if when_safe:
                when_safe()
            if not waited:
                self.listener(RunFinished(kept.stored.result, kept.stored, kept.is_new))
                self._announce(kept.events)

        if not self._attempt(store):
            self.listener(RunFinished(reading.result))
            self._meanwhile(lambda connection, now: self.keeper.alarm(connection, arrival, reading.result, now))
        result, is_new = outcome[0]
        on_fail = self.config.instruments[arrival.instrument].on_fail
        # Importing last month's files must not stop today's sequence.
        if on_fail and is_new and result.verdict == "fail" and (urgent or self.clock.now() - arrival.time < OLD):
            trouble = command.run_on_fail(on_fail, result, self.config.path.parent)
            self.observe(Observation(instrument=arrival.instrument, scope=command.SCOPE, conditions=trouble))
        return result

    def store_quietly(self, arrival: Arrival, when_safe: Callable[[], None]) -> None:
        """For a run that was announced, and acted on, when it was made."""
        reading = self.analyze(arrival)
        with suppress(HistoryUnavailableError):
            with self.history.writing() as connection:
                self.keeper.keep(connection, arrival, reading, self.clock.now())
            when_safe()

    def analyze(self, arrival: Arrival) -> Reading:
        return self.keeper.analyze(arrival, self.keeper.column_on(arrival.instrument, arrival.time))

    def observe(self, observation: Observation) -> None:
        self._observe_as_is(
            replace(observation, column=self.keeper.column_on(observation.instrument, self.clock.now()))
        )

    def _observe_as_is(self, observation: Observation) -> None:
        def store(waited: bool) -> None:
            with self.history.writing() as connection:
                events = self.keeper.observe(connection, observation, self.clock.now())
            self._announce([] if waited else events)

        if not self._attempt(store):
            self._meanwhile(lambda connection, now: self.keeper.observe(connection, observation, now))

    def review(self) -> None:
        """Turn the findings for the columns that have had new runs into alarms. Once will do for a whole batch."""
        with self._lock, suppress(HistoryUnavailableError):
            for column in sorted(self._unreviewed) if self.outage is None else ():
                with self.history.reading() as connection:
                    observations = health.observations(connection, self.config, column, self.clock.now())
                for observation in observations:
                    self._observe_as_is(observation)
                self._unreviewed.discard(column)

    def reject(self, instrument: str, state: files.FileState, problem: str) -> None:
        def store(_: bool) -> None:
            with self.history.writing() as connection:
                files.record(connection, instrument, state, self.clock.now(), problem=problem)

        self._attempt(store)

    def step(self) -> None:
        """Store what has waited, learn of changes to the logbook, and end the shelvings whose time is up."""
        self.due_s = self.clock.seconds() + _RETRY_S
        instruments, now = list(self.config.instruments), self.clock.now()
        try:
            # Not under the lock: finding that a server is still down takes seconds, and alarms must not wait.
            with self.history.reading() as connection:
                self.keeper.book = logbook.entries(connection)
                expired = lifecycle.expired_shelvings(connection, instruments, now)
            with self._lock:
                self._catch_up()
                if expired:
                    with self.history.writing() as connection:
                        events = lifecycle.end_shelvings(connection, instruments, now)
                        outbox.post(connection, events, self.config.notifications, from_old_run=False)
                    self._announce(events)
        except HistoryUnavailableError as error:
            self._set_outage(str(error))

    def _catch_up(self) -> None:
        while self._waiting:
            try:
                self._waiting[0](True)
            except InputError as error:  # it stays in its journal or its folder
                self.listener(Notice("history", str(error)))
            self._waiting.popleft()
        self._set_outage(None)

    def _attempt(self, job: Job) -> bool:
        with self._lock:
            if self.outage is None:
                try:
                    job(False)
                    return True
                except HistoryUnavailableError as error:
                    self._set_outage(str(error))
            self._waiting.append(job)
            return False

    def _set_outage(self, problem: str | None) -> None:
        with self._lock:
            changed, self.outage = (problem is None) != (self.outage is None), problem
        action = "Runs wait and none is lost; check the database server, or free disk space."
        conditions = (
            (Condition(key=f"{_OUTAGE}down", severity="fail", message=problem, action=action),) if problem else ()
        )
        if changed and self.config.instruments:  # one alarm is enough, however many instruments wait
            observation = Observation(
                instrument=next(iter(self.config.instruments)), scope=_OUTAGE, conditions=conditions
            )
            self._meanwhile(lambda connection, now: self.keeper.observe(connection, observation, now))

    def _meanwhile(self, work: Callable[[Connection, datetime], list[AlarmEvent]]) -> None:
        with suppress(HistoryUnavailableError), self.stand_in.writing() as connection:
            self._announce(work(connection, self.clock.now()))

    def _announce(self, events: list[AlarmEvent]) -> None:
        for event in events:
            self.listener(event)
