"""`serve`: every live instrument, every export folder and the chores, each restarted if it crashes."""

import threading
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from lcvitals.acquisition.schedule import run_in_threads
from lcvitals.model import LcvitalsError
from lcvitals.model.alarm import Observation, Subject
from lcvitals.service.chores import MessageDelivery, chores
from lcvitals.service.events import Crash, Notice
from lcvitals.service.exports.folder_watch import FolderWatch
from lcvitals.service.live.monitor import Monitor
from lcvitals.service.live.plans import live_plans, sole_use
from lcvitals.service.live.station import Station
from lcvitals.service.pipeline.flow import Pipeline

_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 60.0
# A worker's alarm clears once it has run for this long.
_STABLE_S = 60.0


class _Job(NamedTuple):
    instrument: str | None
    role: str
    run: Callable[[threading.Event], None]


class Serving:
    def __init__(self, pipeline: Pipeline) -> None:
        self.pipeline, instruments = pipeline, pipeline.config.instruments
        live = [name for name, each in instruments.items() if each.devices]
        watched = [name for name, each in instruments.items() if each.export_folder]
        # A mistake in the settings must stop the start: no restart would mend it.
        for plan in live_plans(pipeline.config, live, pipeline.clock) if live else ():
            with sole_use(plan):
                pass
        pipeline.settings.now.check(list(instruments))
        self.stations: dict[str, Station] = {}
        self.folders: dict[str, FolderWatch] = {}
        self.crashed: set[tuple[str | None, str]] = set()
        """The instrument and role of each worker that is waiting for its restart."""
        self.stopping = threading.Event()
        self._stops: dict[_Job, threading.Event] = {}
        self._jobs = [
            *(_Job(name, "acquisition", partial(self._acquire, name)) for name in live),
            *(_Job(name, "folder watch", partial(self._watch, name)) for name in watched),
            _Job(None, "housekeeping", self._do_chores),
        ]

    def run(self) -> None:
        """Until `stopping` is set."""
        threads = [threading.Thread(target=self._supervise, args=(job,), daemon=True) for job in self._jobs]
        for thread in threads:
            thread.start()
        while not self.stopping.wait(0.2):  # on Windows, an endless wait keeps Ctrl-C out
            pass
        for thread in threads:
            while thread.is_alive():
                for stop in list(self._stops.values()):
                    stop.set()
                thread.join(0.2)
        MessageDelivery(self.pipeline).deliver()

    def _acquire(self, name: str, stop: threading.Event) -> None:
        pipeline = self.pipeline
        monitor = Monitor(live_plans(pipeline.config, [name], pipeline.clock), pipeline.clock, pipeline)
        monitor.stopping, self.stations[name] = stop, monitor.stations[0]
        try:
            monitor.run(with_chores=False)
        finally:
            del self.stations[name]

    def _watch(self, name: str, stop: threading.Event) -> None:
        folder = self.folders[name] = FolderWatch(self.pipeline, name, stop)
        try:
            run_in_threads([folder], self.pipeline.clock, stop)
        finally:
            del self.folders[name]
            folder.close()

    def _do_chores(self, stop: threading.Event) -> None:
        tasks = chores(self.pipeline, self.pipeline.config.instruments, self._is_catching_up)
        run_in_threads(tasks, self.pipeline.clock, stop)

    def _is_catching_up(self) -> bool:
        return any(folder.is_catching_up for folder in list(self.folders.values()))

    def _supervise(self, job: _Job) -> None:
        retry_s = _FIRST_RETRY_S
        while not self.stopping.is_set():
            self._stops[job], started_s = threading.Event(), time.monotonic()
            self.crashed.discard((job.instrument, job.role))
            (all_clear := threading.Timer(_STABLE_S, self._report, (job, None))).start()
            try:
                job.run(self._stops[job])
            except Exception as error:
                all_clear.cancel()
                self.crashed.add((job.instrument, job.role))
                self._report(job, error)
            finally:
                all_clear.cancel()
            retry_s = _FIRST_RETRY_S if time.monotonic() - started_s > _STABLE_S else min(2 * retry_s, _LAST_RETRY_S)
            self.stopping.wait(retry_s)

    def _report(self, job: _Job, error: Exception | None) -> None:
        message, action = None, "Check that runs are arriving again; if this comes back, report it with the log."
        if error is not None:
            if not isinstance(error, LcvitalsError):
                self.pipeline.listener(Crash("".join(traceback.format_exception(error))))
            message = f"the {job.role} stopped, and is being restarted: {error or type(error).__name__}"
        try:
            self.pipeline.observe(
                Observation.of(job.instrument, Subject("worker", "crashed", job.role), message, action)
            )
        except Exception as failure:  # the restart must not depend on what has just crashed
            self.pipeline.listener(Notice(job.instrument or job.role, f"an alarm could not be stored: {failure}"))
