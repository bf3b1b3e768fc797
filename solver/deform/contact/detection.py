"""Vertex-triangle contacts, tracked along a path from a shape that defines what is outside.

A vertex is paired with the closest triangle that faces it, if it was in front of that triangle one
step earlier, or already in contact that deep. So no closed surface is needed, the far side of a
thin part is never an obstacle, and what intersects at the start of the path is left so.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Floats1, Floats2, Ints, Ints1, Ints2, arange, pair_keys
from ...geometry import groups
from ...geometry.bvh import build_bvh, morton_order, next_overlap
from ...geometry.components import components_of_edges
from ...geometry.graphs import distinct_rows, element_edges
from ...geometry.measures import normals, unit_vectors
from ...geometry.surfaces import (
    closest_weights,
    corners_of,
    cross,
    crossing_triangles,
    dot,
    minus,
    offset_from,
    projected,
    row_of,
)
from ...runtime.kernels import kernel, subroutine

# A vertex and a triangle face each other if the cosine between their normals is under this.
_FACING = 0.1
# A vertex is behind a triangle if it is so by this fraction of the distance between them.
_BEHIND = 0.1
# The most steps into which one move is divided, so that each is within the search radius.
_MAX_SUBSTEPS = 4
# Only parts that have come this fraction of the search radius closer to another are searched.
_MIN_APPROACH = 0.05


class VertexContacts(NamedTuple):
    """Vertices, and the closest point on the triangle that each one faces."""

    vertices: Ints  # (k,)
    corners: Ints  # (k, 3) the triangle's vertices
    weights: Floats  # (k, 3) barycentric
    normals: Floats  # (k, 3) the triangle's, at length 1
    distances: Floats  # (k,) along those: negative where the vertex has passed through

    def subset(self, kept: Bools) -> "VertexContacts":
        """Those of the contacts that are `kept` (k,)."""
        return VertexContacts._make(each[kept] for each in self)


class JoinedPieces:
    """The pairs of loose parts that intersect at rest, as an arm that is stuck into a body."""

    def __init__(self, pieces: Ints, crossings: Ints) -> None:
        """From the piece of each vertex or triangle, and (k, 2) of those that cross at rest."""
        self._pieces = pieces
        between = crossings[np.diff(pieces[crossings])[:, 0] != 0]
        self._keys = np.unique(self._key(*between.T))

    def __call__(self, one: Ints, other: Ints) -> Bools:
        """(k,) which pairs of them are in two such parts."""
        return np.isin(self._key(one, other), self._keys)

    def _key(self, one: Ints, other: Ints) -> Ints:
        low, high = np.sort(self._pieces[np.stack([one, other])], axis=0)
        return pair_keys(low, high, self._pieces.max() + 1)


class ContactTracker:
    """Follows a welded surface, with normals that point outwards, from its rest shape on."""

    def __init__(
        self,
        rest: Floats,
        triangles: Ints,
        vertices: Ints,
        radius: float,
        joined_reach: float = np.inf,
    ) -> None:
        """The (k,) `vertices` are tested against the triangles within `radius` of them.

        Pieces that intersect at rest are not, at places that are then within `joined_reach`.
        """
        self._joined_reach = joined_reach
        self.rest, self._triangles, self._radius = rest, triangles, radius
        self._vertices, self.last, self._depths = vertices, rest, np.zeros(len(rest))
        first, self._voxels = distinct_rows((rest[vertices] // (radius / 2)).astype(np.int64))
        self._samples = vertices[first]
        pieces = components_of_edges(len(rest), element_edges(triangles))
        crossings = (
            crossing_triangles(rest, triangles) if pieces.any() else np.empty((0, 2), np.int64)
        )
        self._joined = JoinedPieces(pieces, triangles[crossings, 0])

    def follow(self, positions: Floats) -> VertexContacts:
        """The contacts after a straight move to (n, 3) positions. Move rigid motions out first."""
        start = self.last
        farthest = np.linalg.norm(positions - start, axis=1).max()
        steps = int(np.clip(np.ceil(farthest / self._radius), 1, _MAX_SUBSTEPS))
        for step in range(1, steps + 1):
            contacts = self._step(start + step / steps * (positions - start))
        return contacts

    def _approaching(self, positions: Floats) -> Bools:
        """(k,) the vertices in voxels that have come closer to some other voxel nearby."""
        now, then = positions[self._samples], self.rest[self._samples]
        pairs = KDTree(now).query_pairs(1.5 * self._radius, output_type="ndarray")
        lengths = [
            np.linalg.norm(each[pairs[:, 0]] - each[pairs[:, 1]], axis=1) for each in (then, now)
        ]
        closer = pairs[lengths[0] - lengths[1] > _MIN_APPROACH * self._radius]
        return groups.present(closer, len(now))[self._voxels]

    def _step(self, positions: Floats) -> VertexContacts:
        triangles, count = self._triangles, len(positions)
        vertices = self._vertices[self._approaching(positions)]
        areas, flat = normals(positions, triangles), projected(positions)
        order = morton_order(flat[triangles[:, 0]], np.zeros(len(triangles), np.int64))
        triangles, areas = triangles[order], areas[order]
        directions = unit_vectors(groups.sums(triangles.ravel(), areas.repeat(3, axis=0), count))
        items = np.vstack([triangles, np.column_stack([vertices] * 3)])
        is_vertex = (arange(len(items)) >= len(triangles)).astype(np.int64)
        boxes = build_bvh(flat[items], is_vertex, self._radius * is_vertex)
        found, weights = np.full(len(vertices), -1, np.int64), np.zeros((len(vertices), 3))
        facing = unit_vectors(areas)
        shapes = positions, self.last, self.rest, directions, facing, self._depths
        _find_closest(boxes, triangles, vertices, *shapes, self._radius, found, weights)

        hit = found >= 0
        vertices, corners, weights = vertices[hit], triangles[found[hit]], weights[hit]
        offsets = positions[vertices] - np.einsum("kc,kci->ki", weights, positions[corners])
        distances = np.einsum("ki,ki->k", offsets, facing[found[hit]])
        contacts = VertexContacts(vertices, corners, weights, facing[found[hit]], distances)
        is_under = 1.4 * np.abs(distances) >= np.linalg.norm(offsets, axis=1)
        apart = self.rest[vertices] - np.einsum("kc,kci->ki", weights, self.rest[corners])
        is_joined = np.linalg.norm(apart, axis=1) < self._joined_reach
        contacts = contacts.subset(is_under & ~(is_joined & self._joined(vertices, corners[:, 0])))
        self.last, self._depths = positions, self._depths / 2
        self._depths[contacts.vertices] = np.maximum(-contacts.distances, 0)
        return contacts


@subroutine
def _height(
    points: Floats2, triangles: Ints2, t: int, vertex: int, weights: tuple[float, float, float]
) -> tuple[float, float]:
    """How far a vertex is in front of a triangle, and how far from the point with these weights."""
    a, b, c = corners = corners_of(points, triangles, t)
    offset, normal = (
        offset_from(row_of(points, vertex), corners, weights),
        cross(minus(b, a), minus(c, a)),
    )
    return dot(offset, normal) / max(dot(normal, normal), 1e-300) ** 0.5, dot(offset, offset) ** 0.5


@kernel
def _find_closest(
    boxes: Floats2,
    triangles: Ints2,
    vertices: Ints1,
    points: Floats2,
    last: Floats2,
    rest: Floats2,
    directions: Floats2,
    facing: Floats2,
    depths: Floats1,
    radius: float,
    found: Ints1,
    found_weights: Floats2,
) -> None:
    leaves = len(boxes) // 2
    for row in range(len(vertices)):
        vertex, own, least = vertices[row], leaves + len(triangles) + row, radius
        point, best, best_weights = row_of(points, vertex), -1, (0.0, 0.0, 0.0)
        leaf = next_overlap(boxes, own, 0, False)
        while leaf:
            t = leaf - leaves
            leaf = next_overlap(boxes, own, leaf, False)
            corners, normal = corners_of(points, triangles, t), row_of(facing, t)
            now, then = (
                minus(point, corners[0]),
                minus(row_of(rest, vertex), row_of(rest, triangles[t, 0])),
            )
            is_facing = dot(row_of(directions, vertex), normal) < _FACING
            if abs(dot(now, normal)) >= least or not (
                is_facing or dot(then, then) > 4 * dot(now, now)
            ):
                continue
            if vertex in (triangles[t, 0], triangles[t, 1], triangles[t, 2]):
                continue
            weights = closest_weights(point, corners)
            offset = offset_from(point, corners, weights)
            distance = dot(offset, offset) ** 0.5
            if distance < least:
                height, apart = _height(rest, triangles, t, vertex, weights)
                if apart > 2 * distance or (is_facing and height > 0):
                    for axis in range(2):
                        boxes[own, axis] += least - distance
                        boxes[own, axis + 3] -= least - distance
                    least, best, best_weights = distance, t, weights
        if best >= 0:
            height, apart = _height(last, triangles, best, vertex, best_weights)
            if height >= -1.5 * depths[vertex] - _BEHIND * apart:
                found[row] = best
                for k in range(3):
                    found_weights[row, k] = best_weights[k]
