"""Starts the user's own command for a run that has just failed."""

from datetime import datetime

from lcvitals.alarms import command
from lcvitals.config import Config
from lcvitals.model import Result
from lcvitals.model.alarm import Observation, Subject
from lcvitals.service.pipeline.arrival import OLD, Arrival


def start_on_fail(
    config: Config, arrival: Arrival, result: Result, now: datetime, *, urgent: bool
) -> Observation | None:
    """Gives how the command went, if it was started. Importing last month's files must not stop today's sequence."""
    on_fail = config.instruments[arrival.instrument].on_fail
    if not on_fail or result.verdict != "fail" or (now - arrival.time >= OLD and not urgent):
        return None
    problem = command.run_on_fail(on_fail, result, config.path.parent)
    return Observation.of(arrival.instrument, Subject("command", "on_fail"), problem, "Stop the sequence by hand.")
