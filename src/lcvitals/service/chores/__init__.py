"""What every long-running command does beside taking in runs."""

from collections.abc import Callable, Iterable

from lcvitals.acquisition.schedule import Task
from lcvitals.service.chores.courier import Courier
from lcvitals.service.chores.idle import IdleWatch
from lcvitals.service.chores.nightly import NightlyReport
from lcvitals.service.pipeline import Pipeline

__all__ = ["Courier", "IdleWatch", "chores"]


def chores(pipeline: Pipeline, instruments: Iterable[str], is_catching_up: Callable[[], bool] = bool) -> list[Task]:
    idle = (IdleWatch(pipeline, name) for name in instruments)
    return [pipeline, Courier(pipeline, is_catching_up), NightlyReport(pipeline), *idle]
