"""A coarse copy of a graph, whose separators show where to look for the graph's own.

Cutting clusters costs a fraction of cutting nodes, and leaves only a thin band to be searched.
"""

import numpy as np

from ..arrays import Compact1, Ints1, Ints2
from ..runtime.kernels import kernel
from . import simd
from .separators import BAND, NONE, SINKS, SINKS_END, SOURCES, START, STOP

CLUSTER = 24  # nodes; a band is one cluster wide

# Where a node lies, in the order that `follow` sorts a part into.
NEAR, SOURCE, BETWEEN, SINK, BEYOND = range(5)


def coarsen(indptr: Ints1, indices: Compact1) -> tuple[Compact1, Ints1, Compact1]:
    """Each node's cluster (n,), and the CSR pattern of the clusters' graph, rows unsorted."""
    count = len(indptr) - 1
    cluster, last_seen = np.full((2, count), NONE, np.int32)
    members, coarse_indices = np.empty(count, np.int32), np.empty_like(indices)
    starts = np.zeros(count + 1, np.int64)
    total = _grow(indptr, indices, cluster, members, last_seen, starts, coarse_indices, CLUSTER)
    return cluster, starts[: total + 1].copy(), coarse_indices[: starts[total]].copy()


@kernel
def _grow(
    indptr: Ints1,
    indices: Compact1,
    cluster: Compact1,
    members: Compact1,
    last_seen: Compact1,
    starts: Ints1,
    neighbours: Compact1,
    size: int,
) -> int:
    """Grow a ball from each node that is still free, then link the balls. Returns their count."""
    count = len(cluster)
    indptr, indices, cluster, members = simd.pointers((indptr, indices, cluster, members))
    last_seen, starts, neighbours = simd.pointers((last_seen, starts, neighbours))
    total = tail = 0
    for seed in range(count):
        if cluster[seed] != NONE:
            continue
        head = first = tail
        cluster[seed], members[tail] = total, seed
        tail += 1
        while head < tail < first + size:
            for entry in range(indptr[members[head]], indptr[members[head] + 1]):
                if cluster[indices[entry]] == NONE:
                    cluster[indices[entry]], members[tail] = total, indices[entry]
                    tail += 1
            head += 1
        total += 1
    tail = 0
    for place in range(count):
        node = members[place]
        for entry in range(indptr[node], indptr[node + 1]):
            other = cluster[indices[entry]]
            if last_seen[other] != cluster[node]:
                last_seen[other], neighbours[tail] = cluster[node], other
                tail += 1
        starts[cluster[node] + 1] = tail
    return total


@kernel
def follow(
    indptr: Ints1,
    indices: Compact1,
    order: Compact1,
    parts: Ints2,
    queue: Compact1,
    cluster: Compact1,
    cluster_order: Compact1,
    cluster_halves: Ints2,
    cluster_side: Compact1,
    side: Compact1,
    ends: Ints1,
) -> None:
    """Sort each part around a band, as `sweep` does, from the two halves of its clusters.

    The band is all the nodes in neither half: those of this separator of clusters, and what
    earlier ones left over. Every `cluster_side` is BETWEEN, before and after.
    """
    indptr, indices, order, queue = simd.pointers((indptr, indices, order, queue))
    cluster, cluster_side, side, ends = simd.pointers((cluster, cluster_side, side, ends))
    for part in range(len(parts)):
        start, stop = parts[part, START], parts[part, STOP]
        middle, end = cluster_halves[2 * part, STOP], cluster_halves[2 * part + 1, STOP]
        for place in range(cluster_halves[2 * part, START], end):
            cluster_side[cluster_order[place]] = NEAR if place < middle else BEYOND
        for place in range(start, stop):
            node = queue[place - start] = order[place]
            side[node] = cluster_side[cluster[node]]
        for place in range(cluster_halves[2 * part, START], end):
            cluster_side[cluster_order[place]] = BETWEEN
        for place in range(start, stop):
            node = order[place]
            if side[node] == BETWEEN:
                for entry in range(indptr[node], indptr[node + 1]):
                    other = indices[entry]
                    side[other] += (side[other] == NEAR) - (side[other] == BEYOND)

        for kind in range(BEYOND + 2):
            ends[kind] = 0
        for place in range(start, stop):
            ends[side[order[place]] + 1] += 1
        ends[NEAR] = start
        for kind in range(BEYOND):
            ends[kind + 1] += ends[kind]
        parts[part, SOURCES], parts[part, BAND] = ends[SOURCE], ends[BETWEEN]
        parts[part, SINKS], parts[part, SINKS_END] = ends[SINK], ends[BEYOND]
        for place in range(stop - start):
            node = queue[place]
            order[ends[side[node]]] = node
            ends[side[node]] += 1
