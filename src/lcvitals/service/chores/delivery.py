"""Carries the outbox's messages to their targets."""

from collections.abc import Callable
from contextlib import suppress

from lcvitals.alarms import outbox
from lcvitals.history.database import History
from lcvitals.model import HistoryUnavailableError
from lcvitals.service.events import Notice
from lcvitals.service.pipeline.flow import Pipeline

_EVERY_S = 0.5


class MessageDelivery:
    """It holds back while `busy`, so that the alarms of a whole backlog go out together."""

    def __init__(self, pipeline: Pipeline, busy: Callable[[], bool] = bool) -> None:
        self._pipeline, self._busy = pipeline, busy
        self._failing: set[str] = set()
        self._has_had_outage = False
        self.due_s = pipeline.clock.seconds()

    def step(self) -> None:
        self.due_s = self._pipeline.clock.seconds() + _EVERY_S
        if not self._busy():
            self.deliver()

    def deliver(self, *, at_once: bool = False) -> None:
        pipeline = self._pipeline
        if not pipeline.config.notifications:
            return
        self._has_had_outage |= pipeline.outage is not None
        if self._has_had_outage:
            self._deliver_from(pipeline.outage_history, at_once)
        if pipeline.outage is None:
            with suppress(HistoryUnavailableError):
                self._deliver_from(pipeline.history, at_once)

    def _deliver_from(self, history: History, at_once: bool) -> None:
        settings, clock = self._pipeline.settings.now, self._pipeline.clock
        config = settings.config
        with history.reading() as connection:
            targets = outbox.waiting(connection, list(config.notifications), list(config.instruments))
        tried: set[str] = set()
        for target in targets * 2:  # the report's summary, and the alarms
            with history.writing() as connection:
                message = outbox.claim(
                    connection, target, list(config.instruments), clock.now(), at_once=at_once and target not in tried
                )
            if message is not None:
                if not (delivered := settings.notifier.send(message)):
                    tried.add(target)
                with history.writing() as connection:
                    outbox.settle(connection, message, clock.now(), delivered=delivered)
                if not delivered and target not in self._failing:
                    self._pipeline.listener(Notice(target, "a message could not be delivered, and will be tried again"))
                (self._failing.discard if delivered else self._failing.add)(target)
