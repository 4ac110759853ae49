"""Where slow work is done, so that it never holds up sampling."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor


class Worker:
    """Does jobs in order, in a thread of its own or at once. A job's error is raised by a later call."""

    def __init__(self, *, threaded: bool) -> None:
        self._executor = ThreadPoolExecutor(1) if threaded else None
        self._error: BaseException | None = None

    def do(self, job: Callable[[], object]) -> None:
        self._raise_error()
        if self._executor is None:
            job()
        else:
            self._executor.submit(job).add_done_callback(self._keep_error)

    def finish(self) -> None:
        if self._executor is not None:
            self._executor.shutdown()
        self._raise_error()

    def _keep_error(self, future: Future[object]) -> None:
        self._error = self._error or future.exception()

    def _raise_error(self) -> None:
        error, self._error = self._error, None
        if error is not None:
            raise error
