"""A solve that chases a moving goal on its own thread, for whatever must follow the mouse."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..solver.runtime.progress import Progress
from .job import Job


class Step(NamedTuple):
    """Where one short stretch of solving has got to."""

    shape: Any
    flipped: int
    settled: bool  # more work on the same goal would change nothing
    distortion: float | None = None


class Follower:
    """Calls `advance(goal, progress)` with the newest goal, over and over, until a step settles.

    `advance` keeps its own warm start, and should return within a frame or two. Goals that come
    faster than that are skipped. No thread is alive while there is nothing to do.
    """

    def __init__(self, advance: Callable[[Any, Progress], Step]) -> None:
        self.latest: Step | None = None  # the newest step, fit to be shown or not
        self._advance = advance
        self._job: Job[None] | None = None
        # Each field below is written by one thread only, and whole, so none needs a lock.
        self._goal: tuple[Any] | None = None  # boxed, so that an equal goal is still a new one
        self._reached: tuple[Any] | None = None
        self._best: Step | None = None
        self._taken: Step | None = None

    @property
    def settled(self) -> bool:
        """Whether the last goal is solved and its shape was taken."""
        return self._reached is self._goal and self._best is self._taken

    @property
    def stage(self) -> str:
        """What the solve says it is doing."""
        return self._job.progress.stage if self._job else ""

    def aim(self, goal: Any) -> None:
        """Make for this goal from now on. It must not be changed afterwards."""
        self._goal = (goal,)
        if self._job is None:
            self._job = Job(self._follow)

    def take(self) -> Step | None:
        """The newest step to show, if there is one since the last call. Raises what the solve did.

        A step with flips is passed over, unless there has been none without.
        """
        if self._job is not None and self._job.done:
            job, self._job = self._job, None
            try:
                job.result()
            except BaseException:
                self._reached = self._goal
                raise
            if self._reached is not self._goal:  # it came just as the thread was leaving
                self._job = Job(self._follow)
        best = self._best
        if best is self._taken:
            return None
        self._taken = best
        return best

    def finish(self) -> Step | None:
        """Wait until the last goal is solved; then as `take`."""
        step = self.take()
        while self._job is not None:
            self._job.wait()
            step = self.take() or step
        return step

    def cancel(self) -> None:
        """Stop for good, without waiting."""
        if self._job is not None:
            self._job.cancel()

    def _follow(self, progress: Progress) -> None:
        while (goal := self._goal) is not self._reached and goal is not None:
            progress.check()
            self.latest = step = self._advance(goal[0], progress)
            if not step.flipped or self._best is None or self._best.flipped:
                self._best = step
            if step.settled:
                self._reached = goal
