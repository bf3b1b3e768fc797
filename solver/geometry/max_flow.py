"""Minimum cuts by FIFO push-relabel with global relabelling (Goldberg and Tarjan 1988).

SciPy's `maximum_flow` holds the GIL, and on a mesh's long paths takes ten times as long.
"""

import numpy as np

from ..arrays import Bools, Ints, Ints1, arange, cumsum
from ..runtime.kernels import kernel
from ..runtime.progress import Progress

_RELABELS_PER_NODE = 0.3  # between two global relabellings


def minimum_cut(
    sources: Bools, free: Bools, ends: Ints, capacities: Ints, progress: Progress
) -> Bools:
    """(n,) the smallest side that a minimum cut leaves the `sources` (n,).

    The nodes that are neither sources nor `free` (n,) are sinks. The edges `ends` (2, k) are
    undirected, and have `capacities` (k,).
    """
    # The sources contract to node 0 and the sinks to node 1, from which the flow runs backwards.
    nodes, count = np.where(free, 1 + cumsum(free), ~sources), 2 + int(free.sum())
    links = np.flatnonzero(np.not_equal(*nodes[ends]))
    ends, capacities = nodes[ends.take(links, axis=1)], capacities[links]
    tails, edges = ends.ravel(), len(capacities)
    order = np.argsort(tails, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = arange(len(order))
    starts = np.append(0, cumsum(np.bincount(tails, minlength=count)))
    heads, reverse = ends[::-1].ravel()[order], np.roll(ranks, edges)[order]
    residuals = np.tile(capacities, 2)[order]
    first = slice(starts[1], starts[2])  # the preflow saturates the arcs that leave node 1
    excess = np.bincount(heads[first], residuals[first], count).astype(np.int64)
    residuals[reverse[first]] += residuals[first]
    residuals[first] = 0
    heights, queue = np.empty((2, count), np.int64)
    while _discharge(starts, heads, reverse, residuals, excess, heights, queue):
        progress.check()
    return (heights < count)[nodes]


@kernel
def _discharge(
    starts: Ints1,
    heads: Ints1,
    reverse: Ints1,
    residuals: Ints1,
    excess: Ints1,
    heights: Ints1,
    queue: Ints1,
) -> bool:
    """Relabel globally, and push towards node 0 for a while. False if no excess can reach it."""
    count = len(heights)
    for node in range(count):
        heights[node] = count
    heights[0] = queue[0] = done = 0
    found = 1
    while done < found:
        node, done = queue[done], done + 1
        for arc in range(starts[node], starts[node + 1]):
            if heights[heads[arc]] == count and residuals[reverse[arc]] > 0:
                heights[heads[arc]], queue[found] = heights[node] + 1, heads[arc]
                found += 1
    front = back = found - 1  # the queue is a ring that runs backwards, so the farthest go first
    for k in range(found - 1, 0, -1):
        if excess[queue[k]] > 0:
            queue[back], back = queue[k], back - 1
    if front == back:
        return False
    relabels = 0
    while front != back and relabels < _RELABELS_PER_NODE * found:
        node, front = queue[front], front - 1 if front else count - 1
        while excess[node] > 0 and heights[node] < count:
            lowest = count - 1
            for arc in range(starts[node], starts[node + 1]):
                head, flow = heads[arc], min(excess[node], residuals[arc])
                if flow > 0 and heights[head] < heights[node]:
                    if head and excess[head] == 0:
                        queue[back], back = head, back - 1 if back else count - 1
                    residuals[arc] -= flow
                    residuals[reverse[arc]] += flow
                    excess[node] -= flow
                    excess[head] += flow
                elif flow > 0:
                    lowest = min(lowest, heights[head])
            if excess[node] > 0:
                heights[node], relabels = lowest + 1, relabels + 1
    return True
