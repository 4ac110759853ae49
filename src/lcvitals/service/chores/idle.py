"""The alarm for an instrument from which no run has come for too long."""

from contextlib import suppress
from datetime import timedelta

from lcvitals.history import runs
from lcvitals.model import HistoryUnavailableError
from lcvitals.model.alarm import Condition, Observation
from lcvitals.service.pipeline import Pipeline

_SCOPE = "idle:"
_EVERY_S = 2.0


class IdleWatch:
    def __init__(self, pipeline: Pipeline, instrument: str) -> None:
        self._pipeline, self._instrument = pipeline, instrument
        self._hours = pipeline.config.instruments[instrument].alarms.no_run_hours
        self._started = pipeline.clock.now()
        self._reported: bool | None = None
        # What arrived while nobody was watching has to be taken in first.
        self.due_s = pipeline.clock.seconds() + min(60.0, 3600 * (self._hours or 1))

    def step(self) -> None:
        pipeline = self._pipeline
        self.due_s = pipeline.clock.seconds() + _EVERY_S
        if pipeline.outage or (self._hours is None and self._reported is not None):
            return
        with suppress(HistoryUnavailableError):
            with pipeline.history.reading() as connection:
                last = runs.last_arrival(connection, self._instrument) or self._started
            idle = self._hours is not None and pipeline.clock.now() - last > timedelta(hours=self._hours)
            if idle != self._reported:
                self._reported = idle
                message = (
                    f"no run has arrived since {last.astimezone():%Y-%m-%d %H:%M}, for over {self._hours or 0:g} h"
                )
                action = "See whether the sequence has stopped, or its export."
                conditions = (Condition(key=f"{_SCOPE}no_run", severity="fail", message=message, action=action),) * idle
                pipeline.observe(Observation(instrument=self._instrument, scope=_SCOPE, conditions=conditions))
