"""Minimising a convex, piecewise quadratic energy: a fixed matrix, plus springs along directions.

The Hessian of the springs that act at the start is factored. It preconditions nonlinear conjugate
gradients (Polak-Ribière) with an exact line search, which finds the springs that act at the end.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Floats1, Floats2, Floats3, Ints1, arange, pair_keys
from ...linalg.analysis import Analysis
from ...linalg.cholesky import Cholesky
from ...runtime import memory
from ...runtime.kernels import kernel
from ...runtime.progress import Progress

CG_STEPS = LINE_SEARCH_STEPS = 6


class DirectedSprings(NamedTuple):
    """The energy ½ Σ stiffness min(gap + direction · (row X), slack)², of a step X (n, 3)."""

    rows: sparse.csr_array  # (k, n)
    directions: Floats  # (k, 3)
    gaps: Floats  # (k,)
    stiffness: Floats  # (k,)
    slack: Floats | float = np.inf  # 0 for a spring that only pushes

    @classmethod
    def joined(cls, parts: list["DirectedSprings"]) -> "DirectedSprings":
        """All of them, as one set."""
        rows, directions, gaps, stiffness, _ = zip(*parts, strict=True)
        slack = [np.broadcast_to(each.slack, each.gaps.shape) for each in parts]
        arrays = map(np.concatenate, (directions, gaps, stiffness, slack))
        return cls(sparse.csr_array(sparse.vstack(rows, format="csr")), *arrays)


class PiecewiseQuadratic:
    """½ tr(XᵀAX) + gradient · X + springs, for one (n, n) matrix A and any gradient and springs."""

    def __init__(self, matrix: sparse.csr_array, pattern: sparse.csr_array, progress: Progress):
        """The symmetric `pattern` has A's entries, and each pair of vertices in a spring's row."""
        self._matrix, self._progress, count = matrix, progress, matrix.shape[0]
        pattern = pattern.sorted_indices()
        self._starts, self._columns = (
            a.astype(np.int64) for a in (pattern.indptr, pattern.indices)
        )
        keys = pair_keys(arange(count).repeat(np.diff(self._starts)), self._columns, count)
        entries = sparse.coo_array(matrix)
        self._values = np.zeros((len(keys), 3, 3))
        found = np.searchsorted(keys, pair_keys(entries.row, entries.col, count))
        self._values[found] = entries.data[:, None, None] * np.eye(3)
        analysis = Analysis(self._starts, self._columns.astype(np.int32), progress)
        memory.require(analysis.memory(3), f"fitting {count:,} vertices")
        self._cholesky = Cholesky(analysis, 3)

    def minimise(self, gradient: Floats, springs: DirectedSprings, tolerance: float) -> Floats:
        """The step (n, 3). It is done once no coordinate changes by more than `tolerance`."""
        rows, directions, gaps, stiffness, slack = springs
        values, acting = self._values.copy(), stiffness * (gaps < slack)
        csr = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
        _add_springs(*csr, directions, acting, self._starts, self._columns, values)
        self._cholesky.factor_definite(values, self._progress)

        step, search, last = np.zeros_like(gradient), np.zeros_like(gradient), None
        for _ in range(CG_STEPS):
            forces = stiffness * np.minimum(gaps, slack)
            residual = gradient + rows.T @ (forces[:, None] * directions)
            descent = -self._cholesky.solve(residual.ravel()).reshape(-1, 3)
            if (slope := (descent * residual).sum()) >= 0:
                break
            if last is not None:
                search *= max((slope - (descent * last[0]).sum()) / last[1], 0)
            search, last = search + descent, (residual, slope)
            product, rates = self._matrix @ search, np.einsum("ki,ki->k", rows @ search, directions)
            linear, quadratic = stiffness * rates * gaps, stiffness * rates**2
            length, own = 1.0, ((gradient * search).sum(), (product * search).sum())
            for _ in range(LINE_SEARCH_STEPS):
                acts = gaps + length * rates < slack
                length = -(own[0] + (linear * acts).sum()) / (own[1] + (quadratic * acts).sum())
            step += length * search
            gradient, gaps = gradient + length * product, gaps + length * rates
            if abs(length) * np.abs(search).max() < tolerance:
                break
        return step


@kernel
def _add_springs(
    row_starts: Ints1,
    vertices: Ints1,
    factors: Floats1,
    directions: Floats2,
    stiffness: Floats1,
    starts: Ints1,
    columns: Ints1,
    values: Floats3,
) -> None:
    """Add each spring's Hessian to the blocks of a CSR matrix."""
    for row in range(len(stiffness)):
        if stiffness[row] == 0:
            continue
        for a in range(row_starts[row], row_starts[row + 1]):
            for b in range(row_starts[row], row_starts[row + 1]):
                entry = starts[vertices[a]]
                while columns[entry] != vertices[b]:
                    entry += 1
                weight = stiffness[row] * factors[a] * factors[b]
                for i in range(3):
                    for j in range(3):
                        values[entry, i, j] += weight * directions[row, i] * directions[row, j]
