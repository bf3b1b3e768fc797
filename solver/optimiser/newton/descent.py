"""Projected Newton descent with L-BFGS, on maps that stay flip-free.

The projected Hessian (Smith, de Goes and Kim 2019) is costly to factor, so it serves for several
steps as the initial Hessian of L-BFGS, which also recovers the curvature that projection removed.
Armijo backtracking starts short of the maximum flip-free step (Smith and Schaefer 2015). Pieces
share the arrays and the factor, but each has its own step length, memory and stopping test.

The stopping rule. Let E be a piece's energy before a step, terms included, E₀ that of an isometry,
and g·p the slope along the search direction. The piece stops after the step if both −g·p and the
decrease over its last two steps are at most tolerance × scale × excess, where

    excess = |E − E₀| + 1e-4 E₀
    scale  = clamp(max(m / 8000, k / 20), 0.1, 1)³ × clamp((k / 150)⁴, 1, 10)

for m elements in all pieces together, and k earlier steps in this call. A piece also stops if it is
isometric, E ≤ (1 + 1e-11) E₀; if −g·p ≤ 2e-13 E₀; or if the line search fails on a fresh factor.
With `patience`, it stops as well once so many steps together gain no more than that bound.
The solve is unconverged if a piece that is not isometric stops with −g·p > 10 × tolerance × excess
or on a factor that is not positive definite, or if the steps or the time run out first.
"""

from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats
from ..elements.evaluation import step_limits
from ..elements.matrices import hessian
from ..monitor import Monitor, fraction_done
from ..problem import Problem
from ..system import System
from .gauss_seidel import gauss_seidel

# The constants of the stopping rule, which the module's docstring states.
TOLERANCE = 1e-4
MAX_STEPS = 500
_EXCESS_FLOOR = 1e-4  # less distortion cannot be seen, so it needs no relative accuracy
_ISOMETRIC = 1e-11
_ROUNDING = 1e-13  # a smaller relative change in the energy is rounding error
_SMALL_MESH = 8000  # elements
_FEW_STEPS, _MANY_STEPS = 20, 150
_MAX_TOLERANCE_SCALE = 10.0

# A step goes at most this fraction of the way to the first degenerate element.
_STEP_FRACTION = 0.8
_SUFFICIENT_DECREASE = 1e-4  # in Armijo's condition
_MAX_HALVINGS = 30
_LBFGS_MEMORY = 6  # steps
# A map within this fraction of its size of the last call's result counts as the same map.
_UNMOVED = 1e-10
# By dimension: about twice what a factorisation costs, counted in steps.
_STEPS_PER_FACTOR = {2: 10, 3: 20}
_RECENT_STEPS = 3
# A step length under this shows that the factor no longer approximates the Hessian.
_SHORT_STEP = 0.3


class Term(ABC):
    """An energy term that is minimised with the distortion, in the units of `RestMesh.weights`."""

    is_separable = False  # whether it has `subset`

    @abstractmethod
    def evaluate(self, positions: Floats) -> tuple[Floats, Floats]:
        """Its energy on each piece, which may be inf, and its gradient (n, d)."""

    @abstractmethod
    def hessian(self, positions: Floats) -> sparse.sparray:
        """A positive semidefinite (n d, n d) matrix on positions.ravel(), of any pattern."""

    def limit(self, positions: Floats, direction: Floats, steps: Floats) -> Floats:
        """Each piece's step along a direction (n, d), shortened to what the term allows."""
        return steps

    def subset(self, problem: Problem, vertices: Bools) -> "Term":
        """The term on the `problem` of some pieces alone, which have these vertices (n,)."""
        raise NotImplementedError


class _Iterate(NamedTuple):
    positions: Floats
    distortion: Floats  # each piece's distortion energy
    energy: Floats  # the same, plus the terms
    gradient: Floats


