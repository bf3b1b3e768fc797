"""Dijkstra's algorithm, updated incrementally as the set of sources grows."""

import numpy as np

from ...arrays import Floats, Floats1, Floats2, Ints, Ints1, arange
from ...runtime.kernels import inline, kernel
from .edge_graph import EdgeGraph

# A right-angled turn costs as much as so many edges, which keeps paths on edge loops.
TURN_COST = 2.5


@inline
def turning_factor(directions: Floats2, before: int, arc: int) -> float:
    """On the cost of an arc after another, or after none for -1."""
    turn = 0.0  # 1 - cos
    if before >= 0 and (directions[before, 0] or directions[before, 1] or directions[before, 2]):
        for axis in range(3):
            turn += (directions[arc, axis] - directions[before, axis]) ** 2 / 2
    return 1 + TURN_COST * turn


@inline
def push(queue: Ints1, keys: Floats1, size: int, item: int, key: float) -> int:
    """Add to a binary heap. Returns its new size."""
    hole = size
    while hole and keys[(hole - 1) // 2] > key:
        parent = (hole - 1) // 2
        queue[hole], keys[hole], hole = queue[parent], keys[parent], parent
    queue[hole], keys[hole] = item, key
    return size + 1


@inline
def pop(queue: Ints1, keys: Floats1, size: int) -> int:
    """Remove the least item of a binary heap. Returns its new size."""
    size, hole = size - 1, 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if keys[child + 1] < keys[child]:  # at worst the entry that is being sifted
            child += 1
        if keys[child] >= keys[size]:
            break
        queue[hole], keys[hole], hole = queue[child], keys[child], child
    queue[hole], keys[hole] = queue[size], keys[size]
    return size


@kernel
def _dijkstra(
    starts: Ints1,
    heads: Ints1,
    lengths: Floats1,
    arc_costs: Floats1,
    directions: Floats2,
    weights: Floats1,
    queued: int,
    queue: Ints1,
    keys: Floats1,
    arcs: Ints1,
    costs: Floats1,
    distances: Floats1,
    gains: Floats1,
) -> None:
    """Relax the paths from the first `queued` vertices of a binary heap, whose keys are 0."""
    while queued:
        vertex, cost = queue[0], keys[0]
        queued = pop(queue, keys, queued)
        if cost > costs[vertex]:
            continue
        for arc in range(starts[vertex], starts[vertex + 1]):
            head = heads[arc]
            candidate = cost + arc_costs[arc] * turning_factor(directions, arcs[vertex], arc)
            if candidate < costs[head]:
                r = distances[vertex] + lengths[arc]
                arcs[head], costs[head], distances[head] = arc, candidate, r
                gains[head] = gains[vertex] + weights[head] * r * r * r * lengths[arc]
                queued = push(queue, keys, queued, head, candidate)


@kernel
def _accumulate(arcs: Ints1, tails: Ints1, sums: Floats1) -> None:
    """Add to each vertex's value those of its ancestors."""
    is_done, stack = np.zeros(len(arcs), np.bool_), np.empty(len(arcs), np.int64)
    for leaf in range(len(arcs)):
        vertex, size = leaf, 0
        while arcs[vertex] >= 0 and not is_done[vertex]:
            stack[size], is_done[vertex] = vertex, True
            vertex, size = tails[arcs[vertex]], size + 1
        for k in range(size - 1, -1, -1):
            sums[stack[k]] += sums[tails[arcs[stack[k]]]]


@kernel
def _trace(arcs: Ints1, tails: Ints1, targets: Ints1, found: Ints1) -> None:
    count = 0
    for target in targets:
        arc = arcs[target]
        while arc >= 0:
            found[count], arc = arc, arcs[tails[arc]]
            count += 1


class ShortestPaths:
    """A forest of least-cost paths, each with its cost, length r and gain ∫ weight r³ dr.

    The search stops at the cost `limit`, which is then that of every vertex beyond.
    """

    def __init__(self, graph: EdgeGraph, sources: Ints, limit: float = np.inf) -> None:
        count = len(graph.starts) - 1
        self.graph = graph
        self.weights = np.zeros(count)
        self.arcs = np.full(count, -1, dtype=np.int64)  # the last arc of each path; -1 at a source
        self.costs = np.full(count, limit)
        self.distances, self.gains = np.zeros((2, count))
        self.add(sources)

    def add(self, sources: Ints) -> None:
        """Make these vertices sources too. Only the paths that get cheaper are visited."""
        graph = self.graph
        self.arcs[sources] = -1
        self.costs[sources] = self.distances[sources] = self.gains[sources] = 0
        capacity = len(sources) + len(graph.heads) + 1
        queue, keys = np.empty(capacity, dtype=np.int64), np.empty(capacity)
        queue[: len(sources)], keys[: len(sources)] = sources, 0
        adjacency = graph.starts, graph.heads, graph.lengths, graph.costs, graph.directions
        forest = self.arcs, self.costs, self.distances, self.gains
        _dijkstra(*adjacency, self.weights, len(sources), queue, keys, *forest)

    def reweigh(self, weights: Floats) -> None:
        """Integrate other weights (n,) along the same paths."""
        lengths = np.where(self.arcs >= 0, self.graph.lengths[self.arcs], 0.0)
        self.weights = weights
        self.gains = self.path_sums(weights * self.distances**2 * self.distances * lengths)

    def path_sums(self, values: Floats) -> Floats:
        """(n,) the sum of values (n,), which are 0 at the sources, along each vertex's path."""
        sums = values.copy()
        _accumulate(self.arcs, self.graph.tails, sums)
        return sums

    def trace(self, targets: Ints) -> tuple[Ints, Ints]:
        """The arcs of the paths to these vertices: the index of each one's target, and itself."""
        counts = self.path_sums(1.0 * (self.arcs >= 0))[targets].astype(np.int64)
        arcs = np.empty(counts.sum(), np.int64)
        _trace(self.arcs, self.graph.tails, np.ascontiguousarray(targets), arcs)
        return np.repeat(arange(len(targets)), counts), arcs
