"""`parameterize`: the flip-free UV map of least distortion, for surfaces that are already cut."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bools, Floats
from ...defaults import ADMM_TOLERANCES, METHODS
from ...errors import InputError
from ...optimiser import auto, checks
from ...optimiser.alignment import align_to_pins
from ...optimiser.constraints import Constraints, FeasibleSet
from ...optimiser.elements.graph import Numbering
from ...optimiser.monitor import Monitor
from ...optimiser.newton.descent import Newton
from ...optimiser.options import Options
from ...optimiser.problem import Problem
from ...optimiser.renumbering import RenumberedProblem
from ...result import Result, Status
from ...runtime import memory
from ...runtime.progress import Progress
from .multilevel import InitialMap, multilevel_start
from .patch import NonManifoldVertex, NotADisc, Patch
from .pinches import split_non_manifold_vertices, weld_copies
from .starts import STARTS


def parameterize(
    vertices: ArrayLike,
    faces: ArrayLike,
    pins: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    start: ArrayLike | str | None = None,
    *,
    energy: str = "symmetric_gradient",
    method: str = "auto",
    constraints: Constraints | None = None,
    weights: ArrayLike | None = None,
    density: ArrayLike | None = None,
    thickness: ArrayLike | None = None,
    fit_scale: bool = False,
    options: Options | None = None,
    progress: Progress | None = None,
) -> Result:
    """Map triangles to the plane with the least distortion and no flips.

    vertices (n, 3), faces (m, 3): any number of pieces, each a consistently wound disc, with or
        without holes. The result's positions (n, 2) are in the same units. Pieces without pins
        may lie on top of each other.
    pins (k,), targets (k, 2): vertices, and where they must go.
    start: "tutte", "conformal", "arap", or a map (n, 2), which may have flips.
    weights (m,): how much each triangle's distortion counts, per unit of area.
    density (n,): the length wanted in the plane for a unit of length in space.
    thickness (m,): the least height that each triangle is taken to have. Degenerate ones get a
        small one in any case.
    fit_scale: scale each piece's rest shape to fit `start`, or else its pins.
    """
    checks.choice("method", method, METHODS)
    faces = checks.typed("faces", faces, np.integer)
    memory.require(memory.BYTES_PER_TRIANGLE * faces.size / 3, "unwrapping this mesh")
    monitor = Monitor(options, progress)
    points = checks.numbers("vertices", vertices, (None, 3), (None, 2))
    triangles = checks.elements("faces", faces, len(points), 3)
    renumbered = RenumberedProblem(len(points), triangles, energy, pins, constraints)
    feasible = renumbered.feasible(targets)
    patch = Patch.of(renumbered, points, weights, density, thickness)
    given = np.zeros((len(points), 2))
    if start is not None and not isinstance(start, str):
        given = checks.numbers("start", start, (len(points), 2))
        start = given[renumbered.vertices]
    elif start is not None:
        checks.choice("start", start, tuple(STARTS))
    try:
        problem, found = _solve(renumbered, patch, feasible, start, method, fit_scale, monitor)
    except NotADisc as error:
        raise InputError(
            f"the surface at vertex {renumbered.vertices[error.vertex]} {error}, so it cannot lie "
            "flat: cut it first, or use unwrap"
        ) from None
    return renumbered.result(problem, found, monitor, given)


def _solve(
    renumbered: RenumberedProblem,
    patch: Patch,
    feasible: FeasibleSet,
    start: Floats | str | None,
    method: str,
    fit_scale: bool,
    monitor: Monitor,
) -> tuple[Problem, Floats]:
    runs, dirichlet = patch.mesh.vertex_runs, renumbered.dirichlet
    scales, initial = np.ones(len(runs)), None
    if isinstance(start, np.ndarray):
        positions = start
        if fit_scale:
            scales = np.sqrt(patch.mesh.area_ratios(positions))
    else:
        with monitor.stage(0, 0.4, intermediate=True):
            if fit_scale and len(feasible.pins):  # the scale is fitted to a converged map
                free = FeasibleSet.everything(patch.mesh.n, 2)
                positions = _solve(renumbered, patch, free, start, method, False, monitor)[1]
            else:
                start = start or ("tutte" if method == "admm" else None)
                initial = initial_map(patch, start, dirichlet, monitor)
                positions = initial.uv
        positions, scales = align_to_pins(runs, feasible, positions, scaling=fit_scale)
    problem = renumbered.problem(patch.mesh.resized(scales) if fit_scale else patch.mesh, feasible)

    def fallback_start(pieces: Bools) -> Floats:
        """A new initial map for pieces that cannot be untangled, at their old centroids."""
        pieces = np.broadcast_to(pieces, len(runs))  # one flag, if constraints couple them
        part, rows = patch.subset(pieces), runs.broadcast(pieces)
        part_runs = part.mesh.vertex_runs
        uv = initial_map(part, None, dirichlet, monitor).uv
        if (tangled := Problem.free(part.mesh, dirichlet).tangled(uv)).any():  # by rounding
            retried = part_runs.broadcast(tangled)
            uv[retried] = initial_map(part.subset(tangled), "tutte", dirichlet, monitor).uv
        uv = part_runs.scaled(scales[pieces], uv)
        uv += part_runs.broadcast(part_runs.sum(positions[rows] - uv) / part_runs.sizes[:, None])
        return align_to_pins(part_runs, feasible.subset(rows), uv)[0]

    with monitor.stage(0.4, 1):
        if method == "admm":
            return problem, renumbered.admm(problem, positions, monitor).minimise(*ADMM_TOLERANCES)
        # The coarse levels have no pins or weights, so their matrices suit no problem that has.
        is_plain = not (renumbered.is_weighted or len(feasible.pins) or feasible.has_rows)
        if initial and is_plain and not problem.tangled(positions).any():
            if initial.coarse and (abandon_if := monitor.options.abandon_if):
                shown = np.zeros((len(renumbered.rank), 2))
                shown[renumbered.vertices] = positions
                if abandon_if(shown):
                    monitor.ended = Status.MAX_ITERATIONS
                    return problem, positions
            newton, initial = initial.newton(problem, monitor), None
            return problem, newton.minimise(positions)
        del initial  # its coarse levels would add to the peak of memory
        return problem, auto.minimise(Newton(problem, monitor), positions, fallback_start)


def initial_map(patch: Patch, start: str | None, dirichlet: bool, monitor: Monitor) -> InitialMap:
    """The map of this name in `STARTS`, or the multilevel one for None."""
    try:
        if start is None:
            patch.boundary  # noqa: B018  (raises `NotADisc` before any long work begins)
            return multilevel_start(patch, dirichlet, monitor)
        return InitialMap(STARTS[start](patch, monitor.progress))
    except NonManifoldVertex:
        triangles, sources = split_non_manifold_vertices(patch.mesh)
    numbering = Numbering.of(triangles, len(sources))
    triangles, sources = numbering.rank[triangles[numbering.elements]], sources[numbering.vertices]
    try:
        manifold = patch.remeshed(sources, triangles, numbering.pieces)
        uv = initial_map(manifold, start, dirichlet, monitor).uv
    except NotADisc as error:
        raise NotADisc(sources[error.vertex], str(error)) from None
    return InitialMap(weld_copies(triangles, sources, uv))
