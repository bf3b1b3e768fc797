"""Half-edge connectivity: twins, vertex fans, boundary loops and genus.

A half-edge has the index of the face corner that it leaves, so in a table of triangles 3f + k runs
from corner k of face f to the next. Its twin runs the other way in the face across; on the boundary
there is none, and the twin is -1.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Compact1, Indices, Ints, Ints1
from ..runtime.kernels import kernel
from .groups import Runs


@kernel
def _pair(tails: Compact1, heads: Compact1, count: int, twins: Compact1) -> int:
    """Bucket the half-edges by their lower vertex, and match each bucket's by the higher one."""
    for h in range(0, len(tails), 3):
        heads[h], heads[h + 1], heads[h + 2] = tails[h + 1], tails[h + 2], tails[h]
    first, later = np.full(count, -1, np.int32), np.empty(len(tails), np.int32)
    for h in range(len(tails) - 1, -1, -1):
        low = min(tails[h], heads[h])
        later[h], first[low] = first[low], h
    seen, repeated = np.full((count, 2), -1, np.int32), -1  # by higher vertex and direction
    for low in range(count):
        h = first[low]
        while h >= 0:
            high, rising = max(tails[h], heads[h]), int(tails[h] == low)
            same, opposite = seen[high, rising], seen[high, 1 - rising]
            if same >= 0 and min(tails[same], heads[same]) == low:
                repeated = same if repeated < 0 else min(repeated, same)
            if opposite >= 0 and min(tails[opposite], heads[opposite]) == low:
                twins[h], twins[opposite] = opposite, h
            seen[high, rising], h = h, later[h]
    return repeated


class HalfEdges(NamedTuple):
    """The 3m half-edges of m triangles."""

    tails: Compact1
    heads: Compact1
    twins: Compact1
    repeated: int  # the first that two faces have in the same direction, or -1 on a manifold

    @classmethod
    def of(cls, triangles: Indices, count: int) -> "HalfEdges":
        """Of triangles (m, 3) on `count` vertices."""
        tails = np.ascontiguousarray(triangles, np.int32).ravel()
        heads, twins = np.empty_like(tails), np.full(len(tails), -1, np.int32)
        return cls(tails, heads, twins, _pair(tails, heads, count, twins))

    def boundary(self) -> tuple[Ints, Ints]:
        """The tails and heads of the boundary half-edges, which have the surface on their left."""
        edges = np.flatnonzero(self.twins < 0)
        return self.tails[edges].astype(np.int64), self.heads[edges].astype(np.int64)


@kernel
def _label_fans(twins: Ints1, next_corners: Ints1, fans: Ints1) -> int:
    """Circulate from each unlabelled corner. The walk may end in a fan that has been begun."""
    count = 0
    for first in range(len(fans)):
        if fans[first] >= 0:
            continue
        corner = first
        while corner >= 0 and fans[corner] < 0:
            fans[corner] = count
            corner = next_corners[twins[corner]] if twins[corner] >= 0 else -1
        if corner < 0 or fans[corner] == count:
            count += 1
            continue
        while first != corner:
            fans[first], first = fans[corner], next_corners[twins[first]]
    return count


def vertex_fans(twins: Indices, next_corners: Ints) -> tuple[int, Ints]:
    """How many fans of faces meet at the vertices, and each corner's. A manifold vertex has one."""
    fans = np.full(len(twins), -1, np.int64)
    return _label_fans(np.ascontiguousarray(twins, np.int64), next_corners, fans), fans


@kernel
def _walk_cycles(following: Ints1, order: Ints1, starts: Ints1) -> int:
    """List the cycles of a permutation, which is overwritten. Returns how many there are."""
    found = cycles = 0
    for first in range(len(following)):
        if following[first] < 0:
            continue
        starts[cycles], item = found, first
        cycles += 1
        while following[item] >= 0:
            order[found] = item
            found += 1
            item = following[item]
            following[order[found - 1]] = -1
    return cycles


class BoundaryLoops(NamedTuple):
    """k boundary half-edges joined head to tail. Each loop starts at its lowest vertex."""

    order: Ints  # (k,) the half-edges, loop after loop
    runs: Runs  # of `order`

    @classmethod
    def of(cls, tails: Ints, heads: Ints) -> "BoundaryLoops":
        """Of a manifold: each vertex on its boundary is one half-edge's tail and one's head."""
        by_tail = np.argsort(tails)
        following = np.searchsorted(tails[by_tail], heads[by_tail]).clip(max=len(tails) - 1)
        order, starts = np.empty((2, len(tails)), np.int64)
        count = _walk_cycles(following, order, starts)
        return cls(by_tail[order], Runs(np.append(starts[:count], len(tails))))

    @property
    def labels(self) -> Ints:
        """(k,) the loop of each half-edge."""
        return self.runs.containing(np.argsort(self.order))

    @property
    def firsts(self) -> Ints:
        """The first half-edge of each loop."""
        return self.order[self.runs.starts[:-1]]


def genus(vertices: Ints, triangles: Ints, boundary_edges: Ints, loops: Ints) -> Ints:
    """Of connected manifolds with these counts, by Euler: V − E + F = 2 − 2 genus − loops."""
    edges = (3 * triangles + boundary_edges) // 2
    return (2 - loops - (vertices - edges + triangles)) // 2
