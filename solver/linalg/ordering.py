"""An order of elimination that keeps the factor sparse: nested dissection, then minimum degree."""

import threading

import numpy as np

from ..arrays import Compact1, Ints1, Ints2
from ..integers import arange
from ..runtime import threads
from ..runtime.progress import Progress
from . import clusters, separators
from .minimum_degree import LEAF, order_leaves
from .separators import SINKS_END, START, STOP

# The share of a part on each side of its band. A wide band finds a smaller separator, which is
# worth the time on clusters and in volumes, but not on the small parts that clusters leave.
VOLUME_ENDS, CLUSTER_ENDS, REMNANT_ENDS = 0.2, 0.25, 0.35
LEAST_GUIDED = 8000  # nodes; with fewer, clusters cost more than they save
SURFACE_DEGREE = 10  # entries a row: a surface has 7, and a volume is too thick for thin bands
FEWEST_CLUSTERS = 8  # any fewer say little about where to cut
SHARED_PARTS = 8  # cut until there are about this many parts, then give each to one thread
LEAST_SHARED = 3000  # nodes; a smaller part is not worth waking a thread for

# Further columns of the table of parts: the part's run in the order of the clusters.
CLUSTERS = slice(SINKS_END + 1, SINKS_END + 3)


def _table(runs: Ints2) -> Ints2:
    parts = np.zeros((len(runs), CLUSTERS.stop), np.int64)
    parts[:, :2] = runs
    return parts


def _sizes(runs: Ints2) -> Ints1:
    return runs[:, STOP] - runs[:, START]


class _Scratch(threading.local):
    """Tables by node, for each thread: in shared ones, threads would fight over cache lines."""

    def __init__(self, count: int) -> None:
        self.nodes = np.repeat(np.array(separators.AT_REST, np.int32)[:, None], count, axis=1)
        self.sides = np.full(count, clusters.BETWEEN, np.int32)


class _Dissection:
    """A graph whose `order` is cut into ever smaller runs. Threads may cut different runs."""

    def __init__(self, indptr: Ints1, indices: Compact1, ends: float, progress: Progress) -> None:
        count = len(indptr) - 1
        self.order = arange(count, dtype=np.int32)
        self.graph = indptr, indices, self.order
        self.whole = _table(np.array([[0, count]]))
        self.scratch = _Scratch(count)
        self._ends, self._progress = ends, progress

    def halve(self, parts: Ints2) -> Ints2:
        """Cut each part in two; the halves of part k are rows 2k and 2k + 1."""
        queue = np.empty(_sizes(parts).max() + 1, np.int32)
        separators.sweep(*self.graph, parts, self.scratch.nodes, queue, self._ends)
        return self._cut(parts, queue)

    def _cut(self, parts: Ints2, queue: Compact1) -> Ints2:
        self._progress.check()
        halves = np.zeros((2 * len(parts), parts.shape[1]), np.int64)
        separators.cut(*self.graph, parts, self.scratch.nodes, queue, halves)
        self._progress.check()
        return halves


class _GuidedDissection(_Dissection):
    """One that cuts its clusters first, for as long as a part has enough of them."""

    def __init__(self, indptr: Ints1, indices: Compact1, progress: Progress) -> None:
        super().__init__(indptr, indices, REMNANT_ENDS, progress)
        self._cluster, starts, neighbours = clusters.coarsen(indptr, indices)
        self._coarse = _Dissection(starts, neighbours, CLUSTER_ENDS, progress)
        self.whole[:, CLUSTERS] = self._coarse.whole[:, :2]

    def halve(self, parts: Ints2) -> Ints2:
        """Cut each part in two; the halves come in no particular order."""
        guided = _sizes(parts[:, CLUSTERS]) >= FEWEST_CLUSTERS
        halves = [] if guided.all() else [super().halve(parts[~guided])]
        if guided.any():
            parts = parts[guided]
            guides = self._coarse.halve(_table(parts[:, CLUSTERS]))
            queue, counts = np.empty(_sizes(parts).max() + 1, np.int32), np.empty(6, np.int64)
            guide = self._cluster, self._coarse.order, guides
            sides = self._coarse.scratch.sides, self.scratch.sides
            clusters.follow(*self.graph, parts, queue, *guide, *sides, counts)
            halves.append(self._cut(parts, queue))
            halves[-1][:, CLUSTERS] = guides[:, :2]
        return np.concatenate(halves)


def fill_reducing_order(indptr: Ints1, indices: Compact1, progress: Progress) -> Compact1:
    """The nodes (n,) in the order to eliminate them. It does not depend on the thread count."""
    count = len(indptr) - 1
    if len(indices) > SURFACE_DEGREE * count:
        dissection = _Dissection(indptr, indices, VOLUME_ENDS, progress)
    elif count < LEAST_GUIDED:
        dissection = _Dissection(indptr, indices, REMNANT_ENDS, progress)
    else:
        dissection = _GuidedDissection(indptr, indices, progress)

    def advance(parts: Ints2) -> list[Ints2]:
        """Cut a large part once, for other threads to go on with; finish a small one."""
        if _sizes(parts)[0] > max(count // SHARED_PARTS, LEAST_SHARED):
            return np.split(dissection.halve(parts), 2)
        leaves = []
        while True:
            large = _sizes(parts) > LEAF
            leaves.append(parts[~large])
            if not large.any():
                order_leaves(*dissection.graph, np.concatenate(leaves))
                return []
            parts = dissection.halve(parts[large])

    pending = [dissection.whole]
    while pending:
        pending.sort(key=lambda parts: -_sizes(parts)[0])
        pending = [half for halves in threads.each(advance, pending) for half in halves]
    return dissection.order
