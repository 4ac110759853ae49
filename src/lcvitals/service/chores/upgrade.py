"""Brings in the runs of an earlier lcvitals, a few at a time, so that new runs and pages are not held up."""

import math
from contextlib import suppress

from lcvitals.model import HistoryUnavailableError
from lcvitals.service.columns.bringing_in import bring_in
from lcvitals.service.pipeline.flow import Pipeline
from lcvitals.service.sequences.bringing_in import group_next

_RUNS_AT_A_TIME, _PAUSE_S = 20, 0.2


class Upgrade:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self.due_s = pipeline.clock.seconds()

    def step(self) -> None:
        pipeline, is_done = self._pipeline, False
        with suppress(HistoryUnavailableError):
            is_done = not (
                pipeline.outage
                or group_next(pipeline.history, pipeline.config)
                or bring_in(pipeline.history, pipeline.settings.now, limit=_RUNS_AT_A_TIME)
            )
        self.due_s = math.inf if is_done else pipeline.clock.seconds() + _PAUSE_S
