"""The bookkeeping of a solve: iterations, history, progress, and the reasons to end early."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..result import Record, Status
from ..runtime.progress import Progress
from . import checks
from .options import Options


class Monitor:
    """Every loop reports each iteration here, and stops once `ended` is set."""

    def __init__(
        self,
        options: Options | None = None,
        progress: Progress | None = None,
        seconds: float | None = None,
    ) -> None:
        checks.instance("options", options, Options, optional=True)
        checks.instance("progress", progress, Progress, optional=True)
        checks.at_least(seconds=0 if seconds is None else seconds)
        self.options, self.progress = options or Options(), progress or Progress()
        self.iterations = self._final_iterations = 0
        self.history: list[Record] = []
        self.ended: Status | None = None
        self.is_unconverged = False  # the last loop gave up before it had met its own tolerance
        self._start_time = time.perf_counter()
        self._time_limit = math.inf if seconds is None else seconds
        self._span = 0.0, 1.0
        self._intermediate = False
        if not self.options.max_iterations:
            self.ended = Status.MAX_ITERATIONS

    @property
    def status(self) -> Status:
        """Why the solve has ended, provided that its map is not tangled."""
        return self.ended or (Status.MAX_ITERATIONS if self.is_unconverged else Status.CONVERGED)

    @property
    def needs_energy(self) -> bool:
        """Whether the caller needs the energy of the whole map at every iteration."""
        return not self._intermediate and (self.options.history or self.options.stop == "energy")

    @property
    def is_timed(self) -> bool:
        """Whether there is a time limit."""
        return self._time_limit < math.inf

    @property
    def stops_when_flip_free(self) -> bool:
        """Whether to stop at the first flip-free map."""
        return self.progress.accepted or self.options.stop == "no_flips"

    @contextmanager
    def stage(self, start: float, stop: float, *, intermediate: bool = False) -> Iterator[None]:
        """Map the progress of the loops inside to this interval of the enclosing stage.

        Their iterates are `intermediate` if they do not solve the caller's problem: those of a
        coarse mesh, or with the pins not yet in place. Then `stop_if_acceptable` ends nothing.
        """
        outer = low, high = self._span
        was_intermediate = self._intermediate
        self._span = low + start * (high - low), low + stop * (high - low)
        self._intermediate |= intermediate
        try:
            yield
            self.progress.report(self._span[1])
        finally:
            self._span, self._intermediate = outer, was_intermediate

    def step(self, done: float, energy: float, flipped: int, *errors: float) -> None:
        """Count an iteration. `done` is the loop's estimate of its progress, from 0 to 1."""
        options, seconds = self.options, time.perf_counter() - self._start_time
        self.iterations += 1
        self._final_iterations += not self._intermediate
        if options.history and not self._intermediate:
            self.history.append(Record(seconds, energy, flipped, *errors))
        low, high = self._span
        is_valid = energy < math.inf and not self._intermediate
        self.progress.report(low + done * (high - low), flipped, energy if is_valid else None)
        is_spent = self.iterations >= options.max_iterations or seconds >= self._time_limit
        if is_spent or self._final_iterations == options.max_final_iterations:
            self.ended = Status.MAX_ITERATIONS
        if not flipped:
            self.stop_if_acceptable(energy)

    def finished_in_time(self) -> None:
        """Do not report the time limit: the step that exceeded it was the last one needed."""
        if self.is_timed and self.ended == Status.MAX_ITERATIONS:
            self.ended = None

    def stop_if_acceptable(self, energy: float) -> None:
        """End the solve if a flip-free map of this distortion is accepted, or meets `stop`."""
        if self._intermediate:
            return
        if self.options.stop == "no_flips" or energy <= (self.options.target_energy or 0):
            self.ended = Status.CONVERGED
        elif self.progress.accepted:
            self.ended = Status.STOPPED


def fraction_done(first: float, current: float, goal: float) -> float:
    """The progress of an error from its first value to its goal, on a logarithmic scale."""
    if not 0 < goal < current < first < math.inf:
        return float(current <= goal)
    return math.log(first / current) / math.log(first / goal)
