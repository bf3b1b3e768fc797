"""A mesh's breadth-first ordering (after Cuthill and McKee 1969), and its sparsity pattern."""

import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Compact1, Compact2, Compact3, Ints, Ints1, arange, cumsum
from ...linalg import Analysis
from ...runtime.kernels import kernel
from ...runtime.progress import Progress


@kernel
def _sort_corners(elements: Compact2, starts: Ints1, corners: Compact1) -> None:
    m, k = elements.shape
    for e in range(m):
        for a in range(k):
            starts[elements[e, a] + 2] += 1
    for v in range(2, len(starts)):
        starts[v] += starts[v - 1]
    for e in range(m):
        for a in range(k):
            v = elements[e, a] + 1
            corners[starts[v]] = 4 * e + a
            starts[v] += 1


def _corners_by_vertex(elements: Compact2, count: int) -> tuple[Ints1, Compact1]:
    """Counting sort: each vertex's start (n + 1,), and its corners, as 4 × element + corner."""
    starts, corners = np.zeros(count + 2, np.int64), np.empty(elements.size, np.int32)
    _sort_corners(elements, starts, corners)
    return starts[:-1], corners


@kernel
def _breadth_first(
    elements: Compact2,
    starts: Ints1,
    corners: Compact1,
    rank: Compact1,
    vertex_order: Ints1,
    element_order: Ints1,
    pieces: Ints1,
) -> tuple[int, int]:
    """Each element comes with its first vertex to leave the queue. Counts vertices and pieces."""
    tail = head = visited = count = 0
    for seed in range(len(rank)):
        if rank[seed] >= 0 or starts[seed] == starts[seed + 1]:
            continue
        pieces[count], rank[seed], vertex_order[tail] = tail, tail, seed
        count, tail = count + 1, tail + 1
        while head < tail:
            v = vertex_order[head]
            for at in range(starts[v], starts[v + 1]):
                e, is_first = corners[at] >> 2, True
                for a in range(elements.shape[1]):
                    u = elements[e, a]
                    if rank[u] < 0:
                        rank[u], vertex_order[tail] = tail, u
                        tail += 1
                    is_first &= rank[u] >= head
                if is_first:
                    element_order[visited] = e
                    visited += 1
            head += 1
    return tail, count


class Numbering(NamedTuple):
    """An order in which each piece is contiguous, and neighbours lie near each other in memory."""

    vertices: Ints  # the old index of each new vertex; those in no element are left out
    elements: Ints  # the old index of each new element
    rank: Compact1  # the new index of each old vertex, or -1
    pieces: Ints  # (pieces + 1,) the first new vertex of each connected piece

    @classmethod
    def of(cls, elements: Compact2, count: int) -> "Numbering":
        """Number a mesh none of whose elements repeats a vertex."""
        rank = np.full(count, -1, np.int32)
        vertices, order, pieces = (np.empty(k, np.int64) for k in (count, len(elements), count))
        adjacency = _corners_by_vertex(elements, count)
        used, piece_count = _breadth_first(elements, *adjacency, rank, vertices, order, pieces)
        return cls(vertices[:used], order, rank, np.append(pieces[:piece_count], used))


@kernel
def _build_rows(
    elements: Compact2,
    starts: Ints1,
    corners: Compact1,
    ends: Ints1,
    indices: Compact1,
    entries: Compact3,
) -> None:
    """Append each vertex to its neighbours' CSR rows, which therefore come out sorted.

    If `indices` is empty, only count each row's entries, in `ends`.
    """
    last = np.full(len(ends), -1, np.int32)
    for v in range(len(ends)):
        for at in range(starts[v], starts[v + 1]):
            e, a = corners[at] >> 2, corners[at] & 3
            for b in range(elements.shape[1]):
                u = elements[e, b]
                ends[u] += last[u] != v
                last[u] = v
                if len(indices):
                    indices[ends[u] - 1] = v
                    entries[e, b, a] = ends[u] - 1


class VertexGraph:
    """The CSR pattern of the mesh's matrices: an entry for each pair of vertices in an element."""

    def __init__(self, elements: Compact2, count: int) -> None:
        m, k = elements.shape
        self.corner_starts, self.corners = adjacency = _corners_by_vertex(elements, count)
        self.entries = np.empty((m, k, k), np.int32)  # the entry of each pair of corners
        self.indptr = np.zeros(count + 1, np.int64)
        _build_rows(elements, *adjacency, self.indptr[1:], np.empty(0, np.int32), self.entries)
        self.indptr = cumsum(self.indptr)
        self.indices = np.empty(self.indptr[-1], np.int32)
        _build_rows(elements, *adjacency, self.indptr[:-1].copy(), self.indices, self.entries)
        self._last_analysis: tuple[Ints1, Compact1, Analysis] | None = None
        self._lock = threading.Lock()

    @cached_property
    def rows(self) -> Compact1:
        """The row of each entry."""
        return np.repeat(arange(len(self.indptr) - 1, dtype=np.int32), np.diff(self.indptr))

    @cached_property
    def diagonal(self) -> Compact1:
        """(n,) each vertex's entry on the diagonal."""
        corners = self.corners[self.corner_starts[:-1]]
        return self.entries[corners >> 2, corners & 3, corners & 3]

    def symbolic_factorisation(
        self, indptr: Ints1, indices: Compact1, progress: Progress
    ) -> Analysis:
        """The symbolic factorisation of a pattern derived from this one. The last is cached."""
        with self._lock:
            last = self._last_analysis
            if not (last and np.array_equal(last[0], indptr) and np.array_equal(last[1], indices)):
                last = self._last_analysis = indptr, indices, Analysis(indptr, indices, progress)
        return last[2]
