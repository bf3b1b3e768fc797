"""A surface to be parameterised, its boundary loops, and the check that each piece is a disc."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Compact1, Floats, Ints
from ...geometry import groups
from ...geometry.groups import Runs, cyclic_next
from ...geometry.halfedges import BoundaryLoops, HalfEdges, genus
from ...optimiser.elements.mesh import RestMesh
from ...optimiser.rest_surface import RestSurface


class NotADisc(ValueError):
    """A piece cannot be flattened uncut. The message continues "the surface at vertex 7"."""

    def __init__(self, vertex: int, reason: str) -> None:
        super().__init__(reason)
        self.vertex = int(vertex)

    def __reduce__(self) -> tuple:
        return type(self), (self.vertex, *self.args)


class NonManifoldVertex(NotADisc):
    """The boundary passes through a vertex twice, as at the centre of a bow tie."""


class Boundary(NamedTuple):
    """The boundary loops, each running with its surface on the left."""

    twins: Compact1  # (3m,) of each half-edge; -1 on the boundary
    vertices: Ints  # loop after loop
    loops: Runs  # of `vertices`
    pieces: Ints  # the piece of each loop

    @classmethod
    def of(cls, mesh: RestMesh) -> "Boundary":
        """Raises `NotADisc` unless each piece is a disc, with or without holes."""
        halfedges, runs = HalfEdges.of(mesh.elements, mesh.n), mesh.vertex_runs
        if halfedges.repeated >= 0:
            reason = "has an edge of more than two faces, or between faces of opposite winding"
            raise NotADisc(halfedges.tails[halfedges.repeated], reason)
        tails, heads = halfedges.boundary()
        if (non_manifold := np.bincount(tails)[tails] > 1).any():
            raise NonManifoldVertex(tails[non_manifold][0], "is pinched to a point")
        loops = BoundaryLoops.of(tails, heads)
        pieces = runs.containing(tails[loops.firsts])
        loop_counts = np.bincount(pieces, minlength=len(runs))
        edge_counts = np.bincount(runs.containing(tails), minlength=len(runs))
        genera = genus(runs.sizes, mesh.element_runs.sizes, edge_counts, loop_counts)
        for invalid, reason in (loop_counts == 0, "is closed"), (genera != 0, "has a handle"):
            if invalid.any():
                raise NotADisc(runs.starts[invalid.argmax()], reason)
        return cls(halfedges.twins, tails[loops.order], loops.runs, pieces)

    @property
    def edges(self) -> Ints:
        """(k, 2) each of `vertices`, and the next along its loop."""
        return np.column_stack([self.vertices, self.vertices[cyclic_next(self.loops.starts)]])

    def largest_loops(self, sizes: Floats) -> Bools:
        """(loops,) flags the loop of each piece that has the largest of `sizes` (loops,)."""
        largest = groups.argmax(self.pieces, sizes, self.pieces.max() + 1)
        return groups.present(largest, len(sizes))


class Patch(RestSurface):
    """A rest surface whose pieces should each be a disc, with or without holes."""

    @cached_property
    def boundary(self) -> Boundary:
        """The boundary loops. Raises `NotADisc` if a piece cannot be flattened."""
        return Boundary.of(self.mesh)

    def edge_lengths(self, tails: Ints, heads: Ints) -> Floats:
        """The lengths in space of these edges: at least `thickness`, so never zero."""
        lengths = np.linalg.norm(self.points[tails] - self.points[heads], axis=1)
        return np.maximum(lengths, self.thickness[tails])
