"""The distortion and the flips of a bound mesh's own triangles, whatever deformed them."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...defaults import DEGENERATE
from ...geometry.distortion import Metric, edge_normals, edge_vectors, symmetric_dirichlet
from .bound import BoundMesh


class SurfaceDistortion:
    """Measures shapes (n, 3) of one bound mesh, in the object's space, on its (t, 3) triangles."""

    def __init__(self, bound: BoundMesh, triangles: Ints) -> None:
        self._bound, self._triangles = (
            bound,
            np.asfortranarray(triangles),
        )  # as `edge_vectors` reads them
        self._rest = rest = Metric.of(self._seen(bound.rest), self._triangles)
        (aa, ab), (_, bb) = rest.tensors
        longest = np.max([aa, bb, aa + bb - 2 * ab], axis=0)  # squared
        size = np.linalg.norm(np.ptp(self._seen(bound.rest), axis=0))
        self._counted = rest.determinants > (DEGENERATE * size) ** 2 * longest
        normals = self._normals(bound.rest)
        self._winding = np.sign(normals[:, rest.determinants.argmax()] @ normals)

    def distortion(self, positions: Floats) -> Floats:
        """(t,) the symmetric Dirichlet energy: 1 where rigid or degenerate, inf where collapsed."""
        energy = symmetric_dirichlet(self._rest, Metric.of(self._seen(positions), self._triangles))
        return np.where(self._counted, energy, 1.0)

    def flipped(self, positions: Floats) -> Bools:
        """(t,) those that face against the mean normal. Only a planar mesh can show flips so."""
        if not self._bound.binding.is_planar:
            return np.zeros_like(self._counted)
        normals = self._normals(positions) * self._winding
        return self._counted & ~(normals.sum(axis=1) @ normals > 0)

    def _normals(self, positions: Floats) -> Floats:
        return edge_normals(edge_vectors(self._seen(positions), self._triangles))

    def _seen(self, positions: Floats) -> Floats:
        """With the object's scale applied."""
        return (self._bound.space.metric @ positions.T).T
