"""Progress reporting and cancellation, between a solve and an observer on another thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real


class Cancelled(Exception):
    """Raised inside a solve whose `Progress` was cancelled."""


@dataclass
class Progress:
    """The solve writes the first five fields and the observer the last two, so none is locked."""

    stage: str = ""  # what is being done, in the artist's words
    fraction: float = 0.0  # roughly how much of this stage is done, from 0 to 1
    flipped: int | None = None
    distortion: float | None = None  # of the map that accepting now would keep, if that is known
    coverage: float | None = None  # likewise, while packing
    cancelled: bool = False  # stop now; no result is wanted
    accepted: bool = False  # stop as soon as there is a flip-free result to return

    _is_provisional = False

    def __post_init__(self) -> None:
        """By position, `coverage` may be left out: a truth value in its place is `cancelled`."""
        fifth: object = self.coverage
        if isinstance(fifth, bool) or not isinstance(fifth, Real | None):  # NumPy's is no `Real`
            self.accepted = self.accepted or self.cancelled
            self.coverage, self.cancelled = None, bool(fifth)

    def check(self) -> None:
        """Raise `Cancelled` if the observer has cancelled. Call it between any two long steps."""
        if self.cancelled:
            raise Cancelled

    def begin(self, stage: str) -> None:
        """Start a new stage."""
        self.stage, self.fraction = stage, 0.0
        self.check()

    @contextmanager
    def provisional(self, is_provisional: bool = True) -> Iterator[None]:
        """Publish no distortion meanwhile: these maps are not what accepting would keep."""
        before = self._is_provisional
        self._is_provisional = before or is_provisional
        try:
            yield
        finally:
            self._is_provisional = before

    def report(
        self, fraction: float, flipped: int | None = None, distortion: float | None = None
    ) -> None:
        """Publish the stage's progress. The fraction never decreases."""
        self.fraction = min(1.0, max(self.fraction, fraction))
        if flipped is not None:
            self.flipped = flipped
        if distortion is not None and not self._is_provisional:
            self.distortion = distortion
        self.check()


class SilentProgress(Progress):
    """For an inner solve, which is cancelled with the outer one but stays off its progress bar."""

    def __init__(self, outer: Progress) -> None:
        super().__init__()
        self._outer = outer

    def check(self) -> None:
        self._outer.check()
