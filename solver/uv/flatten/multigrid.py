"""Newton descent with a multigrid V-cycle in place of the Cholesky factor.

After refinement, the error that is left is mostly local. Block Gauss-Seidel on the Hessian removes
that, and the coarser level's factor, or its own cycle, removes the rest.
See Briggs, Henson and McCormick, A Multigrid Tutorial (2000). The coarse matrix is that of
the decimated mesh, not the Galerkin product, and the cycle is symmetric and positive definite with
any such matrix, as L-BFGS needs.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Compact1, Compact2, Floats, Floats1, Floats2, Floats3, Ints, Ints1
from ...geometry.plane import as_complex
from ...linalg import simd
from ...optimiser.monitor import Monitor
from ...optimiser.newton.descent import MAX_STEPS, TOLERANCE, Newton
from ...optimiser.problem import Problem
from ...runtime import threads
from ...runtime.kernels import kernel
from .decimate import ProgressiveMesh

# Sweeps before the coarse correction, and after it.
_SWEEPS = 2
# Slivers and high distortion slow the cycle down. A Cholesky factor takes over when the steps so
# far have cost about as much as it would: this many times √n, since nested dissection takes n^1.5
# operations and a step takes n. A new Hessian counts as several steps.
_FACTOR_COST, _HESSIAN_COST = 0.12, 4
# It also takes over once this many Hessians have each given a single, short step.
_MAX_STALLS = 3
# Keeps the fit of a one-ring that lies on a line from extrapolating without bound.
_REGULARISATION = 1e-6


@kernel
def _fit_weights(
    pairs: Compact2, starts: Ints1, one_rings: Compact1, weights: Floats1, uv: Floats2
) -> None:
    """Weights that interpolate each removed vertex from its one-ring, by moving least squares.

    They reproduce affine functions of `uv`, so the coarse level can rotate a part rigidly.
    """
    for k in range(len(pairs)):
        v, first, stop = pairs[k, 0], starts[k], starts[k + 1]
        weights[stop - 1] = 0.0
        if one_rings[first] == one_rings[stop - 1]:
            stop -= 1
        total = x = y = xx = xy = yy = 0.0
        for i in range(first, stop):
            dx, dy = uv[one_rings[i], 0] - uv[v, 0], uv[one_rings[i], 1] - uv[v, 1]
            weights[i] = w = 1 / (dx * dx + dy * dy)
            total, x, y = total + w, x + w * dx, y + w * dy
            xx, xy, yy = xx + w * dx * dx, xy + w * dx * dy, yy + w * dy * dy
        xx, yy = xx + _REGULARISATION, yy + _REGULARISATION
        scale = 1 / (xx * yy - xy * xy)
        slope_x, slope_y = scale * (xy * y - yy * x), scale * (xy * x - xx * y)
        scale = 1 / (total + slope_x * x + slope_y * y)
        for i in range(first, stop):
            dx, dy = uv[one_rings[i], 0] - uv[v, 0], uv[one_rings[i], 1] - uv[v, 1]
            weights[i] *= scale * (1 + slope_x * dx + slope_y * dy)


@kernel
def _transfer(
    pairs: Compact2,
    starts: Ints1,
    one_rings: Compact1,
    weights: Floats1,
    restricts: bool,
    field: Floats2,
) -> None:
    """Prolong a field to the removed vertices; or restrict it to the kept ones, the transpose."""
    count = len(pairs)
    pairs, starts, one_rings = simd.pointers((pairs, starts, one_rings))
    weights, field = simd.pointers((weights, field))
    for step in range(count):
        k = step if restricts else count - 1 - step
        v = pairs[2 * k]
        if restricts:
            x, y = field[2 * v], field[2 * v + 1]
            for i in range(starts[k], starts[k + 1]):
                field[2 * one_rings[i]] += weights[i] * x
                field[2 * one_rings[i] + 1] += weights[i] * y
        else:
            x = y = 0.0
            for i in range(starts[k], starts[k + 1]):
                x += weights[i] * field[2 * one_rings[i]]
                y += weights[i] * field[2 * one_rings[i] + 1]
            field[2 * v], field[2 * v + 1] = x, y


@kernel
def _relax(
    start: int,
    stop: int,
    indptr: Ints1,
    indices: Compact1,
    diagonal: Compact1,
    values: Floats3,
    force: Floats2,
    sweeps: int,
    step: Floats2,
    residual: Floats2,
) -> None:
    """Gauss-Seidel on a range of vertices, backwards if `sweeps` is negative.

    With no sweeps, it leaves `step` alone, and only then writes `residual`.
    """
    indptr, indices, diagonal, values = simd.pointers((indptr, indices, diagonal, values))
    force, step, residual = simd.pointers((force, step, residual))
    for _ in range(max(abs(sweeps), 1)):
        for k in range(start, stop):
            v = start + stop - 1 - k if sweeps < 0 else k
            x, y = force[2 * v], force[2 * v + 1]
            for entry in range(indptr[v], indptr[v + 1]):
                dx, dy = step[2 * indices[entry]], step[2 * indices[entry] + 1]
                x -= values[4 * entry] * dx + values[4 * entry + 1] * dy
                y -= values[4 * entry + 2] * dx + values[4 * entry + 3] * dy
            if not sweeps:
                residual[2 * v], residual[2 * v + 1] = x, y
                continue
            first = 4 * diagonal[v]
            xx, xy, yy = values[first], values[first + 1], values[first + 3]
            scale = 1 / (xx * yy - xy * xy)
            step[2 * v] += scale * (yy * x - xy * y)
            step[2 * v + 1] += scale * (xx * y - xy * x)


class CoarseLevel(NamedTuple):
    """A decimated mesh whose map has been minimised."""

    vertices: Ints  # the index of each in the finer mesh
    collapses: ProgressiveMesh
    newton: Newton
    uv: Floats


class MultigridNewton(Newton):
    """For a planar map without pins, which has been refined from a coarse level."""

    def __init__(self, problem: Problem, monitor: Monitor, coarse: CoarseLevel) -> None:
        super().__init__(problem, monitor)
        self._coarse: CoarseLevel | None = coarse  # None once the Cholesky factor has taken over
        self._rounds = [  # the collapses, with the weights of their one-rings
            [(*batch, np.empty(len(batch.one_rings))) for batch in batches]
            for batches in coarse.collapses
        ]
        self._hessian = np.empty((0, 2, 2))
        self._cycles: list[int] = []  # how many have been run on each Hessian

    def minimise(
        self, positions: Floats, tolerance: float = TOLERANCE, max_steps: int = MAX_STEPS
    ) -> Floats:
        positions = super().minimise(positions, tolerance, max_steps)
        if self._coarse is not None and self.monitor.is_unconverged and not self.monitor.ended:
            self._stop_multigrid()
            self.invalidate_factor()
            positions = super().minimise(positions, tolerance, max_steps)
        return positions

    def _stop_multigrid(self) -> None:
        self._coarse, self._rounds, self._hessian = None, [], np.empty((0, 2, 2))

    def _is_mostly_inactive(self, active: Bools) -> bool:
        return self._coarse is None and super()._is_mostly_inactive(active)

    def _factor(self, values: Floats, positions: Floats) -> None:
        if self._coarse is not None:
            if self._is_cheaper() and self._prepare_cycle(self._coarse, positions):
                self._hessian = values
                self._cycles.append(0)
                return
            self._stop_multigrid()
        super()._factor(values, positions)

    def _is_cheaper(self) -> bool:
        cost = sum(self._cycles) + _HESSIAN_COST * len(self._cycles)
        is_stalled = self._cycles.count(1) >= _MAX_STALLS
        return cost < _FACTOR_COST * sqrt(self.problem.mesh.n) and not is_stalled

    def _prepare_cycle(self, coarse: CoarseLevel, positions: Floats) -> bool:
        """Fit the prolongation to this map. Returns whether the coarse matrix is definite."""
        if not coarse.newton.has_recent_factor:
            coarse.newton.factor(coarse.uv)
        batches = [batch for batches in self._rounds for batch in batches]
        threads.parallel_calls(_fit_weights, batches, positions)
        return coarse.newton.system.is_definite

    def precondition(self, force: Floats) -> Floats:
        if self._coarse is not None:
            step = self._cycle(self._coarse, force)
            work = self.problem.mesh.vertex_runs.dot(force, step)
            if ((work >= 0) & (work < np.inf)).all():
                return step
            # Rounding has made a block singular, as on an extreme sliver.
            self.system.factor(self._hessian, self.monitor.progress)
            self._stop_multigrid()
        return super().precondition(force)

    def _cycle(self, coarse: CoarseLevel, force: Floats) -> Floats:
        self.monitor.progress.check()
        self._cycles[-1] += 1
        graph, colours = self.problem.mesh.graph, self.problem.mesh.vertex_ranges
        system = graph.indptr, graph.indices, graph.diagonal, self._hessian, force
        step, field = np.zeros_like(force), np.empty_like(force)
        for ranges in colours:
            threads.parallel_calls(_relax, ranges, *system, _SWEEPS, step, field)
        threads.parallel_for(_relax, len(force), *system, 0, step, field)
        for batches in self._rounds:
            threads.parallel_calls(_transfer, batches, True, field)
        correction = coarse.newton.precondition(field.take(coarse.vertices, axis=0))
        as_complex(field)[coarse.vertices] = as_complex(correction)
        for batches in reversed(self._rounds):
            threads.parallel_calls(_transfer, batches, False, field)
        step += field
        for ranges in reversed(colours):
            threads.parallel_calls(_relax, ranges, *system, -_SWEEPS, step, field)
        return step
