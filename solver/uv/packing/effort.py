"""How hard the packer searches. Budgets count work, not time, so each run gives the same layout."""

from typing import NamedTuple


class Effort(NamedTuple):
    """The budget of one search."""

    rounds: int
    attempts: int  # in each, side by side. It is fixed, so that the thread count changes no result
    work: float  # of one attempt's overlap minimisation
    pixels: int  # its grid has about this many, squared
    large: int  # the most polygons that it takes
    steps: int  # of an attempt's compaction
    compacted: int  # the most polygons that are compacted all together
    spread: float = 0.0  # by which the scales of two searches with the same shapes may differ
    finishes: bool = False  # always compact last, so that a second search has little to gain

    def steps_for_all(self, count: int) -> int:
        """The steps of compacting so many polygons together: fewer for many, and then none."""
        if count > self.compacted:
            return 0
        return int(self.steps * min(1.0, 0.25 * self.compacted / count))


EFFORTS = {
    "quick": Effort(1, 1, work=4e7, pixels=160, large=64, steps=14, compacted=200, spread=0.02),
    "thorough": Effort(
        10, 2, work=6e8, pixels=224, large=128, steps=40, compacted=2000, spread=0.01
    ),
}
FILL_ONLY = Effort(rounds=0, attempts=1, work=0, pixels=0, large=0, steps=0, compacted=0)
