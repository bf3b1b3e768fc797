"""A solve on its own thread, from which nothing of Blender's is reachable."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from ..solver.runtime import cache, threads
from ..solver.runtime.progress import Cancelled, Progress
from . import installation

R = TypeVar("R")

_running: set["Job"] = set()


class Job(Generic[R]):
    """Runs `work(progress)` on a new thread. Ask `done`, then take `result()`."""

    def __init__(self, work: Callable[[Progress], R]) -> None:
        self.progress = Progress()
        self._result: R
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(work,), name="flipfree-job")
        self._thread.daemon = True
        installation.prepare()
        _running.add(self)
        self._thread.start()

    @property
    def done(self) -> bool:
        """Whether the work has returned or raised."""
        return not self._thread.is_alive()

    def wait(self, seconds: float | None = None) -> bool:
        """Block until the work is done, or for `seconds`; whether it is done."""
        self._thread.join(seconds)
        return self.done

    def result(self) -> R:
        """What the work returned, waiting for it if need be. Raises what the work raised."""
        try:
            self.wait()
        except KeyboardInterrupt:
            self.cancel()
            raise
        if self._error is not None:
            raise self._error
        return self._result

    def cancel(self) -> None:
        """Ask the work to stop. This never waits: the thread ends at its next progress check."""
        self.progress.cancelled = True

    def _run(self, work: Callable[[Progress], R]) -> None:
        try:
            installation.wait(self.progress)
            self._result = work(self.progress)
        except ImportError as error:
            self._error = installation.failed_to_import(error)
        except BaseException as error:  # raised again by `result`, on the main thread
            self._error = error
        finally:
            _running.discard(self)


def _check_any_job_continues() -> None:
    """A thread of the pool does not know which job it is working for."""
    jobs = list(_running)
    if jobs and all(job.progress.cancelled for job in jobs):
        raise Cancelled


def register() -> None:
    cache.on_miss = partial(installation.wait_for_kernel, check=_check_any_job_continues)


def unregister() -> None:
    """Cancel all jobs, and join their threads."""
    jobs = list(_running)
    for job in jobs:
        job.cancel()
    for job in jobs:
        job.wait()
    threads.shutdown()
    cache.on_miss = None
