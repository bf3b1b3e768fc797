"""How hard the packer searches. Budgets count work, not time, so each run gives the same layout."""

from typing import NamedTuple


class Effort(NamedTuple):
    """The budget of one search."""

    rounds: int
    attempts: int  # in each, side by side. It is fixed, so that the thread count changes no result
    work_each: float  # of one attempt's overlap minimisation, for each polygon
    work: float  # and at the most
    pixels: int  # its grid has about this many, squared
    large: int  # the most polygons that it takes
    steps: int  # of an attempt's compaction
    compacted: int  # the most polygons that are compacted all together
    spread: float = 0.0  # by which the scales of two searches with the same shapes may differ
    fineness: float = 1.0  # a factor on the rows of a fill, and on the precision of its scale

    def steps_for_all(self, count: int) -> int:
        """The steps of compacting so many polygons together: fewer for many, and then none."""
        if count > self.compacted:
            return 0
        return int(self.steps * min(1.0, 0.25 * self.compacted / count))


EFFORTS = {
    "quick": Effort(1, 1, 8e5, 2e7, pixels=160, large=64, steps=10, compacted=200, spread=0.02),
    "thorough": Effort(
        10, 2, 7.5e7, 6e8, pixels=224, large=128, steps=40, compacted=2000, spread=0.01
    ),
}
FILL_ONLY = Effort(0, 1, work_each=0, work=0, pixels=0, large=0, steps=0, compacted=0)
ROUGH_FILL = FILL_ONLY._replace(fineness=1 / 3)  # to estimate a scale
