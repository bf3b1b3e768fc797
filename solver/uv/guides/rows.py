"""Rows of linear equality constraints on a map of n vertices. Points are complex here: u + iv."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from ...arrays import Bools, Floats, Ints, arange
from ...geometry.components import components
from ...geometry.plane import as_real
from ...optimiser.constraints import Constraints
from .kinds import GuideKind

# Tikhonov damping of Aᵀ A, so that it factors. Iterative refinement then removes the bias.
_DAMPING = 1e-10
_REFINEMENTS = 4


@dataclass(frozen=True)
class ConstraintRows:
    """k constraints, `matrix @ uv.ravel() == values`, and the kind of guide behind each."""

    matrix: sparse.csr_array  # (k, 2 n)
    values: Floats  # (k,)
    kinds: Ints  # (k,)

    @classmethod
    def along(
        cls,
        kind: GuideKind,
        n: int,
        direction: ArrayLike,
        vertices: Ints,
        weights: ArrayLike,
        values: ArrayLike = 0.0,
    ) -> "ConstraintRows":
        """Set each weighted sum of vertices (k, j), measured along a direction (k,), to a value."""
        k, j = vertices.shape
        entries = np.broadcast_to(np.reshape(direction, (-1, 1)) * np.asarray(weights), (k, j))
        columns = 2 * vertices.reshape(-1, 1) + [0, 1]
        indices = np.repeat(arange(k), 2 * j), columns.ravel()
        coefficients = as_real(entries.ravel().astype(complex)).ravel()
        matrix = sparse.csr_array((coefficients, indices), (k, 2 * n))
        matrix.eliminate_zeros()
        return cls(matrix, np.broadcast_to(np.asarray(values, float), k), np.full(k, int(kind)))

    @classmethod
    def stacked(cls, parts: Sequence["ConstraintRows"]) -> "ConstraintRows":
        """The rows of all these, concatenated."""
        matrix = sparse.csr_array(sparse.vstack([part.matrix for part in parts]))
        values = np.concatenate([part.values for part in parts])
        return cls(matrix, values, np.concatenate([part.kinds for part in parts]))

    @property
    def constraints(self) -> Constraints | None:
        """For the optimiser; None if there are no rows."""
        return Constraints(self.matrix, self.values) if len(self.values) else None

    def only(self, rows: Bools) -> "ConstraintRows":
        """These rows (k,) alone."""
        matrix = self.matrix[np.flatnonzero(rows)]
        return ConstraintRows(matrix, self.values[rows], self.kinds[rows])

    def involving(self, vertices: Bools) -> Bools:
        """(k,) the rows that involve any of these vertices (n,)."""
        return abs(self.matrix) @ np.repeat(vertices, 2).astype(float) > 0

    def vertices(self) -> Bools:
        """(n,) the vertices that the rows involve."""
        involved = np.zeros(self.matrix.shape[1] // 2, dtype=bool)
        involved[self.matrix.indices // 2] = True
        return involved

    def component_labels(self, pinned: Bools) -> Ints:
        """(k,) each row's connected component, where rows are linked by unpinned coordinates."""
        k, entries = len(self.values), self.matrix.tocoo()
        free = ~pinned[entries.col // 2]
        return components(sum(entries.shape), entries.row[free], k + entries.col[free])[1][:k]


class Projection:
    """The least change to the unpinned vertices that satisfies the rows, in least squares.

    Unlike the optimiser's `FeasibleSet.project`, this solves with Aᵀ A, not A Aᵀ. That leaves the
    rounding in the null space of A, so the residual is exact even where the rows are inconsistent.
    """

    def __init__(self, rows: ConstraintRows, pinned: Bools) -> None:
        self._matrix = rows.matrix
        self._moving = np.flatnonzero(np.repeat(rows.vertices() & ~pinned, 2))
        self._free = rows.matrix[:, self._moving]
        normal = self._free.T @ self._free + _DAMPING * sparse.eye_array(len(self._moving))
        self._factor = splu(sparse.csc_matrix(normal), "MMD_AT_PLUS_A", 0.0)

    def __call__(self, coordinates: Floats, values: Floats | float) -> Floats:
        """Project one raveled map (2 n,), or several as columns."""
        coordinates = coordinates.copy()
        for _ in range(_REFINEMENTS):
            residual = values - self._matrix @ coordinates
            coordinates[self._moving] += self._factor.solve(self._free.T @ residual)
        return coordinates
