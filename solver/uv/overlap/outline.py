"""Self-overlap of a flip-free map, detected from its boundary edges alone.

A piece overlaps itself only if its boundary intersects itself, or a hole's loop is inverted.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.bvh import build_bvh, overlapping_pairs
from ...geometry.halfedges import BoundaryLoops, HalfEdges
from ...geometry.intersection import orientation, segment_offsets, segments_cross
from ...geometry.plane import as_complex, polygon_areas
from ..flatten.patch import Patch

# Closer than this fraction of its piece's size, two stretches of boundary may cross once they are
# packed and rounded to float32, so they count as touching.
_CLEARANCE_PER_SIZE = 2e-5
# The clearance is less at a very short edge, whose two neighbours are necessarily that close.
_CLEARANCE_PER_EDGE_LENGTH = 0.01


class Outline(NamedTuple):
    """The boundary edges of manifold pieces, holes included, each with the surface on its left.

    For a fast BVH, consecutive edges should be close together, as they are along a loop.
    """

    edges: Ints  # (k, 2) vertices
    pieces: Ints  # (k,)

    @classmethod
    def of(cls, triangles: Ints, vertex_pieces: Ints) -> "Outline":
        """From triangles (m, 3) and the piece of each vertex (n,)."""
        return cls.along(*HalfEdges.of(triangles, len(vertex_pieces)).boundary(), vertex_pieces)

    @classmethod
    def along(cls, tails: Ints, heads: Ints, vertex_pieces: Ints) -> "Outline":
        """From the boundary half-edges (k,), in any order."""
        outline = cls(np.column_stack([tails, heads]), vertex_pieces[tails].astype(np.int64))
        order = outline.loops().order
        return cls(outline.edges[order], outline.pieces[order])

    def loops(self) -> BoundaryLoops:
        """The edges joined into loops. Different pieces may use the same vertices."""
        keys = pair_keys(self.pieces[:, None], self.edges, self.edges.max(initial=0) + 1)
        return BoundaryLoops.of(*keys.T)

    def candidate_pairs(self, points: Floats, margins: Floats) -> tuple[Ints, Ints]:
        """Broad phase: each vertex that may be near an edge of its piece, as edges (c,), (c,).

        The vertex is the first edge's start, and is not an end of the second. `points` (k, p, 2)
        bound each edge, and `margins` (k,) are the distances that count as near.
        """
        pairs = overlapping_pairs(build_bvh(points, self.pieces, margins))
        first, second = pairs.T.ravel(), pairs.T[::-1].ravel()
        not_incident = self.edges[:, 0][first] != self.edges[:, 1][second]
        return first[not_incident], second[not_incident]

    def clearances(self, uv: Floats, count: int) -> Floats:
        """(k,) how far each edge's start must stay from the other edges of its piece."""
        starts, vectors = uv[self.edges[:, 0]], np.diff(as_complex(uv)[self.edges])[:, 0]
        low, high = np.full((count, 2), np.inf), np.full((count, 2), -np.inf)
        np.minimum.at(low, self.pieces, starts)
        np.maximum.at(high, self.pieces, starts)
        incoming = np.empty(len(uv))
        incoming[self.edges[:, 1]] = np.abs(vectors)
        shortest = np.minimum(np.abs(vectors), incoming[self.edges[:, 0]])
        sizes = (high - low).max(1)[self.pieces]
        return np.minimum(_CLEARANCE_PER_SIZE * sizes, _CLEARANCE_PER_EDGE_LENGTH * shortest)

    def contacts(self, uv: Floats, count: int) -> tuple[Ints, Ints, Bools]:
        """The pairs of edges (c,), (c,) that cross, or are closer than the clearance.

        The flags (c,) are false for those that only come close across the piece's own interior.
        """
        ends, clearances = uv[self.edges], self.clearances(uv, count)
        start, end = as_complex(ends).T
        i, j = self.candidate_pairs(ends, clearances)
        crossing = segments_cross(start[i], end[i], start[j], end[j])
        touching = np.abs(segment_offsets(start[i], start[j], end[j])[0]) <= clearances[i]
        touching &= start[j] != end[j]  # a piece of degenerate triangles may be a single point
        outside = orientation(start[j], end[j], start[i]) <= 0
        found = crossing | touching
        return i[found], j[found], (crossing | outside)[found]

    def inverted_holes(self, uv: Floats, count: int) -> Bools:
        """(k,) the edges of counter-clockwise loops other than each piece's outer one."""
        loops = self.loops()
        areas = polygon_areas(as_complex(uv)[self.edges[loops.order, 0]], loops.runs.starts)
        pieces = self.pieces[loops.firsts]
        is_outer = groups.argmax(pieces, areas, count)[pieces] == arange(len(areas))
        return ((areas > 0) & ~is_outer)[loops.labels]

    def overlapping(self, uv: Floats, count: int) -> Bools:
        """Which of `count` pieces overlap themselves, or come within the clearance of it."""
        edges, _, overlaps = self.contacts(uv, count)
        found = np.append(self.pieces[edges[overlaps]], self.pieces[self.inverted_holes(uv, count)])
        return groups.present(found, count)


def overlapping_in(patch: Patch, uv: Floats) -> Bools:
    """`overlapping_pieces`, for a map (n, 2) of a patch."""
    boundary = patch.boundary
    outline = Outline(boundary.edges, boundary.loops.broadcast(boundary.pieces))
    return outline.overlapping(uv, len(patch.mesh.vertex_runs))


def overlapping_pieces(triangles: Ints, uv: Floats, vertex_pieces: Ints) -> Bools:
    """Which pieces of a flip-free map overlap themselves, or come too close to survive rounding.

    `triangles` is (m, 3), `uv` (n, 2) and `vertex_pieces` (n,). Pieces may lie on one another.
    """
    count = int(vertex_pieces.max(initial=-1)) + 1
    return Outline.of(triangles, vertex_pieces).overlapping(np.asarray(uv, np.float64), count)
