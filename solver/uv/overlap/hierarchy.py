"""A multi-resolution hierarchy of boundary polygons, on each of which the barrier acts.

Level 0, the boundary, repels only within an edge's length, so alone it would let every long step
end at a collision. A level through every few vertices repels from further, and has fewer edges.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, arange, cumsum
from ...geometry.groups import cyclic_next
from ...geometry.intersection import segment_offsets
from ...geometry.plane import as_complex
from ..flatten.patch import Patch
from .outline import Outline

_STRIDE = 4  # edges of one level per edge of the next
_MIN_EDGES_PER_PIECE = 20  # on its coarsest level; any coarser loses the shape
_MIN_EDGES_PER_LOOP = 8
# A vertex's radius is this fraction of the distance to its neighbours, so they do not repel it.
_RADIUS_FRACTION = 0.5
_COARSE_RADIUS_FRACTION = 0.7
# But even beside a sliver, it is this many times the clearance that float32 needs.
_MIN_RADIUS_IN_CLEARANCES = 20


class BoundaryHierarchy(NamedTuple):
    """The k edges of all levels. Each level of a piece is a group, which avoids only itself."""

    edges: Ints  # (k, 2)
    groups: Ints  # (k,)
    levels: Ints  # (k,) 0 for the boundary itself
    radii: Floats  # (k,) the barrier's radius around each edge's start
    length_fractions: Floats  # (k,) each edge's length over its piece's perimeter

    @classmethod
    def of(cls, patch: Patch, uv: Floats) -> "BoundaryHierarchy":
        """Lengths come from `uv` (n, 2), any flip-free map of about the right shape."""
        boundary, count = patch.boundary, len(patch.mesh.vertex_runs)
        loops, vertices, points = boundary.loops, boundary.vertices, as_complex(uv)
        edges, pieces = boundary.edges, loops.broadcast(boundary.pieces)
        lengths = np.abs(points[edges[:, 1]] - points[vertices])
        perimeters = np.bincount(pieces, lengths)[pieces]
        min_radii = _MIN_RADIUS_IN_CLEARANCES * Outline(edges, pieces).clearances(uv, count)
        distances = _opposite_edge_distances(patch, points)[vertices]
        radii = np.maximum(_RADIUS_FRACTION * distances, min_radii)
        levels = [cls(edges, pieces, np.zeros_like(pieces), radii, lengths / perimeters)]

        piece_sizes, loop_sizes = np.bincount(pieces)[pieces], loops.broadcast(loops.sizes)
        ranks = arange(len(vertices)) - loops.broadcast(loops.starts[:-1])
        while (large := piece_sizes >= _MIN_EDGES_PER_PIECE * _STRIDE ** len(levels)).any():
            level = len(levels)
            counts = np.maximum(loop_sizes // _STRIDE**level, 1)
            marked = ranks * counts // loop_sizes != (ranks - 1) * counts // loop_sizes
            kept, coarse = np.flatnonzero(marked), loops.keeping(marked)
            following, spans = cyclic_next(coarse.starts), np.add.reduceat(lengths, kept)
            radii = np.empty(len(kept))
            radii[following] = _COARSE_RADIUS_FRACTION * np.minimum(spans, spans[following])
            chords = np.column_stack([vertices[kept], vertices[kept[following]]])
            labels = pieces[kept] + level * count
            fractions = spans / perimeters[kept]
            polygons = cls(chords, labels, np.full(len(kept), level), radii, fractions)
            levels.append(polygons.keeping((large & (counts >= _MIN_EDGES_PER_LOOP))[kept]))
        return cls(*map(np.concatenate, zip(*levels, strict=True)))

    @property
    def outline(self) -> Outline:
        """The edges as an `Outline`, whose pieces are the groups."""
        return Outline(self.edges, self.groups)

    @property
    def finest(self) -> "BoundaryHierarchy":
        """Level 0 alone: the boundaries themselves."""
        return self.keeping(self.levels == 0)

    def without_overlapping_levels(self, positions: Floats) -> "BoundaryHierarchy":
        """Drop the coarse levels that touch themselves in this map: no barrier can start there."""
        overlapping = self.outline.overlapping(positions, self.groups.max() + 1)
        return self.keeping(~overlapping[self.groups] | (self.levels == 0))

    def subset(self, vertices: Bools) -> "BoundaryHierarchy":
        """The edges on the flagged vertices (n,), which are renumbered."""
        hierarchy = self.keeping(vertices[self.edges[:, 0]])
        return hierarchy._replace(edges=(cumsum(vertices) - 1)[hierarchy.edges])

    def keeping(self, edges: Bools) -> "BoundaryHierarchy":
        """Only the flagged edges (k,), which must form whole loops."""
        return BoundaryHierarchy._make(array[edges] for array in self)


def _opposite_edge_distances(patch: Patch, points: np.ndarray) -> Floats:
    """(n,) each boundary vertex's distance to the nearest opposite edge of its triangles."""
    distances = np.zeros(len(points))
    distances[patch.boundary.vertices] = np.inf
    triangles = patch.mesh.elements[(distances[patch.mesh.elements] > 0).any(1)]
    corners = points[triangles]
    offsets, _ = segment_offsets(corners, np.roll(corners, 1, axis=1), np.roll(corners, 2, axis=1))
    np.minimum.at(distances, triangles.ravel(), np.abs(offsets).ravel())
    return distances
