"""The main loop of the splitting scheme: the paper's Algorithm 2."""

import numpy as np

from ...arrays import Floats
from ...result import Status
from ..elements.energies import EPSILON
from ..elements.evaluation import wound
from ..elements.matrices import laplacian
from ..elements.tiles import LANES
from ..monitor import Monitor, fraction_done
from ..problem import Problem
from ..system import System
from . import termination
from .accelerated import Accelerated
from .paper import Paper
from .splitting import DETERMINANT, Splitting

# The energy of W is no part of the method, so unless it is asked for it is evaluated this rarely.
_ENERGY_INTERVAL = 10
# The method gives up after this many flipped iterations with no fewer flips than before, or sooner
# if the pins alone force some flips.
_STALL_LIMIT, _STALL_LIMIT_IF_FORCED = 10_000, 50


# Each has the kernel `element_steps`, and the rules for the penalties, which are kept as μ/w.
Variant = Paper | Accelerated


class Admm:
    """One run of the method. It can be resumed, duals included, after the pins have moved."""

    def __init__(self, problem: Problem, monitor: Monitor, variant: Variant, W: Floats) -> None:
        self.problem, self.monitor, self.variant, self.W = problem, monitor, variant, W
        self.iteration, self._is_feasible = 0, False
        ε = EPSILON ** (1 / 8 if problem.dirichlet else 1 / 4)
        self.state = Splitting.polar(problem.mesh, W, ε)
        self._system = System(problem.mesh, problem.feasible, problem.feasible.block)
        self._set_penalties(variant.initial_penalties(self.state))

    def iterate(self) -> None:
        """One iteration."""
        self._update_positions()  # W
        self._update_elements()  # U, P and Λ, fused in one pass
        self.iteration += 1
        if self.variant.is_due(self.iteration):
            self._rescale()  # μ and Λ

    def minimise(self, ε_abs: float, ε_rel: float) -> Floats:
        """Iterate until a stopping rule is met. If cut short, return the best flip-free map.

        The monitor's options override the two tolerances.
        """
        monitor, problem, options = self.monitor, self.problem, self.monitor.options
        ε_abs = ε_abs if options.absolute_tolerance is None else options.absolute_tolerance
        ε_rel = ε_rel if options.relative_tolerance is None else options.relative_tolerance
        best, least_energy, energy, worst_ratio = None, np.inf, np.inf, 0.0
        forced = problem.forced_flips(problem.feasible.project(self.W)).any()
        stall_limit = _STALL_LIMIT_IF_FORCED if forced else _STALL_LIMIT
        fewest_flips, stalled = problem.mesh.m, 0
        while not monitor.ended:
            conditions = self._iterate_and_record()
            flipped = self.flipped
            is_due = monitor.needs_energy or self.iteration % _ENERGY_INTERVAL == 0
            if flipped:
                energy = np.inf
            elif is_due or energy == np.inf:
                energy = problem.distortion(self.state.energy(problem.dirichlet))
                if energy < least_energy:
                    best, least_energy = self.W, energy

            primal, dual, ratio = termination.errors(self.state, self._dual_weights, ε_abs, ε_rel)
            worst_ratio = max(worst_ratio, ratio)
            done = fraction_done(worst_ratio, ratio, 1)
            monitor.step(done, energy, flipped, primal, dual, *conditions)
            if ratio < 1 and not flipped:
                best = None
                break
            if best is not None and monitor.progress.accepted:
                monitor.stop_if_acceptable(least_energy)

            stalled = 0 if flipped < fewest_flips or not flipped else stalled + 1
            fewest_flips = min(fewest_flips, flipped)
            if not np.isfinite(primal) or stalled > stall_limit:
                monitor.ended = Status.INFEASIBLE

        found = self.W if best is None or monitor.ended == Status.CONVERGED else best
        monitor.is_unconverged = not self._system.is_definite
        # A double cover has no flipped element, so the method can converge to one.
        if monitor.ended != Status.MAX_ITERATIONS and wound(problem.mesh, found).any():
            monitor.ended = Status.INFEASIBLE
        return found

    @property
    def flipped(self) -> int:
        """How many elements of W are flipped."""
        m = self.problem.mesh.m
        return m - np.count_nonzero(self.state.measure(DETERMINANT)[:m] > 0)

    def resume(self, problem: Problem, monitor: Monitor) -> None:
        """Go on with the same pins and constraints, at new targets, or after an interruption."""
        self.problem, self.monitor, self._is_feasible = problem, monitor, False
        if not self._system.is_factored:
            self._set_penalties(self.penalties)

    def _update_positions(self) -> None:
        """Solve L W = Gᵀ μ (UP − Λ) subject to A W = b, for the change in W."""
        step = self._system.solve(self._right_hand_side)
        if not self._is_feasible:  # later steps keep the constraints as they find them
            moved = self.W + step
            step += self._system.extension(self.problem.feasible.project(moved) - moved)
            self._is_feasible = True
        self.W = self.W + step

    def _update_elements(self) -> None:
        state, self._right_hand_side = self.state, np.zeros_like(self.W)
        inputs = self.W, self.problem.dirichlet, self._parameters
        outputs = state.variables, state.measures, self._right_hand_side
        state.mesh.run(self.variant.element_steps, *inputs, *outputs)

    def _rescale(self) -> None:
        """Change μ, and divide Λ by the same factor, since it is scaled by 1/μ."""
        penalties, Λ = self.variant.rescaled(self.state, self.penalties), self.state.variables[3]
        Λ *= (self.penalties / penalties).reshape(-1, 1, 1, LANES)
        self._set_penalties(penalties)

    def _set_penalties(self, penalties: Floats) -> None:
        """Take a new μ/w, and factor L."""
        mesh, μ = self.problem.mesh, penalties * self.problem.mesh.weights
        self.penalties, self._dual_weights = penalties, penalties * termination.dual_units(mesh)
        h_over_μ = self.variant.proximal_weights(self.state, penalties)
        self._parameters = np.array([μ, 1 / (1 + penalties), h_over_μ])
        self._system.factor(laplacian(mesh, μ) * np.eye(self._system.block), self.monitor.progress)
        self._right_hand_side = self.state.right_hand_side(μ)

    def _iterate_and_record(self) -> tuple[float, ...]:
        """`iterate`; and for the history, what the proof's two conditions bound."""
        if not self.monitor.options.history:
            self.iterate()
            return ()
        before = termination.multipliers(self.state, self.penalties)
        self.iterate()
        gradient = termination.gradient_norms(self.state, self.problem.dirichlet).max()
        after = termination.multipliers(self.state, self.penalties)
        return float(gradient), termination.dual_ratio(before, after)
