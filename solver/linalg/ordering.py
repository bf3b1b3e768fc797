"""An order of elimination that keeps the factor sparse: nested dissection, then minimum degree."""

import numpy as np

from ..arrays import Compact1, Ints1, Ints2
from ..runtime import threads
from ..runtime.progress import Progress
from . import separators
from .minimum_degree import LEAF, order_leaves
from .separators import START, STOP

END_SHARE = 0.35  # of a part, on each side of its band; less is slower, and no better
SHARED_PARTS = 8  # cut until there are about this many parts, then give each to one thread
LEAST_SHARED = 1500  # nodes; a smaller part is not worth waking a thread for


def fill_reducing_order(indptr: Ints1, indices: Compact1, progress: Progress) -> Compact1:
    """The nodes (n,) in the order to eliminate them. It does not depend on the thread count."""
    count = len(indptr) - 1
    order = np.arange(count, dtype=np.int32)
    nodes = np.empty((count, 4), np.int32)
    nodes[:] = separators.AT_REST
    shared = max(count // SHARED_PARTS, LEAST_SHARED)

    def halve(parts: Ints2) -> Ints2:
        queue = np.empty((parts[:, STOP] - parts[:, START]).max() + 1, np.int32)
        halves = np.empty((2 * len(parts), parts.shape[1]), np.int64)
        progress.check()
        separators.sweep(indptr, indices, order, parts, nodes, queue, END_SHARE)
        progress.check()
        separators.cut(indptr, indices, order, parts, nodes, queue, halves)
        return halves

    def advance(parts: Ints2) -> list[Ints2]:
        """Cut a large part once, for other threads to go on with; finish a small one."""
        if parts[0, STOP] - parts[0, START] > shared:
            return np.split(halve(parts), 2)
        leaves = []
        while True:
            large = parts[:, STOP] - parts[:, START] > LEAF
            leaves.append(parts[~large])
            if not large.any():
                order_leaves(indptr, indices, order, np.concatenate(leaves))
                return []
            parts = halve(parts[large])

    pending = [np.array([[0, count, 0, 0, 0, 0]], np.int64)]
    while pending:
        pending.sort(key=lambda parts: parts[0, START] - parts[0, STOP])
        pending = [half for halves in threads.each(advance, pending) for half in halves]
    return order
