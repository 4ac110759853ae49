"""Runs periodic tasks: each in its own thread in real time, or all in turn on a virtual clock."""

import threading
from collections.abc import Sequence
from typing import Protocol

from lcvitals.model.clock import Clock

_LONGEST_SLEEP_S = 0.1


class Task(Protocol):
    due_s: float

    def step(self) -> None:
        """Do what is due, and move `due_s` on."""


def run_in_turn(tasks: Sequence[Task], clock: Clock, stop: threading.Event) -> None:
    while not stop.is_set():
        task = min(tasks, key=lambda each: each.due_s)
        clock.sleep(task.due_s - clock.seconds())
        task.step()


def run_in_threads(tasks: Sequence[Task], clock: Clock, stop: threading.Event) -> None:
    """Returns when `stop` is set. If a task fails, the others stop and its error is raised."""
    errors: list[BaseException] = []

    def keep_running(task: Task) -> None:
        try:
            while not stop.is_set():
                if (wait_s := task.due_s - clock.seconds()) > 0:
                    clock.sleep(min(wait_s, _LONGEST_SLEEP_S))
                else:
                    task.step()
        except BaseException as error:
            errors.append(error)
            stop.set()

    threads = [threading.Thread(target=keep_running, args=(task,), daemon=True) for task in tasks]
    for thread in threads:
        thread.start()
    for thread in threads:
        while thread.is_alive():
            thread.join(0.2)  # on Windows, an endless join keeps Ctrl-C out
    if errors:
        raise errors[0]
