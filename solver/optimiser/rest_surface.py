"""The rest shape of triangles in space that are to be mapped to the plane."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Compact2, Floats, Ints
from ..geometry.groups import Runs
from . import checks
from .elements import rest
from .elements.mesh import RestMesh
from .renumbering import RenumberedProblem

# No triangle is taken to be thinner than this fraction of its piece's size.
_MIN_THICKNESS = 5e-7


@dataclass(frozen=True)
class RestSurface:
    """A `RestMesh`, with the vertex data from which other triangles can be given a rest shape."""

    mesh: RestMesh
    points: Floats  # (n, 3)
    thickness: Floats  # (n,) the minimum height of a triangle
    density: Floats  # (n,) length in the plane per unit length in space

    @classmethod
    def of(
        cls,
        renumbered: RenumberedProblem,
        points: Floats,
        weights: ArrayLike | None,
        density: ArrayLike | None,
        thickness: ArrayLike | None,
    ) -> Self:
        """From the arguments of `parameterize`, which are in the caller's numbering."""
        scale = checks.positive("density", 1.0 if density is None else density, len(points))
        points = points.take(renumbered.vertices, axis=0)
        if points.shape[1] == 2:
            points = np.pad(points, [(0, 0), (0, 1)])
        scale, triangles = scale[renumbered.vertices], renumbered.elements
        runs = Runs(renumbered.numbering.pieces)
        sizes = np.linalg.norm([runs.min(axis) + runs.min(-axis) for axis in points.T], axis=0)
        sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        min_heights = runs.broadcast(_MIN_THICKNESS * sizes)
        heights = min_heights[triangles[:, 0]]
        if thickness is not None:
            heights = np.maximum(heights, renumbered.per_element("thickness", thickness, zero=True))
        mesh = renumbered.mesh(*rest.of_surface(points, triangles, heights, scale), weights)
        return cls(mesh, points, min_heights, scale)

    def subset(self, pieces: Bools) -> Self:
        """These pieces alone."""
        if pieces.all():
            return self
        kept = self.mesh.vertex_runs.broadcast(pieces)
        mesh = self.mesh.subset(pieces)
        return type(self)(mesh, self.points[kept], self.thickness[kept], self.density[kept])

    def remeshed(self, vertices: Ints, triangles: Compact2, pieces: Ints) -> Self:
        """Other triangles on some of the vertices, grouped as for `RestMesh.of`."""
        points, density = self.points.take(vertices, axis=0), self.density[vertices]
        thickness = self.thickness[vertices]
        inverses, areas = rest.of_surface(points, triangles, thickness[triangles[:, 0]], density)
        mesh = RestMesh.of(triangles, inverses, areas / areas.sum(), pieces)
        return type(self)(mesh, points, thickness, density)
