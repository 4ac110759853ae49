"""The one path for every run: analyse, then alarm."""

import threading

from lcvitals.alarms.board import AlarmBoard
from lcvitals.alarms.conditions import observations_of
from lcvitals.model import Result, Run
from lcvitals.model.alarm import Observation
from lcvitals.model.clock import Clock
from lcvitals.service.analyzer import Analyzer
from lcvitals.service.events import Listener, RunFinished


class Pipeline:
    def __init__(self, clock: Clock, listener: Listener) -> None:
        self._clock, self.listener = clock, listener
        self._board = AlarmBoard()
        self._lock = threading.Lock()

    def submit(self, run: Run, analyzer: Analyzer) -> Result:
        result = analyzer.analyze(run)
        self.listener(RunFinished(result))
        for observation in observations_of(result, result.instrument or ""):
            self.observe(observation)
        return result

    def observe(self, observation: Observation) -> None:
        with self._lock:
            for event in self._board.observe(observation, self._clock.now()):
                self.listener(event)