class Newton:
    """Lowers the energy of a feasible, flip-free map. Keeps its factor from call to call."""

    def __init__(self, problem: Problem, monitor: Monitor, *terms: Term, patience: int = 0) -> None:
        self.problem, self.monitor, self.terms, self._patience = problem, monitor, terms, patience
        self.system = System(problem.mesh, problem.feasible, problem.mesh.d)
        self._pairs: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=_LBFGS_MEMORY)
        self._steps_left = 0
        self._last_call: tuple[Floats, Floats] | None = None

    def factor(self, positions: Floats) -> None:
        """Factor the Hessian at a flip-free map, and clear the L-BFGS memory."""
        self.invalidate_factor()  # in case this is interrupted
        self._factor(hessian(self.problem.mesh, positions, self.problem.dirichlet), positions)
        self._pairs.clear()
        self._steps_left = _STEPS_PER_FACTOR[self.problem.mesh.d]

    def _factor(self, values: Floats, positions: Floats) -> None:
        """Prepare for `precondition`, given the distortion's Hessian at these positions."""
        matrices = [term.hessian(positions) for term in self.terms]
        extra = sum(matrices[1:], matrices[0]) if matrices else None
        self.system.factor(values, self.monitor.progress, extra)

    def precondition(self, force: Floats) -> Floats:
        """The inverse of the Hessian that was last factored, applied to a force (n, d)."""
        return self.system.solve(force)

    @property
    def has_recent_factor(self) -> bool:
        """Whether the Hessian was factored in the last few steps, and none of them was short."""
        return self._steps_left >= _STEPS_PER_FACTOR[self.problem.mesh.d] - _RECENT_STEPS

    def invalidate_factor(self) -> None:
        """Make the next step factor afresh."""
        self._steps_left = 0

    def minimise(
        self, positions: Floats, tolerance: float = TOLERANCE, max_steps: int = MAX_STEPS
    ) -> Floats:
        """Descend until every piece meets the stopping rule, or the monitor ends the solve.

        Sets `monitor.is_unconverged`. Pieces of infinite energy are left as they are.
        """
        problem, monitor = self.problem, self.monitor
        runs, isometry_energies = problem.mesh.vertex_runs, problem.isometry_energies
        current = self._evaluate(positions)
        active = np.isfinite(current.energy)
        if active.all():
            monitor.stop_if_acceptable(problem.distortion(current.distortion))
        last_decrease = self._resume(positions)
        worst_error, steps, stalled = 0.0, 0, False
        decreases: deque[Floats] = deque(maxlen=self._patience)
        while active.any() and not monitor.ended and steps < max_steps:
            if self._is_mostly_inactive(active):
                left = max_steps - steps
                positions = self.minimise_pieces(current.positions, active, tolerance, left)
                monitor.is_unconverged |= stalled
                return positions
            is_fresh = self._steps_left <= 0
            if is_fresh:
                current = self._smoothed(current)
                self.factor(current.positions)
            direction = self._direction(current.gradient)
            slope = runs.dot(current.gradient, direction)
            excess = np.abs(current.energy - isometry_energies) + _EXCESS_FLOOR * isometry_energies
            threshold = tolerance * self._tolerance_scale(steps) * excess
            was_active = active.copy()
            isometric = current.energy <= (1 + _ISOMETRIC) * isometry_energies
            active &= (-slope > 2 * _ROUNDING * isometry_energies) & ~isometric
            after, lengths = self._line_search(current, direction, slope, active)
            decrease = current.energy - after.energy
            self._store_pair(current, after)
            error = np.maximum(decrease + last_decrease, -slope) / threshold
            # A piece that cannot move on a fresh factor is at the limit of the arithmetic.
            active &= (error > 1) & ((lengths > 0) | (not is_fresh))
            decreases.append(decrease)
            if 0 < self._patience == len(decreases):
                active &= sum(decreases) > threshold
            near_minimum = -slope <= _MAX_TOLERANCE_SCALE * tolerance * excess
            converged = isometric | (near_minimum & self.system.is_definite)
            stalled |= bool((was_active & ~active & ~converged).any())
            current, last_decrease, steps = after, decrease, steps + 1
            self._steps_left -= 1
            if decrease[lengths < _SHORT_STEP].sum() >= decrease.sum() / 2 and active.any():
                self.invalidate_factor()
            mean_error = float(np.mean(-slope / threshold))
            worst_error = max(worst_error, mean_error)
            done = fraction_done(worst_error, mean_error, 1.0)
            monitor.step(done, problem.distortion(current.distortion), 0)
        if steps and not active.any():
            monitor.finished_in_time()
        monitor.is_unconverged = stalled or bool(active.any())
        self._last_call = current.positions, last_decrease
        return current.positions

    def _resume(self, positions: Floats) -> Floats:
        """The last decreases, if a timed solve resumes here; otherwise clear the L-BFGS memory."""
        if self._last_call and self.monitor.is_timed:
            before, decreases = self._last_call
            if np.abs(positions - before).max() <= _UNMOVED * np.ptp(before):
                return decreases
        self._pairs.clear()
        return np.full(len(self.problem.mesh.vertex_runs), np.inf)

    def _tolerance_scale(self, steps: int) -> float:
        """The factor on the tolerance after this many steps: accuracy depends on what it costs.

        The first steps on a small mesh take no noticeable time, so they get up to three more
        digits. A descent that is still going after hundreds of steps gets one digit less.
        """
        cost = max(self.problem.mesh.m / _SMALL_MESH, steps / _FEW_STEPS, 0.1)
        return min(cost, 1) ** 3 * min(max(steps / _MANY_STEPS, 1) ** 4, _MAX_TOLERANCE_SCALE)

    def _evaluate(self, positions: Floats) -> _Iterate:
        evaluation = self.problem.evaluate(positions)
        distortion = self.problem.mesh.element_runs.sum(evaluation.energy)
        energy, gradient = distortion, evaluation.gradient
        for value, derivative in (term.evaluate(positions) for term in self.terms):
            energy, gradient = energy + value, gradient + derivative
        return _Iterate(positions, distortion, energy, gradient)

    def _smoothed(self, current: _Iterate) -> _Iterate:
        """The iterate after Gauss-Seidel sweeps, on the pieces whose energy they lower.

        Slivers weigh too little to affect the quadratic model, yet they limit its steps. The sweeps
        restore their shape, for much less than a factorisation costs.
        """
        problem, runs = self.problem, self.problem.mesh.vertex_runs
        if problem.mesh.d == 3 or self.terms:
            return current
        fixed = problem.feasible.constrained
        uv = gauss_seidel(problem.mesh, current.positions, problem.dirichlet, fixed)
        trial = self._evaluate(uv)
        better = trial.energy < current.energy
        if better.all():
            return trial
        return self._evaluate(np.where(runs.broadcast(better)[:, None], uv, current.positions))

    def _direction(self, gradient: Floats) -> Floats:
        """The L-BFGS two-loop recursion (Nocedal and Wright, algorithm 7.4), in their symbols."""
        runs = self.problem.mesh.vertex_runs
        direction, α = -gradient, []
        for s, y, ρ in reversed(self._pairs):
            α.append(ρ * runs.dot(s, direction))
            direction -= runs.scaled(α[-1], y)
        direction = self.precondition(direction)
        for s, y, ρ in self._pairs:
            direction += runs.scaled(α.pop() - ρ * runs.dot(y, direction), s)
        return direction

    def _store_pair(self, before: _Iterate, after: _Iterate) -> None:
        """Add (s, y, ρ) to the memory. ρ = 0 disables it on pieces without positive curvature."""
        s, y = after.positions - before.positions, after.gradient - before.gradient
        curvature = self.problem.mesh.vertex_runs.dot(s, y)
        usable = curvature > _ROUNDING * self.problem.isometry_energies
        self._pairs.append((s, y, usable / np.where(usable, curvature, 1)))

    def _line_search(
        self, current: _Iterate, direction: Floats, slope: Floats, active: Bools
    ) -> tuple[_Iterate, Floats]:
        """Backtrack from a flip-free step. Returns the new iterate and each piece's step length."""
        mesh = self.problem.mesh
        limits = step_limits(mesh, current.positions, direction, 1 / _STEP_FRACTION)
        lengths = np.where(active, _STEP_FRACTION * mesh.element_runs.min(limits), 0.0)
        for term in self.terms:
            lengths = term.limit(current.positions, direction, lengths)
        for halvings in range(_MAX_HALVINGS + 2):
            trial = self._evaluate(current.positions + mesh.vertex_runs.scaled(lengths, direction))
            armijo = trial.energy <= current.energy + _SUFFICIENT_DECREASE * lengths * slope
            failed = ~armijo & (lengths > 0)
            if not failed.any():
                break
            lengths[failed] *= 0.5 if halvings < _MAX_HALVINGS else 0.0
        return trial, lengths

    def _is_mostly_inactive(self, active: Bools) -> bool:
        """Whether the active pieces would converge sooner as a problem of their own."""
        mesh = self.problem.mesh
        is_worthwhile = mesh.element_runs.sizes[~active].sum() > max(0.6 * mesh.m, 2000)
        is_separable = all(term.is_separable for term in self.terms)
        return is_worthwhile and is_separable and not self.monitor.needs_energy

    def minimise_pieces(
        self, positions: Floats, pieces: Bools, tolerance: float, max_steps: int
    ) -> Floats:
        """`minimise` on these pieces alone, with their own factor and the separable terms."""
        vertices, positions = self.problem.mesh.vertex_runs.broadcast(pieces), positions.copy()
        part = self.problem.subset(pieces)
        terms = (term.subset(part, vertices) for term in self.terms if term.is_separable)
        newton = Newton(part, self.monitor, *terms, patience=self._patience)
        positions[vertices] = newton.minimise(positions[vertices], tolerance, max_steps)
        return positions
