"""Connected components and spanning forests, by union-find (disjoint sets with path halving).

SciPy has both, but holds the GIL for them, and takes longer to check a graph than this to label it.
"""

import numpy as np

from ..arrays import Bools, Bools1, Indices, Ints, Ints1, arange
from ..runtime.kernels import kernel


@kernel
def _unite(first: Ints1, second: Ints1, labels: Ints1, joins: Bools1) -> int:
    """A node's parent never has a higher index, so that one last sweep labels them all."""
    for pair in range(len(first)):
        a, b = first[pair], second[pair]
        while labels[a] != a:
            labels[a] = a = labels[labels[a]]
        while labels[b] != b:
            labels[b] = b = labels[labels[b]]
        joins[pair] = a != b
        labels[max(a, b)] = min(a, b)
    count = 0
    for node in range(len(labels)):
        if labels[node] == node:
            labels[node] = count
            count += 1
        else:
            labels[node] = labels[labels[node]]
    return count


def _united(nodes: int, first: Indices, second: Indices) -> tuple[int, Ints, Bools]:
    labels, joins = arange(nodes), np.empty(len(first), dtype=bool)
    first, second = (np.ascontiguousarray(ends, dtype=np.int64) for ends in (first, second))
    return _unite(first, second, labels, joins), labels, joins


def components(nodes: int, first: Indices, second: Indices) -> tuple[int, Ints]:
    """How many components there are, and each node's, numbered in order of their first nodes."""
    return _united(nodes, first, second)[:2]


def components_of_edges(nodes: int, edges: Ints) -> Ints:
    """(nodes,) each node's component, from a table of edges (k, 2)."""
    return components(nodes, edges[:, 0], edges[:, 1])[1]


def spanning_forest(nodes: int, first: Indices, second: Indices) -> Bools:
    """Which edges close no cycle with those before them: Kruskal's algorithm, if sorted."""
    return _united(nodes, first, second)[2]
