"""Proximity between placed polygons: the vertex-edge pairs within a distance, found in a BVH."""

from typing import NamedTuple

import numpy as np

from ...arrays import (
    Bools1,
    Floats,
    Floats1,
    Floats2,
    Ints,
    Ints1,
    Ints2,
    Points1,
    arange,
    pair_keys,
)
from ...geometry import groups
from ...geometry.bvh import build_bvh, morton_order, next_overlap, overlapping_pairs
from ...geometry.intersection import segment_offset
from ...geometry.plane import Points, as_real
from ...runtime.kernels import inline, kernel
from .polygons import Polygons

# More contacts than this for each edge, and so many besides, are those of a pile of polygons.
_MAX_CONTACTS = 100, 1_000_000


class Piled(Exception):
    """So many polygons lie on each other that listing their contacts would take quadratic time."""


class Proximity(NamedTuple):
    """c pairs of a vertex and another polygon's edge. A vertex is named by its outgoing edge."""

    pairs: Ints  # (c, 2) the vertex and the edge
    offsets: Points  # (c,) to the vertex, from the closest point of the edge
    gaps: Floats  # (c,) their distance, less both radii; -inf if the two edges cross

    @classmethod
    def of(cls, polygons: Polygons, layers: Ints, bodies: Ints, reach: float) -> "Proximity":
        """Those with a gap below `reach`, between polygons (n,) of one layer and of two bodies."""
        return EdgeOrder.of(polygons, layers, bodies).proximity(polygons, reach)


class EdgeOrder(NamedTuple):
    """k edges in Morton order. It serves for as long as their polygons move only a little."""

    edges: Ints  # (k,)
    layers: Ints  # (k,) of each of those
    bodies: Ints

    @classmethod
    def of(cls, polygons: Polygons, layers: Ints, bodies: Ints) -> "EdgeOrder":
        """From the layer and the body (n,) of each polygon."""
        owners = polygons.owners
        edges = morton_order(as_real(polygons.points), layers[owners])
        return cls(edges, layers[owners[edges]], bodies[owners[edges]])

    def proximity(self, polygons: Polygons, reach: float) -> Proximity:
        """As `Proximity.of`."""
        (points, following, radii, _), order = polygons, self.edges
        vertex_radii, ends = polygons.vertex_radii, np.empty((len(order), 2), complex)
        ends[:, 0], ends[:, 1] = points[order], points[following[order]]
        if self.layers.any():  # they lie side by side, so that the BVH separates them
            ends += self.layers[:, None] * (np.ptp(points.real) + 2 * (reach + radii.max()) + 1)
        margins = vertex_radii[order] + reach / 2
        boxes = build_bvh(as_real(ends).reshape(-1, 2, 2), self.bodies, margins)
        tables, size = (boxes, order, points, following, radii, vertex_radii), 8 * len(points)
        most = _MAX_CONTACTS[0] * len(points) + _MAX_CONTACTS[1]
        while size <= most:
            found = np.empty((size, 2), np.int64), np.empty(size, complex), np.empty(size)
            if (count := _collect(*tables, reach, most, *found)) <= size:
                return Proximity._make(array[:count] for array in found)
            size = count
        raise Piled


def gaps_between(polygons: Polygons, layers: Ints, reach: float) -> tuple[Ints, Floats]:
    """The pairs (p, 2) of polygons of one layer that are within reach, ascending, and their gaps.

    The gap is -inf where two overlap. Touching is not overlapping.
    """
    count, owners = polygons.size, polygons.owners
    pairs, _, gaps = Proximity.of(polygons, layers, arange(count), reach)
    nested = _nested_pairs(polygons, layers)
    first, second = np.concatenate([owners.take(pairs), nested]).T
    keys = pair_keys(np.minimum(first, second), np.maximum(first, second), count)
    # Contacts come in long runs of one pair, which are reduced before they are sorted.
    runs = np.flatnonzero(np.diff(keys, prepend=-1))
    gaps = np.minimum.reduceat(np.append(gaps, np.full(len(nested), -np.inf)), runs)
    keys, labels = np.unique(keys[runs], return_inverse=True)
    least = -groups.maxima(labels, -gaps, len(keys))
    return np.column_stack(np.divmod(keys, count)), least


def _nested_pairs(polygons: Polygons, layers: Ints) -> Ints:
    """The pairs (p, 2) in which one polygon contains a point from just inside the other."""
    low, sizes = polygons.boxes
    order = morton_order(as_real(low), layers)
    corners = as_real(np.column_stack([low, low + sizes])[order]).reshape(-1, 2, 2)
    pairs = order[overlapping_pairs(build_bvh(corners, layers[order]))]
    pairs, vectors = np.concatenate([pairs, pairs[:, ::-1]]), polygons.vectors
    longest = groups.argmax(polygons.owners, np.abs(vectors), polygons.size)
    probes = (polygons.points[longest] + vectors[longest] * (0.5 + 1e-4j))[pairs[:, 0]]
    inside = np.empty(len(pairs), bool)
    _contain(
        polygons.points, polygons.following, polygons.starts[pairs[:, 1:] + [0, 1]], probes, inside
    )
    return pairs[inside]


@inline
def _side(tail: complex, head: complex, point: complex) -> float:
    """Positive if the point is to the left of the edge's line."""
    return ((head - tail).conjugate() * (point - tail)).imag


@kernel
def _contain(
    points: Points1, following: Ints1, ranges: Ints2, probes: Points1, inside: Bools1
) -> None:
    """Whether each range of edges has a winding number about its point."""
    for k in range(len(probes)):
        winding, probe = 0, probes[k]
        for edge in range(ranges[k, 0], ranges[k, 1]):
            tail, head = points[edge], points[following[edge]]
            rise = int(head.imag > probe.imag) - int(tail.imag > probe.imag)
            winding += rise * (rise * _side(tail, head, probe) > 0)
        inside[k] = winding != 0


@kernel
def _collect(
    boxes: Floats2,
    order: Ints1,
    points: Points1,
    following: Ints1,
    radii: Floats1,
    vertex_radii: Floats1,
    reach: float,
    most: int,
    pairs: Ints2,
    offsets: Points1,
    gaps: Floats1,
) -> int:
    """Write as many contacts as there is room for, and count them up to `most`."""
    leaves, count = len(boxes) // 2, 0
    for leaf in range(leaves, leaves + len(order)):
        other = next_overlap(boxes, leaf, leaf, False)
        while other and count <= most:
            i, j = order[leaf - leaves], order[other - leaves]
            a, b, c, d = points[i], points[following[i]], points[j], points[following[j]]
            cross = _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) < 0
            for vertex, edge in ((i, j), (j, i)):
                offset, _ = segment_offset(points[vertex], points[edge], points[following[edge]])
                gap = np.sqrt(offset.real**2 + offset.imag**2) - vertex_radii[vertex] - radii[edge]
                if gap < reach or cross:
                    if count < len(pairs):
                        pairs[count, 0], pairs[count, 1] = vertex, edge
                        offsets[count], gaps[count] = offset, -np.inf if cross else gap
                    count += 1
            other = next_overlap(boxes, leaf, other, False)
    return count
