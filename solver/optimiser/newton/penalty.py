"""Penalty continuation: the quadratic penalty method (Nocedal and Wright, chapter 17).

Constraints are replaced by springs, which are stiffened in stages. The map only moves as far as
lowers its energy, so it never flips, and gets round bends and twists that block a straight path.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, arange
from ...geometry import groups
from ..elements.evaluation import step_limits
from ..elements.matrices import laplacian
from ..monitor import Monitor
from ..problem import Problem
from .descent import Newton, Term

# Relative to the mesh's own stiffness around a pin: from negligible to effectively rigid.
STIFFNESSES = 10.0 ** arange(-2, 11)
STEPS_PER_STAGE = 30
_STAGE_TOLERANCE = 1e-2
# With a penalty that stays soft, the shape converges in a few steps, and then barely moves.
TERM_TOLERANCE = 1e-3
# The remaining gap is closed in one step if this multiple of that step would flip nothing.
CLEARANCE = 2.0


class Springs(Term):
    """The penalty ½ stiffness Σ weight ‖row · W − target‖², over k rows.

    Rows (k, n) act on each coordinate, with targets (k, d). Rows (k, n d) act on W.ravel(), with
    targets (k, 1).
    """

    def __init__(
        self, rows: sparse.csr_array, targets: Floats, weights: Floats, pieces: Ints, count: int
    ) -> None:
        """`pieces` (k,) says to which of `count` pieces each row belongs."""
        self.stiffness = 1.0
        self._rows, self.targets, self._weights = rows, targets, weights
        self._pieces, self._count = pieces, count
        normal = rows.T @ sparse.diags_array(weights) @ rows
        self._matrix = sparse.kron(normal, sparse.eye_array(targets.shape[1]), format="csr")

    @classmethod
    def of_constraints(cls, problem: Problem) -> "Springs":
        """For a problem's pins and constraints, each as stiff as the mesh around it."""
        mesh, (rows, values) = problem.mesh, problem.feasible.as_rows()
        diagonal = laplacian(mesh, mesh.weights)[mesh.graph.diagonal].ravel()
        weights = rows.multiply(rows) @ np.repeat(diagonal, mesh.d)
        vertices = np.append(rows.indices, 0)[rows.indptr[:-1]] // mesh.d
        runs = mesh.vertex_runs
        return cls(rows, values[:, None], weights, runs.containing(vertices), len(runs))

    def evaluate(self, positions: Floats) -> tuple[Floats, Floats]:
        gaps = self._rows @ positions.reshape(self._rows.shape[1], -1) - self.targets
        forces = (self.stiffness * self._weights)[:, None] * gaps
        energy = groups.sums(self._pieces, (forces * gaps).sum(1) / 2, self._count)
        return energy, (self._rows.T @ forces).reshape(positions.shape)

    def hessian(self, positions: Floats) -> sparse.sparray:
        return self.stiffness * self._matrix


def penalty_continuation(
    newton: Newton,
    springs: Springs,
    stiffnesses: Sequence[float] | Floats,
    positions: Floats,
    tolerance: float,
    max_steps: int = STEPS_PER_STAGE,
) -> Iterator[Floats]:
    """The minimum at each stiffness in turn, each from the one before, until the monitor ends it.

    `springs` must be one of the terms of `newton`, and `positions` flip-free.
    """
    for stage, springs.stiffness in enumerate(stiffnesses):
        with newton.monitor.stage(stage / len(stiffnesses), (stage + 1) / len(stiffnesses)):
            newton.invalidate_factor()
            positions = newton.minimise(positions, tolerance, max_steps)
        yield positions
        if newton.monitor.ended:
            return


def reach_constraints(problem: Problem, start: Floats, monitor: Monitor) -> Floats:
    """A flip-free map: a feasible one if that can be reached, and otherwise the nearest found."""
    mesh, springs = problem.mesh, Springs.of_constraints(problem)
    newton = Newton(Problem.free(mesh, problem.dirichlet), monitor, springs)
    for positions in penalty_continuation(newton, springs, STIFFNESSES, start, _STAGE_TOLERANCE):
        feasible = problem.feasible.project(positions)
        if step_limits(mesh, positions, feasible - positions, CLEARANCE).min() >= CLEARANCE:
            return feasible
    return positions
