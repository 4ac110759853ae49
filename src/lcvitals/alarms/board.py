"""One alarm for each condition, however many runs show it."""

from datetime import datetime
from typing import Literal

from lcvitals.model.alarm import AlarmEvent, Condition, Observation


class AlarmBoard:
    def __init__(self) -> None:
        self._active: dict[str, dict[str, Condition]] = {}

    def observe(self, observation: Observation, at: datetime) -> list[AlarmEvent]:
        active = self._active.setdefault(observation.instrument, {})
        changes: list[tuple[Literal["raised", "escalated", "cleared"], Condition]] = []
        for condition in observation.conditions:
            known = active.get(condition.key)
            if known is None:
                changes.append(("raised", condition))
            elif known.severity == "warn" and condition.severity == "fail":
                changes.append(("escalated", condition))
            elif known.severity != condition.severity and observation.scope is None:
                continue  # a glance during a run does not soften what a whole run showed
            active[condition.key] = condition
        if observation.scope is not None:
            seen = {condition.key for condition in observation.conditions}
            gone = [key for key in active if key.startswith(observation.scope) and key not in seen]
            changes += [("cleared", active.pop(key)) for key in gone]
        return [
            AlarmEvent(
                change=change,
                at=at,
                instrument=observation.instrument,
                column=observation.column,
                condition=each,
            )
            for change, each in changes
        ]
