"""The linear solve of both ADMM and Newton: minimise a quadratic over the feasible set."""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices, Ints, arange, pair_keys
from ..linalg import Cholesky, NotDefinite
from ..runtime import memory
from ..runtime.progress import Progress
from .constraints import FeasibleSet
from .elements.mesh import RestMesh

# Constraint rows enter the matrix as penalty springs this many times stiffer than the mesh around
# them, which keeps it positive definite. The remaining violation is then projected away.
_ROW_STIFFNESS = 1e6
# A piece without pins can translate at no cost. A spring this weak on one vertex removes that null
# space, and as only steps are solved for, it moves no minimum.
_ANCHOR = 1e-6
# Raises any other zero eigenvalue (of pieces that only constraints fix) above rounding error.
_DAMPING = 1e-13


class System:
    """A matrix on the mesh's graph, with `block` unknowns per vertex, factored for many solves.

    Pinned vertices are eliminated from the pattern, so a mostly pinned mesh factors quickly.
    """

    def __init__(self, mesh: RestMesh, feasible: FeasibleSet, block: int) -> None:
        self.mesh, self.feasible, self.block = mesh, feasible, block
        graph, pinned = mesh.graph, feasible.pinned
        self._anchors = mesh.vertex_runs.starts[:-1][~mesh.vertex_runs.any(pinned)]
        self._diagonal: Indices = graph.diagonal
        # If the pattern is not the graph's: its entries as row × n + column, sorted; and the
        # index of each entry that it keeps, in the graph and in the pattern.
        self._keys: Ints | None = None
        self._sources = self._destinations = np.zeros(0, np.int64)
        self._cholesky: Cholesky | None = None
        # If not, `solve` still gives a descent direction, but no evidence of convergence.
        self.is_definite = True
        self._values = np.zeros((0, block, block))
        if pinned.any():
            self._extend(np.zeros(0, np.int64))

    def factor(
        self, values: Floats, progress: Progress, extra: sparse.sparray | None = None
    ) -> None:
        """Factor values (entries, block, block), plus any sparse matrix on the same unknowns.

        `values` may be overwritten.
        """
        if self.feasible.has_rows:
            springs = self._row_springs(values)
            extra = springs if extra is None else extra + springs
        if len(self.feasible.pins) or self.feasible.has_rows:
            self._values = values  # for `extension`
        if extra is not None:
            blocks = sparse.bsr_array(sparse.csr_array(extra), blocksize=values.shape[1:])
            rows = np.repeat(arange(self.mesh.n), np.diff(blocks.indptr))
            free = ~(self.feasible.pinned[rows] | self.feasible.pinned[blocks.indices])
            entries = self._locate(pair_keys(rows[free], blocks.indices[free], self.mesh.n))
        if self._keys is not None:
            values, on_graph = np.zeros((len(self._keys), self.block, self.block)), values
            values[self._destinations] = on_graph[self._sources]
        for k in range(self.block):
            values[self._diagonal, k, k] *= 1 + _DAMPING
            values[self._diagonal[self._anchors], k, k] *= 1 + _ANCHOR
        if extra is not None:
            values[entries] += blocks.data[free]
        self._cholesky = self._cholesky or self._analyse(progress)
        try:
            self._cholesky.factor_definite(values, progress)
            self.is_definite = True
        except NotDefinite:
            self.is_definite = False

    @property
    def is_factored(self) -> bool:
        """Whether `solve` can be called. An interrupted `factor` leaves no factor."""
        return self._cholesky is not None and self._cholesky.is_factored

    def solve(self, force: Floats) -> Floats:
        """The step (n, d) that minimises ½ xᵀ K x − force · x and keeps a feasible map feasible."""
        assert self._cholesky is not None
        force = self.feasible.project_direction(force).reshape(self.mesh.n * self.block, -1)
        return self.feasible.project_direction(self._cholesky.solve(force).reshape(self.mesh.n, -1))

    def extension(self, gap: Floats) -> Floats:
        """The step (n, d) of least xᵀ K x that moves the pins and constraints as `gap` does."""
        if not len(self._values) or not gap.any():
            return gap
        graph = self.mesh.graph
        matrix = sparse.bsr_array((self._values, graph.indices, graph.indptr))
        return gap - self.solve((matrix @ gap.reshape(matrix.shape[1], -1)).reshape(gap.shape))

    def _row_springs(self, values: Floats) -> sparse.sparray:
        rows, block = self.feasible.rows, self.feasible.block
        diagonal = np.repeat(values[self.mesh.graph.diagonal, 0, 0], block)
        stiffness = _ROW_STIFFNESS * (rows.multiply(rows) @ diagonal)
        springs = rows.T @ sparse.diags_array(stiffness) @ rows
        return sparse.kron(springs, sparse.eye_array(self.block // block), format="csr")

    def _locate(self, keys: Ints) -> Ints:
        """Where these entries lie in the pattern, which grows to hold them if it must."""
        if self._keys is not None:
            entries = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
            if (self._keys[entries] == keys).all():
                return entries
        self._extend(keys)
        return self._locate(keys)

    def _extend(self, keys: Ints) -> None:
        graph, pinned, n = self.mesh.graph, self.feasible.pinned, self.mesh.n
        eliminated = (pinned[graph.rows] | pinned[graph.indices]) & (graph.rows != graph.indices)
        self._sources = np.flatnonzero(~eliminated)
        graph_keys = pair_keys(graph.rows[self._sources], graph.indices[self._sources], n)
        self._keys = graph_keys if self._keys is None else self._keys
        self._destinations = arange(len(graph_keys))
        if len(keys):
            transposed = pair_keys(keys % n, keys // n, n)
            merged = np.sort(np.concatenate([self._keys, keys, transposed]), kind="stable")
            self._keys = merged[np.append(True, merged[1:] != merged[:-1])]
            self._destinations = np.searchsorted(self._keys, graph_keys)
        self._diagonal = np.searchsorted(self._keys, pair_keys(arange(n), arange(n), n))
        self._cholesky = None

    def _analyse(self, progress: Progress) -> Cholesky:
        graph, n = self.mesh.graph, self.mesh.n
        if self._keys is None:
            indptr, indices = graph.indptr, graph.indices
        else:
            indptr = np.searchsorted(self._keys, pair_keys(arange(n + 1), 0, n))
            indices = (self._keys % n).astype(np.int32)
        analysis = graph.symbolic_factorisation(indptr, indices, progress)
        memory.require(analysis.memory(self.block), f"solving for {n:,} vertices")
        return Cholesky(analysis, self.block)
