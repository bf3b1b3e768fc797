"""Interrupting a solve at each of its checks in turn."""

from itertools import count

from flipfree import solver


class Interrupting(solver.Progress):
    """Cancelled after this many checks."""

    def __init__(self, checks):
        super().__init__()
        self._left = checks

    def check(self):
        self._left -= 1
        if self._left < 0:
            raise solver.Cancelled


def interrupted(start, work):
    """For each check in `work(state, progress)`, a `start()` on which it was interrupted there."""
    for checks in count():
        state = start()
        try:
            work(state, Interrupting(checks))
        except solver.Cancelled:
            yield state
        else:
            assert checks > 1
            return
