"""Seams as chains of edges between junctions, and the moves that glue or reroute those."""

import numpy as np

from ...arrays import Bools, Ints, Ints1, arange, pair_keys
from ...geometry import groups
from ...runtime.kernels import kernel
from .edge_graph import EdgeGraph
from .inner_edges import InnerEdges
from .moves import Moves
from .routing import SLIDE_HEAD, SLIDE_TAIL, routes

_CORNER_COSINE = 0.6  # a chain has a corner where it turns by more
_MAX_CORNERS = 6  # a chain with more is a zigzag, whose sides are not worth trying


class Chains:
    """The k edges of some seams, chain after chain, each from its tail to its head."""

    def __init__(self, inner: InnerEdges, seams: Bools, fixed: Bools) -> None:
        """The `fixed` seams (e,) count as a boundary."""
        charts, n = inner.charts, len(inner.charts.sources)
        all_ends = np.column_stack(charts.endpoints(inner.corners[0]))
        rows = np.flatnonzero((seams & ~fixed)[inner.edges])
        ends, self._inner, self._seams = all_ends[rows].ravel(), inner, seams
        on_boundary = charts.on_boundary | groups.present(all_ends[fixed[inner.edges]], n)
        self._degrees = np.bincount(ends, minlength=n) + 3 * on_boundary
        through = np.flatnonzero(self._degrees[ends] == 2)
        one, other = through[np.argsort(ends[through], kind="stable")].reshape(-1, 2).T
        following = np.full(len(ends), -1, np.int64)
        following[one], following[other] = other, one
        order, self.labels = np.empty((2, len(rows)), np.int64)
        _walk(following, order, self.labels)
        self.rows = rows[order // 2]  # among the inner edges
        self.edges, self.tails, self.heads = inner.edges[self.rows], ends[order], ends[order ^ 1]
        self.starts = np.searchsorted(self.labels, arange(self.labels.max(initial=-1) + 2))

    def spans_at(self, edges: Bools) -> Ints:
        """(2, j) the first row and the end of each chain that has one of these edges (e,)."""
        chains = np.unique(self.labels[edges[self.edges]])
        return np.array([self.starts[chains], self.starts[chains + 1]])

    def gluing(self, spans: Ints) -> Moves:
        """Glue one of these chains, or its part between two corners, or some of a loose end."""
        (first, last), vertices = spans, self._inner.charts.vertices
        directions = vertices[self.heads] - vertices[self.tails]
        directions = groups.divide(directions, self._inner.lengths[self.rows, None])
        is_corner = (directions * np.roll(directions, 1, axis=0)).sum(axis=1) < _CORNER_COSINE
        corners = np.union1d(np.flatnonzero(is_corner), self.starts)
        owners = self.labels[corners[:-1]]
        counts = np.bincount(owners)[owners]
        is_tried = np.isin(owners, self.labels[first]) & (counts > 1) & (counts <= _MAX_CORNERS)
        parts = [spans, np.array([corners[:-1], corners[1:]])[:, is_tried]]
        for size in (last - first) // np.array([[2], [4], [8]]):
            parts.append(np.array([first, first + size])[:, self._degrees[self.tails[first]] == 1])
            parts.append(np.array([last - size, last])[:, self._degrees[self.heads[last - 1]] == 1])
        return Moves.of(*self._edges_of(*np.hstack(parts)), False)

    def rerouting(self, spans: Ints, graph: EdgeGraph) -> Moves:
        """Replace one of these chains, or half of it, by the cheapest path that meets no seam.

        An end at a junction may slide along the seams there.
        """
        (first, last), tries = spans, []
        for low, high in (0, 4), (0, 2), (1, 3), (2, 4):
            start, end = (first + (last - first) * quarter // 4 for quarter in (low, high))
            is_tried = (last - first >= 4) | (high - low == 4)
            slides = SLIDE_TAIL * (self._degrees[self.tails[start]] > 2)
            slides += SLIDE_HEAD * (self._degrees[self.heads[end - 1]] > 2)
            tries += [np.column_stack([start, end, slides & k])[is_tried] for k in range(4)]
        tried = np.unique(np.concatenate(tries), axis=0)
        return self._rerouted(tried[(tried[:, 1] - tried[:, 0] > 1) | (tried[:, 2] > 0)], graph)

    def straightening(self, graph: EdgeGraph, reach: float, phase: float) -> Moves:
        """Replace each stretch of about this length by the cheapest path between its ends.

        A stretch is at most a quarter of its chain. The first is shorter by the fraction `phase`.
        """
        lengths = self._inner.lengths[self.rows]
        arcs = lengths.cumsum() - lengths
        arcs -= arcs[self.starts[self.labels]]
        reaches = np.minimum(np.bincount(self.labels, lengths) / 4, reach)[self.labels]
        ranks = np.floor(groups.divide(arcs, reaches) + phase)
        bounds = np.union1d(np.flatnonzero(np.diff(ranks, prepend=-1)), self.starts)
        spans = np.column_stack([bounds[:-1], bounds[1:], 0 * bounds[1:]])
        return self._rerouted(spans[np.diff(bounds) > 1], graph)

    def _rerouted(self, tried: Ints, graph: EdgeGraph) -> Moves:
        charts, count = self._inner.charts, len(self._seams)
        is_closed = self._seams | groups.present(
            charts.surface.corner_edges[charts.boundary], count
        )
        path = self.tails, self.heads, self.edges
        labels, edges = routes(charts, graph, tried, path, self._degrees > 0, is_closed)
        old_labels, old = self._edges_of(tried[:, 0], tried[:, 1])
        keys, old_keys = pair_keys(labels, edges, count), pair_keys(old_labels, old, count)
        is_new = ~np.isin(keys, old_keys)
        is_gone = ~np.isin(old_keys, keys) & np.isin(old_labels, labels[is_new])
        labels, edges = (
            np.append(labels[is_new], old_labels[is_gone]),
            np.append(edges[is_new], old[is_gone]),
        )
        return Moves.of(labels, edges, arange(len(edges)) < is_new.sum())

    def _edges_of(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        labels, steps = groups.ragged_indices(last - first)
        return labels, self.edges[first[labels] + steps]


@kernel
def _walk(following: Ints1, order: Ints1, labels: Ints1) -> None:
    """Edge k has the ends 2k and 2k + 1. List the tail of each: along open chains, then loops."""
    seen, count, chain = np.zeros(len(order), np.bool_), 0, 0
    for is_loop in range(2):
        for start in range(len(following)):
            if seen[start // 2] or (following[start] >= 0 and not is_loop):
                continue
            end = start
            while end >= 0 and not seen[end // 2]:
                seen[end // 2], order[count], labels[count] = True, end, chain
                end, count = following[end ^ 1], count + 1
            chain += 1
