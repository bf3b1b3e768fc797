"""The cloth's elastic energy: as-rigid-as-possible (Sorkine and Alexa 2007), with bending.

Every term is ½ weight ‖row X − R row X₀‖², where R is the rotation of a vertex of that row. A row
is an edge; a hinge of the quadratic bending model (Bergou et al. 2006); or a tie between layers.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Floats4, Ints, arange
from ...geometry import groups
from ...geometry.graphs import distinct_rows, incidence, row_normalised, sparse_rows
from ...geometry.measures import normals, unit_vectors
from ...optimiser.elements.mesh import tiled, untiled
from ...optimiser.elements.rotations import update_rotations
from ...runtime.kernels import kernel
from ..contact.sampling import vertex_normals
from ..proxy.embedding import MAX_STIFFNESS
from .quadratic import DirectedSprings

# A triangle with less height than this, over one of its edges, makes no hinge there.
SLIVER = 1e-3
# The weights of edges, which are about 1 in a regular mesh, are kept within these.
EDGE_WEIGHTS = 0.02, 1e3
# Of a rigid part, over cloth. Contact must not dent it.
RIGID_STIFFNESS = 1e6


class ShellRows(NamedTuple):
    """Differences of vertices, each of which the cloth tries to keep."""

    rows: sparse.csr_array  # (k, n)
    weights: Floats  # (k,)


class Shell:
    """A welded mesh of n vertices, which may be open, non-manifold and in many pieces."""

    def __init__(
        self, rest: Floats, triangles: Ints, ties: ShellRows, thickness: float, painted: Floats
    ) -> None:
        """The cloth bends like a plate of about this `thickness`. `painted` (n,) stiffens it."""
        self._triangles = triangles
        edges, hinges, self._hinge_ends = _edges_and_hinges(rest, triangles)
        self._edges = edges
        self._hinges = hinges = ShellRows(hinges.rows, thickness**2 * hinges.weights)
        self.pattern = sparse.csr_array(sparse.eye_array(len(rest)))
        self.matrix = 0 * self.pattern
        # Each takes the vertices to their covariances (3 n, 3), over one kind of row.
        self._covariances = []
        ends = abs(edges.rows), self._hinge_ends, abs(ties.rows)
        for (rows, weights), owners in zip((edges, hinges, ties), ends, strict=True):
            owners = row_normalised(owners)
            weights = weights * MAX_STIFFNESS ** (owners @ painted)
            self.matrix = self.matrix + rows.T @ sparse.diags_array(weights) @ rows
            self.pattern = self.pattern + abs(rows).T @ abs(rows)
            terms = (owners.T @ sparse.diags_array(weights * x) @ rows for x in (rows @ rest).T)
            self._covariances.append(sparse.csr_array(sparse.vstack(list(terms))))
        self._all = sum(self._covariances[1:], self._covariances[0])
        self._rest_sizes = self._sizes(rest)

    def rotations(self, points: Floats, near: Floats) -> Floats:
        """(n, 3, 3) the best rotation of each vertex, which is `near` these."""
        covariances = (self._all @ points).reshape(3, -1, 3).transpose(1, 2, 0)
        found = tiled(near)
        _update_rotations(found, tiled(covariances + 1e-14 * near))
        return untiled(found, len(points))

    def forces(self, rotations: Floats, points: Floats | None = None) -> Floats:
        """(n, 3) b, where the gradient is `matrix` X − b.

        Hinges grow as the edges round them have at `points`, so that they keep their angles.
        """
        columns = rotations.transpose(2, 0, 1)
        forces = self._all.T @ columns.reshape(-1, 3)
        if points is not None:
            growth = np.sqrt(groups.divide(self._sizes(points), self._rest_sizes, 1.0)) - 1
            forces += self._covariances[1].T @ (growth[:, None] * columns).reshape(-1, 3)
        return forces

    def rigid_springs(self, points: Floats, parts: Ints) -> list[DirectedSprings]:
        """They resist every step but a rigid motion of each of the (n,) `rigid_parts`."""
        facing = self._hinge_ends @ unit_vectors(vertex_normals(points, self._triangles))
        found = []
        for (rows, weights), directions in (
            (self._edges, self._edges.rows @ points),
            (self._hinges, facing),
        ):
            row_of, labels = arange(len(weights)).repeat(np.diff(rows.indptr)), parts[rows.indices]
            own = labels[rows.indptr[:-1]]
            inside = (own >= 0) & ~groups.present(row_of[labels != own[row_of]], len(own))
            along, stiffness = unit_vectors(directions[inside]), RIGID_STIFFNESS * weights[inside]
            found.append(DirectedSprings(rows[inside], along, 0 * stiffness, stiffness))
        return found

    def _sizes(self, points: Floats) -> Floats:
        rows, weights = self._edges
        vectors = rows @ points
        return abs(rows).T @ (weights * np.einsum("ki,ki->k", vectors, vectors))


def _edges_and_hinges(
    rest: Floats, triangles: Ints
) -> tuple[ShellRows, ShellRows, sparse.csr_array]:
    """The rows of both, and the matrix that has a 1 for each end of each hinge."""
    sides = triangles[:, [0, 1, 2, 1, 2, 0, 2, 0, 1]].reshape(-1, 3)  # two ends, and the apex
    areas = np.linalg.norm(normals(rest, triangles), axis=1).repeat(3) / 2
    along, across = (rest[sides[:, k]] - rest[sides[:, 0]] for k in (1, 2))
    squares = np.einsum("ki,ki->k", along, along)
    first, edge_of = distinct_rows(np.sort(sides[:, :2]))
    edges = sparse_rows(np.tile([1.0, -1.0], (len(first), 1)), sides[first, :2], len(rest))
    around = np.bincount(edge_of, areas)
    weights = np.clip(2 / 3 * around / squares[first], *EDGE_WEIGHTS)

    # A hinge sums the two triangles' derivatives across their edge, which cancel where it is flat.
    is_sound = 2 * areas > SLIVER * squares
    is_hinge = (np.bincount(edge_of) == 2) & (np.bincount(edge_of, is_sound) == 2)
    foot = np.einsum("ki,ki->k", across, along) / squares
    slopes = np.column_stack([foot - 1, -foot, np.ones(len(foot))])
    slopes *= groups.divide(squares, 2 * areas)[:, None]
    sums = incidence(edge_of, arange(len(sides)), (len(first), len(sides)))[is_hinge]
    hinges = sparse.csr_array(sums @ sparse_rows(slopes, sides, len(rest)))
    return ShellRows(edges, weights), ShellRows(hinges, 1 / around[is_hinge]), abs(edges[is_hinge])


@kernel
def _update_rotations(rotations: Floats4, covariances: Floats4) -> None:
    scratch = np.empty((2, 3, 3, rotations.shape[3]))
    for tile in range(len(rotations)):
        update_rotations(rotations[tile], covariances[tile], scratch)
