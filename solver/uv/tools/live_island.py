"""Live Unwrap of one island. Maps (n, 2) are in solver coordinates: see `solving.problem`."""

import time

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...deform.deformer import Deformer
from ...geometry import groups
from ...result import Result, Status
from ...runtime.progress import Progress
from ..guides.constraints import Guides, find_guides
from ..guides.linkage import linked_pins
from ..islands.injectivity import flipped, tangled_triangles
from ..solving.problem import UVProblem

# However close together its pins come, an island is not scaled below this fraction of its size.
_MIN_SCALE = 1e-3
# A pin has reached its target if it is within this fraction of the island's size.
_PIN_TOLERANCE = 1e-9


def guides_in_place(problem: UVProblem, uv: Floats, progress: Progress) -> Guides:
    """The guides for islands that are to stay about where they are in this map (n, 2)."""
    charts, uv = problem.charts, uv.copy()
    uv[problem.pins] = problem.targets
    pinned = groups.present(problem.pins, len(uv))
    return find_guides(charts, uv, pinned, problem.settings.symmetry, True, progress)


class LiveIsland:
    """Re-solves one pinned island as its pins move.

    As in `unwrap`, the pins decide the island's scale, unless a density is set. The `Deformer` has
    a fixed rest shape, so it is given the targets divided by that scale.
    """

    def __init__(self, problem: UVProblem, fixed: Bools, progress: Progress) -> None:
        """Start from the surface's UVs. `fixed` (n,) marks the pins that can never move."""
        self.problem, self._fixed = problem, fixed
        self.targets, start = problem.targets.copy(), problem.current()
        self.guides = guides_in_place(problem, start, progress)
        constraints, charts = self.guides.rows.constraints, problem.charts
        if constraints is not None or tangled_triangles(charts, start).any():
            start = problem.solve(self.guides.start, progress, constraints).positions
        self.uv = start  # the last map with no flips, if there has been one
        # The last such map that also satisfied its pins.
        self.feasible_uv = None if tangled_triangles(charts, start).any() else start
        self.result: Result | None = None  # the last solve, if it was for the current targets
        self._had_time_limit = False
        self._is_behind = False  # the last solve overran its time limit with a single step
        self._linkages: dict[int, tuple[Ints, Floats]] = {}
        self._extent = _extent(self.targets) if problem.settings.density is None else 0.0
        painted = np.ones(len(start)) if problem.density is None else problem.density
        self._deformer = Deformer(
            charts.vertices,
            charts.triangles,
            problem.pins,
            start=start,
            energy=problem.settings.energy,
            constraints=constraints,
            weights=problem.weights,
            density=painted * _optimal_density(problem, start),
        )

    @property
    def converged(self) -> bool:
        """Whether more solving would change nothing."""
        if self.result is None:
            return False
        is_cut_short = self.result.status in (Status.MAX_ITERATIONS, Status.STOPPED)
        return not (is_cut_short and self._had_time_limit)

    def move_pin(self, pin: int, target: Floats) -> None:
        """Move a pinned vertex towards a target (2,), with the pins that guides link to it."""
        if pin not in self._linkages:
            guides = self.guides
            self._linkages[pin] = linked_pins(guides.rows, guides.pinned, self._fixed, pin)
        pins, moves = self._linkages[pin]
        step = target - self.targets[np.searchsorted(self.problem.pins, pin)]
        self.targets[np.searchsorted(self.problem.pins, pins)] += moves @ step
        self.result = None

    def advance(self, seconds: float | None, progress: Progress) -> None:
        """Solve for about this long, or to convergence if None.

        Where one Newton step takes longer, every other move of the pins gets only the tangent
        predictor of pin continuation, which is flip-free too.
        """
        scale = max(_extent(self.targets) / self._extent, _MIN_SCALE) if self._extent else 1.0
        values = None if self.guides.rows.constraints is None else self.guides.rows.values / scale
        if self.feasible_uv is None:  # untangling cannot be resumed, so it gets no time limit
            seconds = None
        only_predicts = self._is_behind and seconds is not None and self.result is None
        if only_predicts:
            progress = Progress(accepted=True)
        targets, began = self.targets / scale, time.perf_counter()
        self.result = self._deformer.update(targets, values, seconds=seconds, progress=progress)
        self._had_time_limit = seconds is not None
        overran = seconds is not None and time.perf_counter() - began > seconds
        self._is_behind = overran and self.result.iterations <= 1 and not only_predicts
        uv = self.result.positions * scale
        if self.result.status == Status.INFEASIBLE and self.feasible_uv is not None:
            self.uv = self.feasible_uv  # show the map that `finish` will keep
        if self.result.flipped or self.result.status == Status.INFEASIBLE:
            return
        if np.abs(uv[self.problem.pins] - self.targets).max() <= _PIN_TOLERANCE * np.abs(uv).max():
            self.uv = self.feasible_uv = uv
        elif not flipped(self.problem.charts, uv.astype(np.float32).astype(np.float64)).any():
            self.uv = uv  # blocked pins can squeeze faces until rounding flips them


def _extent(points: Floats) -> float:
    centred = points - points.mean(axis=0)
    return float(np.linalg.norm(centred)) if np.ptp(points, axis=0).any() else 0.0


def _optimal_density(problem: UVProblem, uv: Floats) -> float:
    """The density at which no uniform scaling of this map would lower its energy."""
    distortion = problem.distortion(uv)
    weights = distortion.weights * (1 if problem.weights is None else problem.weights)
    norms, determinants = distortion.squared_norms, distortion.determinants
    if not weights.any():
        return 1.0
    if problem.settings.energy == "symmetric_gradient":
        return float(np.average(norms / 2, weights=weights) ** 0.5)
    return float(((weights @ norms) / (weights @ (norms / determinants**2))) ** 0.25)
