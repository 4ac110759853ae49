"""Ends the shelvings whose time is up."""

from contextlib import suppress

from lcvitals.alarms import lifecycle, outbox
from lcvitals.model import HistoryUnavailableError
from lcvitals.service.pipeline.flow import Pipeline

_EVERY_S = 3.0


class ShelvingTimer:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self.due_s = pipeline.clock.seconds()

    def step(self) -> None:
        pipeline = self._pipeline
        self.due_s = pipeline.clock.seconds() + _EVERY_S
        config, now = pipeline.config, pipeline.clock.now()
        if pipeline.outage:
            return
        with suppress(HistoryUnavailableError):
            with pipeline.history.reading() as connection:  # so that the usual look takes no lock
                if not lifecycle.expired_shelvings(connection, list(config.instruments), now):
                    return
            with pipeline.history.writing() as connection:
                events = lifecycle.end_shelvings(connection, list(config.instruments), now)
                outbox.post(connection, events, config.notifications, from_old_run=False)
            pipeline.announce(events)
