"""The distortion that a set of cuts leaves, estimated from the conformal scale factor.

A conformal map that keeps lengths along the cuts scales the rest by exp(u). Here u solves the
Poisson equation Δu = -K, for Gaussian curvature K, with u = 0 on the cuts (after Ben-Chen, Gotsman
and Bunin 2008; Soliman, Slepčev and Crane 2018). The map's symmetric Dirichlet distortion is
cosh 2u, or about 1 + 2u². Holes that no cut has reached count as filled.
"""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.components import components
from ...geometry.graphs import graph_laplacian
from ...geometry.hashing import row_keys
from ...linalg import SparseSolver
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.topology import Topology, corner_angles

_PENALTY = 1e12  # the weight that enforces u = 0 on the cuts
# An island gets a cluster for so much absolute curvature, within these counts. Spikes and pits that
# vanish in clusters would get no seam.
_CLUSTER_CURVATURE, _CLUSTER_COUNTS = 0.02, (1500, 25_000)
_MIN_CLUSTERED = 16_000  # vertices in all; with fewer, clustering saves next to nothing
_MIN_CONDUCTANCE = 1e-3  # between two clusters, so that the Laplacian is definite


class ConformalScale:
    """The cotangent Laplacian and angle defects of some charts, analysed once for any cuts.

    If `coarse`, an island with far more vertices than its shape needs is solved on clusters.
    """

    def __init__(self, topology: Topology, progress: Progress, coarse: bool = False) -> None:
        charts, count = topology.charts, len(topology.charts.sources)
        angles = corner_angles(charts, np.ones(len(charts.triangles), dtype=bool))
        vertices = charts.triangles.T
        self.curvature = 2 * np.pi - groups.sums(vertices.ravel(), angles.ravel(), count)
        loops = topology.boundary_labels
        hole_curvature = (topology.turning_angles() + 2 * np.pi) / np.bincount(loops)
        self.curvature[charts.corner_vertices[charts.boundary]] = hole_curvature[loops]

        cotangents = np.tan(np.pi / 2 - angles).ravel() / 2
        ends = np.array([np.roll(vertices, shift, axis=0).ravel() for shift in (1, -1)])
        self._charts, self._nodes = charts, arange(count)
        totals = groups.sums(charts.vertex_islands, np.abs(self.curvature), charts.count)
        nodes = np.clip(totals / _CLUSTER_CURVATURE, *_CLUSTER_COUNTS)
        is_large = np.bincount(charts.vertex_islands) > 2 * nodes
        if coarse and count > _MIN_CLUSTERED and is_large.any():
            count, self._nodes = _clusters(charts, ends, is_large, nodes)
            ends, cotangents = _two_point_fluxes(charts.vertices, self._nodes, ends, cotangents)
        weights = sparse.csr_array((cotangents, tuple(ends)), shape=(count, count))
        self._solver = SparseSolver(graph_laplacian(weights + weights.T), progress)
        self._count = count

    def natural_factor(self) -> Floats:
        """(n,) u for the metric of constant curvature, with every boundary loop filled."""
        charts, islands = self._charts, self._charts.vertex_islands
        areas = groups.sums(charts.triangles.ravel(), np.repeat(charts.areas, 3), len(islands))
        totals, whole = (
            groups.sums(islands, each, charts.count) for each in (self.curvature, areas)
        )
        anchors = np.empty(charts.count, np.int64)
        anchors[islands] = arange(len(islands))
        return self._solve(
            anchors, 1.0, self.curvature - areas * groups.divide(totals, whole)[islands]
        )

    def estimate(self, cut: Bools, masses: Floats) -> tuple[Floats, Floats]:
        """The distortion above 1 at each vertex (n,), and of each island (count,) at best scale.

        `cut` (n,) marks the vertices on cuts. The areas `masses` (n,) sum to 1 in each island.
        """
        u = self._solve(np.flatnonzero(cut), _PENALTY, np.where(cut, 0.0, self.curvature))
        islands, count = self._charts.vertex_islands, self._charts.count
        deviation = u - groups.sums(islands, masses * u, count)[islands]
        return 2 * u**2, groups.sums(islands, masses * 2 * deviation**2, count)

    def _solve(self, held: Ints, stiffness: float, sources: Floats) -> Floats:
        """(n,) the solution of -Δu = `sources` (n,), with springs that hold some vertices at 0."""
        springs = sparse.diags_array(stiffness * groups.present(self._nodes[held], self._count))
        solve = self._solver.factor(springs)
        return solve(groups.sums(self._nodes, sources, self._count))[self._nodes]


def _clusters(charts: Charts, ends: Ints, is_large: Bools, nodes: Floats) -> tuple[int, Ints]:
    """The count of clusters, and each vertex's (n,): what edges (2, k) join within a voxel.

    Each large island (count,) gets about so many `nodes` (count,). Other vertices stay single.
    """
    islands = charts.vertex_islands
    # A surface meets 1.5 cubic cells for each square of its area, on average.
    sides = np.sqrt(1.5 * charts.island_sums(charts.areas) / nodes)
    cells = np.floor(charts.vertices * groups.divide(1.0 * is_large, sides)[islands, None])
    keys = row_keys(*cells.T, np.where((is_large & (sides > 0))[islands], -1, arange(len(islands))))
    return components(len(islands), *ends.compress(np.equal(*keys[ends]), axis=1))


def _two_point_fluxes(
    points: Floats, clusters: Ints, ends: Ints, weights: Floats
) -> tuple[Ints, Floats]:
    """The edges (2, j) between clusters, and their weights, from those between points (n, 3).

    As in finite volumes, each carries the flux of a function that is linear between two centres.
    """
    count = clusters.max() + 1
    crossing = np.flatnonzero(np.not_equal(*clusters[ends]))
    ends = ends.take(crossing, axis=1)
    one, other = clusters[ends]
    centres = np.ascontiguousarray(groups.means(clusters, points, count))
    spans = centres.take(one, axis=0) - centres.take(other, axis=0)
    vectors = np.subtract(*points.take(ends, axis=0))
    along, squares = (np.einsum("kd,kd->k", each, spans) for each in (vectors, spans))
    fractions = groups.divide(along, squares, 1.0)
    pairs = np.minimum(one, other), np.maximum(one, other)
    fluxes = sparse.csr_array((weights[crossing] * fractions, pairs), shape=(count, count)).tocoo()
    return np.array([fluxes.row, fluxes.col]), np.maximum(fluxes.data, _MIN_CONDUCTANCE)
