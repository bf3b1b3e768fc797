"""A caller's problem in the optimiser's numbering, and its `Result` in the caller's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import Compact2, Floats, Ints
from ..defaults import ENERGIES
from ..errors import InputError
from ..result import Result, Status
from . import checks
from .admm.iteration import Admm
from .admm.paper import Paper
from .constraints import Constraints, FeasibleSet
from .elements import rest
from .elements.graph import Numbering
from .elements.mesh import RestMesh, padded
from .monitor import Monitor
from .problem import Problem


class RenumberedProblem:
    """Elements, pins and constraints, renumbered. Vertices in no element are left out."""

    def __init__(
        self,
        count: int,
        elements: Compact2,
        energy: str,
        pins: ArrayLike | None,
        constraints: Constraints | None,
        used: Ints | None = None,
    ) -> None:
        """`count` is the number of vertices. `used` lists the elements to keep; by default, all."""
        checks.choice("energy", energy, ENERGIES)
        checks.instance("constraints", constraints, Constraints, optional=True)
        self.dirichlet = energy == "symmetric_dirichlet"
        self.d, self._element_count = elements.shape[1] - 1, len(elements)
        self.numbering = Numbering.of(elements if used is None else elements[used], count)
        self.vertices, self.rank = self.numbering.vertices, self.numbering.rank
        order = self.numbering.elements
        self.order = order if used is None else used[order]  # the caller's index of each element
        self.elements = self.rank.take(elements.take(self.order, axis=0))
        self.pins = checks.pins(pins, count)
        self._targets = np.zeros((len(self.pins), self.d))
        self._pin_rows = np.unique(self.pins, return_index=True)[1]
        self._pin_rows = self._pin_rows[self.rank[self.pins[self._pin_rows]] >= 0]
        matrix, self._values = sparse.csr_array((0, count)), np.zeros((0, self.d))
        if constraints is not None:
            matrix = _matrix(constraints.matrix, count, self.d)
        block = matrix.shape[1] // count
        isolated = matrix.indices[self.rank[matrix.indices // block] < 0] // block
        if len(isolated):
            raise InputError(f"a constraint involves vertex {isolated[0]}, which is in no element")
        columns = self.rank[matrix.indices // block] * block + matrix.indices % block
        shape = matrix.shape[0], len(self.vertices) * block
        matrix = sparse.csr_array((matrix.data, columns, matrix.indptr), shape)
        pinned = self.rank[self.pins[self._pin_rows]].astype(np.int64)
        targets = self._targets[self._pin_rows]
        self._feasible = FeasibleSet(pinned, targets, matrix, self._values, block)
        self._initial_values = None if constraints is None else constraints.values

    def mesh(self, inverses: Floats, measures: Floats, weights: ArrayLike | None) -> RestMesh:
        """From rest shapes in the new order, and the caller's weights in the old."""
        self.is_weighted = weights is not None
        if weights is not None:
            measures = measures * self.per_element("weights", weights)
        self._weights = measures / measures.sum()
        return RestMesh.of(self.elements, inverses, self._weights, self.numbering.pieces)

    def per_element(self, name: str, value: ArrayLike, *, zero: bool = False) -> Floats:
        """A caller's number for each element, checked, in the new order."""
        return checks.positive(name, value, self._element_count, zero=zero)[self.order]

    def feasible(self, targets: ArrayLike | None, values: ArrayLike | None = None) -> FeasibleSet:
        """With the pins at these targets, and the constraints at these values or their last."""
        self._targets = checks.targets(targets, self.pins, self.d)
        values = self._initial_values if values is None else values
        if values is not None:
            rows, columns = self._feasible.matrix.shape[0], self.d // self._feasible.block
            shapes = [(rows,), (rows, 1)] if columns == 1 else [(rows, columns)]
            self._values = checks.numbers("the constraint values", values, *shapes)
            self._values, self._initial_values = self._values.reshape(rows, columns), None
        return self._feasible.with_targets(self._targets[self._pin_rows], self._values)

    def problem(self, mesh: RestMesh, feasible: FeasibleSet) -> Problem:
        """Pieces that a constraint couples can only be solved as one."""
        matrix = feasible.matrix
        pieces = mesh.vertex_runs.containing(matrix.indices // feasible.block)
        firsts = np.repeat(matrix.indptr[:-1], np.diff(matrix.indptr))
        coupled = (pieces != pieces[firsts]).any()
        return Problem(mesh.as_one_piece() if coupled else mesh, self.dirichlet, feasible)

    def admm(
        self, problem: Problem, start: Floats, monitor: Monitor, *, expect_flips: bool = False
    ) -> Admm:
        """The paper's algorithm, with the caller's options.

        The proximal term keeps a flipped element flipped, so it is omitted if flips are expected.
        """
        options, variant = monitor.options, Paper(self.dirichlet, monitor.options.rescale)
        if options.penalty is not None:
            variant.penalty = padded(self.per_element("penalty", options.penalty))
        if options.proximal is not None:
            variant.proximal = padded(self.per_element("proximal", options.proximal, zero=True))
        elif expect_flips or problem.flipped(start).any():
            variant.proximal = np.zeros(1)
        return Admm(problem, monitor, variant, start)

    def result(self, problem: Problem, found: Floats, monitor: Monitor, others: Floats) -> Result:
        """`others` (n, d) gives the positions of the vertices in no element."""
        positions = others.copy()
        positions[self.pins] = self._targets
        positions[self.vertices] = found
        evaluation = problem.evaluate(found, strictly=True)
        flipped = np.sort(self.order[evaluation.flipped])
        status = monitor.status
        if len(flipped) and monitor.ended != Status.MAX_ITERATIONS:
            status = Status.INFEASIBLE
        energy = np.inf
        if not len(flipped):  # by the caller's own weights, not those that `RestMesh` has floored
            densities = evaluation.energy / problem.mesh.weights[: problem.mesh.m]
            energy = float((densities * self._weights).sum() / problem.isometry_density)
        return Result(positions, status, energy, monitor.iterations, flipped, monitor.history)


def renumbered_solid(
    points: Floats,
    elements: Compact2,
    energy: str,
    pins: ArrayLike | None = None,
    constraints: Constraints | None = None,
    weights: ArrayLike | None = None,
) -> tuple[RenumberedProblem, RestMesh]:
    """For triangles in the plane or tetrahedra. Those with no area or volume are left out."""
    inverses, measures = rest.of_solid(points, elements)
    if not measures.any():
        raise InputError(f"no element has any {'area' if points.shape[1] == 2 else 'volume'}")
    used = np.flatnonzero(measures)
    renumbered = RenumberedProblem(len(points), elements, energy, pins, constraints, used)
    order = renumbered.order
    return renumbered, renumbered.mesh(inverses[order], measures[order], weights)


def _matrix(value: Any, count: int, d: int) -> sparse.csr_array:
    """A constraint matrix, with one column for each vertex or for each coordinate."""
    if not sparse.issparse(value):
        value = checks.numbers("the constraint matrix", value, (None, count), (None, count * d))
    array = sparse.csr_array(value, dtype=np.float64, copy=True)
    if array.shape[-1] not in (count, count * d):
        raise InputError(
            f"the constraint matrix must have {count} or {count * d} columns, not {array.shape[-1]}"
        )
    if not np.isfinite(array.data).all():
        raise InputError("the constraint matrix must be finite")
    array.sum_duplicates()
    array.eliminate_zeros()
    return array
