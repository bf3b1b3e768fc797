"""A deformation solver that is warm-started from its last result as the pins move."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints
from ..defaults import ADMM_DEFORMATION_TOLERANCES, METHODS
from ..optimiser import auto, checks
from ..optimiser.admm.iteration import Admm
from ..optimiser.alignment import align_to_pins
from ..optimiser.constraints import Constraints, FeasibleSet
from ..optimiser.monitor import Monitor
from ..optimiser.newton.descent import Newton, Term
from ..optimiser.newton.penalty import TERM_TOLERANCE
from ..optimiser.options import Options
from ..optimiser.problem import Problem
from ..optimiser.renumbering import RenumberedProblem, renumbered_solid
from ..optimiser.rest_surface import RestSurface
from ..result import Result, Status
from ..runtime.progress import Progress

# After this many updates that miss the same targets, the next one ignores its time limit.
_STALL_LIMIT = 6
_DISPLACEMENT_FRACTIONS = (1.0, 0.9, 0.75, 0.5, 0.25)


class Deformer:
    """Deform one mesh repeatedly by the same pins, starting each time from the last result.

    vertices (n, d), elements (m, d + 1): triangles in the plane or tetrahedra, of either winding.
        Elements with no area or volume are ignored. Triangles in space, (n, 3) and (m, 3), make
        it a UV map, which needs `start` and takes the last three arguments of `parameterize`.
    pins (k,): the vertices that `update` places.
    start (n, d): the shape to begin from, in place of the rest shape.
    weights (m,): each element's stiffness.
    """

    tolerances = ADMM_DEFORMATION_TOLERANCES

    def __init__(
        self,
        vertices: ArrayLike,
        elements: ArrayLike,
        pins: ArrayLike | None = None,
        *,
        start: ArrayLike | None = None,
        energy: str = "symmetric_dirichlet",
        method: str = "auto",
        constraints: Constraints | None = None,
        weights: ArrayLike | None = None,
        options: Options | None = None,
        density: ArrayLike | None = None,
        thickness: ArrayLike | None = None,
        fit_scale: bool = False,
    ) -> None:
        checks.choice("method", method, METHODS)
        checks.instance("options", options, Options, optional=True)
        self._method, self._options = method, options
        points = checks.numbers("vertices", vertices, (None, 2), (None, 3))
        count, d = points.shape
        elements = checks.indices("elements", elements, count)
        is_surface = d == 3 and start is not None and elements.shape[1:] == (3,)
        d -= is_surface
        table = checks.elements("elements", elements, count, d + 1)
        self._start = points if start is None else checks.numbers("start", start, (count, d))
        if is_surface:
            renumbered = RenumberedProblem(count, table, energy, pins, constraints)
            mesh = RestSurface.of(renumbered, points, weights, density, thickness).mesh
            if fit_scale:
                mesh = mesh.resized(np.sqrt(mesh.area_ratios(self._start[renumbered.vertices])))
        else:
            renumbered, mesh = renumbered_solid(points, table, energy, pins, constraints, weights)

        self._renumbered = renumbered
        self._runs = mesh.vertex_runs
        self._rest = None if is_surface else points[renumbered.vertices]
        self._problem = renumbered.problem(mesh, renumbered.feasible(self._start[renumbered.pins]))
        self._positions = self._start[renumbered.vertices]
        self._untangled: Floats | None = None  # the last map with no flips
        if not self._problem.tangled(self._positions).any():
            self._untangled = self._positions
        self._newton = Newton(self._problem, Monitor())
        self._admm: Admm | None = None
        self._stalled_updates = 0
        self._pin_atol = 1e-9 * float(np.ptp(self._positions))

    def update(
        self,
        targets: ArrayLike | None,
        values: ArrayLike | None = None,
        *,
        seconds: float | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Move the pins to `targets` (k, d), and the constraints to new `values` if given.

        With `seconds`, stop after about that long, with the status MAX_ITERATIONS: call again to
        refine. If the pins have jumped far, they may then be only part of the way there. If they
        keep missing the same targets, an update ignores `seconds` and runs to its end.
        """
        feasible = self._renumbered.feasible(targets, values)
        if self._has_stalled(feasible):
            seconds = None
        monitor = Monitor(self._options, progress, seconds)
        self._problem = problem = replace(self._problem, feasible=feasible)
        if self._method == "admm":
            self._positions = self._solve_admm(problem, monitor)
        else:
            self._positions = self._solve_auto(problem, monitor)
        result = self._renumbered.result(problem, self._positions, monitor, self._start)
        if not result.flipped and result.status != Status.INFEASIBLE:
            # Untangling that ran out of time may have left a wound vertex. Pin continuation from an
            # untangled map cannot.
            is_continued = self._untangled is not None and monitor.is_timed
            is_known = result.status != Status.MAX_ITERATIONS or is_continued
            if is_known or not problem.tangled(self._positions).any():
                self._untangled = self._positions
        return result

    @property
    def order(self) -> Ints:
        """The vertices, in the order in which a term sees their positions."""
        return self._renumbered.vertices

    @property
    def positions(self) -> Floats:
        """The last result, in that `order`."""
        return self._positions

    def displace(self, offsets: Floats) -> Floats:
        """Add to the last flip-free result as much of these offsets as flips nothing; return it.

        They are in that `order`, and must not move the pins.
        """
        for fraction in _DISPLACEMENT_FRACTIONS:
            if not self._problem.tangled(moved := self._positions + fraction * offsets).any():
                self._positions = moved
                break
        return self._positions

    def minimise_with(self, terms: list[Term], steps: int, progress: Progress | None) -> Result:
        """Take at most this many steps from the last flip-free result, with extra energy terms.

        The pins stay where they are, and nothing flips on the way. The mesh counts as one piece.
        """
        monitor = Monitor(progress=progress)
        problem = replace(self._problem, mesh=self._problem.mesh.as_one_piece())
        newton = Newton(problem, monitor, *terms)
        self._positions = newton.minimise(self._positions, TERM_TOLERANCE, steps)
        monitor.is_unconverged = False
        return self._renumbered.result(problem, self._positions, monitor, self._start)

    def _has_stalled(self, feasible: FeasibleSet) -> bool:
        """Whether the targets have stayed the same for several updates without being reached."""
        last, positions = self._problem.feasible, self._positions
        is_stalled = (
            self._method == "auto"
            and np.array_equal(feasible.targets, last.targets)
            and np.array_equal(feasible.values, last.values)
            and not np.allclose(feasible.project(positions), positions, 0, self._pin_atol)
        )
        self._stalled_updates = self._stalled_updates + 1 if is_stalled else 0
        return self._stalled_updates > _STALL_LIMIT

    def _initial_map(self, problem: Problem, monitor: Monitor) -> Floats:
        return align_to_pins(self._runs, problem.feasible, self._positions)[0]

    def _solve_admm(self, problem: Problem, monitor: Monitor) -> Floats:
        if self._admm is None:
            start = self._initial_map(problem, monitor)
            self._admm = self._renumbered.admm(problem, start, monitor, expect_flips=True)
        self._admm.resume(problem, monitor)
        return self._admm.minimise(*self.tolerances)

    def _solve_auto(self, problem: Problem, monitor: Monitor) -> Floats:
        self._newton.problem, self._newton.monitor = problem, monitor
        if self._untangled is None:
            return auto.minimise(self._newton, self._positions, self._fallback_start)
        start = align_to_pins(self._runs, problem.feasible, self._untangled)[0]
        return auto.minimise(self._newton, start, self._fallback_start, is_untangled=True)

    def _fallback_start(self, pieces: Bools) -> Floats | None:
        if self._rest is None:
            return None
        rows = self._problem.mesh.vertex_runs.broadcast(pieces)
        return align_to_pins(self._runs, self._problem.feasible, self._rest)[0][rows]
