"""The distortion that a set of cuts leaves, estimated from the conformal scale factor.

A conformal map that keeps lengths along the cuts scales the rest by exp(u). Here u solves the
Poisson equation Δu = -K, for Gaussian curvature K, with u = 0 on the cuts (after Ben-Chen, Gotsman
and Bunin 2008; Soliman, Slepčev and Crane 2018). The map's symmetric Dirichlet distortion is
cosh 2u, or about 1 + 2u². Holes that no cut has reached count as filled.
"""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.graphs import graph_laplacian
from ...linalg import SparseSolver
from ...runtime.progress import Progress
from ..islands.topology import Topology, corner_angles

_PENALTY = 1e12  # the weight that enforces u = 0 on the cuts


class ConformalScale:
    """The cotangent Laplacian and angle defects of some charts, analysed once for any cuts."""

    def __init__(self, topology: Topology, progress: Progress) -> None:
        charts, count = topology.charts, len(topology.charts.sources)
        angles = corner_angles(charts, np.ones(len(charts.faces), dtype=bool))
        vertices = charts.faces.T
        self.curvature = 2 * np.pi - groups.sums(vertices.ravel(), angles.ravel(), count)
        loops = topology.boundary_labels
        hole_curvature = (topology.turning_angles() + 2 * np.pi) / np.bincount(loops)
        self.curvature[charts.corner_vertices[charts.boundary]] = hole_curvature[loops]

        cotangents = np.tan(np.pi / 2 - angles).ravel() / 2
        opposite = np.roll(vertices, 1, axis=0).ravel(), np.roll(vertices, -1, axis=0).ravel()
        weights = sparse.csr_array((cotangents, opposite), shape=(count, count))
        self._solver = SparseSolver(graph_laplacian(weights + weights.T), progress)
        self._charts = charts

    def natural_factor(self) -> Floats:
        """(n,) u for the metric of constant curvature, with every boundary loop filled."""
        charts, islands = self._charts, self._charts.vertex_islands
        areas = groups.sums(charts.faces.ravel(), np.repeat(charts.areas, 3), len(islands))
        totals, whole = (
            groups.sums(islands, each, charts.count) for each in (self.curvature, areas)
        )
        firsts = groups.present(np.unique(islands, return_index=True)[1], len(islands))
        solve = self._solver.factor(sparse.diags_array(1.0 * firsts))
        return solve(self.curvature - areas * groups.divide(totals, whole)[islands])

    def estimate(self, cut: Bools, masses: Floats) -> tuple[Floats, Floats]:
        """The distortion above 1 at each vertex (n,), and of each island (count,) at best scale.

        `cut` (n,) marks the vertices on cuts. The areas `masses` (n,) sum to 1 in each island.
        """
        solve = self._solver.factor(sparse.diags_array(_PENALTY * cut))
        u = solve(np.where(cut, 0.0, self.curvature))
        islands, count = self._charts.vertex_islands, self._charts.count
        deviation = u - groups.sums(islands, masses * u, count)[islands]
        return 2 * u**2, groups.sums(islands, masses * 2 * deviation**2, count)
