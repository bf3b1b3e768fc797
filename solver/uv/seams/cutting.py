"""Automatic seams: alternate cutting and flattening until the distortion is within the limit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import groups
from ...geometry.plane import BoundingBoxes, as_complex
from ...result import Record, Status
from ...runtime.progress import Progress
from ...runtime.threads import parallel_map
from ..islands.charts import Charts
from ..islands.errors import NeedsCuts, counted
from ..islands.injectivity import flipped, tangled_triangles
from ..islands.topology import Topology
from ..overlap.prevention import prevent_overlap
from ..solving.problem import UVProblem
from .curls import Crossings
from .grids import QuadGrids
from .planner import EXACT, Planner

# Each round aims for the limit, and few islands miss it twice. This stops any that never reach it.
MAX_ROUNDS = 10
# A cut may lower the distortion far from itself, so start with this many, and double each round.
FIRST_CUTS = 4
# A grid so many times as long as wide is laid straight if that is within the limit. A shorter one
# may use this fraction of the limit's excess, and only if it could not lie flat exactly.
STRIP_RATIO, STRAIGHTENING_COST = 6.0, 0.5
# A cut moves the whole map. With more triangles, a new multilevel start is quicker than descent.
# A larger island that is split at an overlap keeps its map: a new one would differ little, cost a
# whole solve, and often overlap somewhere else.
MAX_WARM_START = 8000
MAX_RESTART_STEPS = 60  # a multilevel start that took more is not made again
MIN_BATCH, MAX_BATCHES = 20_000, 4  # triangles in a batch of islands, and batches in a round
_TANGLED_EXCESS = 1e3  # the excess distortion given to a tangled triangle, to attract a cut


class CutResult(NamedTuple):
    """The cut charts, and the maps that were computed while cutting."""

    charts: Charts
    solved: Bools  # (count,) the islands whose map in `uv` is final, if they have no pins
    uv: Floats  # (n, 2)
    history: list[Record]
    converged: bool = True


class _CutCheckpoint(NamedTuple):
    """A flip-free map of every island being cut, to restore if the caller accepts early."""

    cuts: list[Ints]
    uvs: Floats  # (c, 2)
    distortion: float


def cut(
    problem: UVProblem, needed: Bools, progress: Progress, seamed: Bools | None = None
) -> CutResult:
    """Cut the `needed` islands (count,) and, for `cuts="auto"`, those above the limit.

    For `cuts="none"`, raise `NeedsCuts` if one of them cannot lie flat. Among the `seamed` faces
    (f,), a loose part that lies flat within the limit is left as it is.
    """
    charts, mode = problem.charts, problem.settings.cuts
    if mode == "none":
        if not (flat := Topology.of(charts).flattenable if needed.any() else ~needed).all():
            raise _needs_cuts_error(charts, ~flat)
        needed = ~flat
    if mode != "auto" and not needed.any():
        return CutResult(charts, needed, np.zeros((len(charts.sources), 2)), [])
    progress.begin("Finding seams")
    cutter = _Cutter(problem, np.ones_like(needed) if mode == "auto" else needed, progress)
    # The pipeline solves again the islands that have pins, and those that need no cut.
    is_final = not problem.has_pins.any() and (mode == "auto" or needed.all())
    with progress.provisional(not is_final):
        cutter.run(needed, np.zeros_like(charts.surface.selected) if seamed is None else seamed)
    return cutter.result()


class _Cutter:
    """Cuts a shrinking set of islands. Results are stored per corner, as cuts renumber vertices.

    Pins are ignored: the artist chose the distortion that they cause, so no cut should remove it.
    """

    def __init__(self, problem: UVProblem, islands: Bools, progress: Progress) -> None:
        surface = problem.charts.surface
        unpinned = replace(surface, pinned=np.zeros_like(surface.pinned))
        self.problem, self.progress = problem, progress
        self.charts = replace(problem.charts, surface=unpinned)
        self._planner = Planner(self.charts, islands, problem.settings, progress)
        self._uvs = np.full((len(surface.uvs), 2), np.nan)
        self._history: list[Record] = []
        self._steps = 0  # of the last solve that had no start
        self._checkpoint: _CutCheckpoint | None = None
        # For each triangle of the surface: its area, and its island's distortion (NaN if unmapped).
        self._areas = np.zeros(len(surface.triangles))
        self._areas[self.charts.triangles] = self.charts.areas * problem.scales**2
        self._distortions = np.where(self._areas > 0, np.nan, 1.0)
        self._unconverged = np.zeros(len(surface.triangles), dtype=bool)

    def run(self, needed: Bools, seamed: Bools) -> None:
        """Cut the `needed` islands (count,), and those of the others that do not flatten well."""
        planner, faces = self._planner, self.charts.faces_in(needed)
        charts = planner.at_marks()
        topology = Topology.of(charts)
        needed = (charts.per_island(faces) > 0) | topology.tubes()
        if self.problem.settings.cuts == "auto":
            needed &= charts.per_island(seamed) == 0
        needed |= ~topology.flattenable
        if not needed.all():
            needed[~needed] = self._try_uncut(charts.only(~needed), seamed)
        if needed.any():
            self.progress.begin("Finding seams")
            charts = charts.only(needed)
            self._cut_to_limit(planner.opened(planner.divided(charts)))
            if not self.progress.accepted:
                charts = charts.cut(np.concatenate(planner.cuts))
                self._straighten(charts)
                self._uncurl(charts)

    def _uncurl(self, charts: Charts) -> None:
        """Remove the overlaps that a patch around each curl can take up."""
        uv = charts.at_vertices(self._uvs)
        faces = Crossings.of(charts, uv).patches(uv)
        if not faces.any() or flipped(charts, uv).any():
            return
        patches = charts.within(faces)
        parents = patches.parents(charts)
        outside = charts.faces[~faces[charts.surface.triangle_faces[charts.triangles]]]
        is_rim = groups.present(outside, len(uv)) | (np.bincount(parents, minlength=len(uv)) > 1)
        pins = np.flatnonzero(is_rim[parents])
        arguments = replace(self.problem, charts=patches).arguments()
        arguments |= {"pins": pins, "targets": uv[parents[pins]], "fit_scale": True}
        with self.progress.provisional():
            found = prevent_overlap(uv=uv[parents], progress=self.progress, **arguments)
        uv[parents] = found.positions
        self._uvs[charts.corners] = uv.take(charts.corner_vertices[charts.corners], axis=0)

    def _straighten(self, charts: Charts) -> None:
        """Lay grids of quads as rectangles, where that stays well within the limit."""
        if not (grids := QuadGrids(charts).rectangles()).any():
            return
        problem = replace(self.problem, charts=charts.only(grids))
        charts, uv = problem.charts, QuadGrids(problem.charts).straight_map()
        before, after = (
            problem.distortion(each).dirichlet() for each in (charts.at_vertices(self._uvs), uv)
        )
        sizes = BoundingBoxes.of(charts.vertex_islands, as_complex(uv), charts.count).sizes
        is_strip = np.maximum(sizes.real, sizes.imag) > STRIP_RATIO * np.minimum(
            sizes.real, sizes.imag
        )
        allowed = (problem.settings.distortion_limit - 1) * np.where(
            is_strip, 1.0, STRAIGHTENING_COST
        )
        chosen = (after <= 1 + allowed) & (is_strip | (before > EXACT) | (after <= before + 1e-9))
        chosen &= charts.island_sums(tangled_triangles(charts, uv)) == 0
        if chosen.any():
            self._record(problem.only(chosen), uv[chosen[charts.vertex_islands]])

    def _try_uncut(self, charts: Charts, seamed: Bools) -> Bools:
        """Flatten these islands as they are. Returns those (count,) that need cuts after all."""
        uv, distortions = self._flatten(charts, None)
        limit, parts = self.problem.settings.distortion_limit, charts.loose_parts()
        limits, is_seamed = self._planner.uncut_limits(charts), charts.per_island(seamed) > 0
        if is_seamed.any():
            excess = replace(self.problem, charts=charts).distortion(uv).of_triangles() - 1
            relievable = self._planner.outside_faces(charts, excess, distortions)
            is_mapped, areas = np.isfinite(distortions), charts.island_sums(charts.areas)
            means = groups.means(parts, np.where(is_mapped, relievable, 1), charts.count, areas)
            is_done = is_mapped & (np.minimum(means[parts], relievable) <= limit)
            limits = np.where(is_seamed, np.where(is_done, np.inf, limit), limits)
        if (within := distortions <= limits).any():
            problem = replace(self.problem, charts=charts.only(within))
            uv = uv[within[charts.vertex_islands]]
            if (separated := problem.without_overlaps(uv, self.progress)) is not uv:
                distortions[within] = self._record(problem, separated)
        return (distortions > limits) & (not self.progress.accepted)

    def _cut_to_limit(self, charts: Charts) -> None:
        """Alternate flattening and cutting, for the islands that are distorted or need a split."""
        planner, start = self._planner, None
        for attempt in range(MAX_ROUNDS + 1):
            if self.progress.accepted and self._checkpoint is not None:
                self._restore(self._checkpoint)
                return
            uv, distortions = self._flatten(charts, start)
            if self.progress.accepted or attempt == MAX_ROUNDS:
                return
            self.progress.begin("Cutting")
            tangled = tangled_triangles(charts, uv)
            excess = replace(self.problem, charts=charts).distortion(uv).of_triangles() - 1
            excess = np.where(tangled, _TANGLED_EXCESS, excess)
            before = charts
            charts, sound = planner.refined(charts, uv, excess, distortions, FIRST_CUTS << attempt)
            changed = before.islands_of(before.surface.corner_faces()[charts.twins != before.twins])
            changed &= ~sound | (np.bincount(before.triangle_islands) <= MAX_WARM_START)
            if not changed.any():
                return
            charts = charts.only(changed[charts.parent_islands(before)])
            restarts = len(charts.faces) > MAX_WARM_START and self._steps <= MAX_RESTART_STEPS
            start = None if restarts or tangled.any() else uv[charts.parents(before)]

    def _flatten(self, charts: Charts, start: Floats | None) -> tuple[Floats, Floats]:
        """A map (n, 2) of these charts, and the distortion of each (count,): inf if tangled."""
        self.progress.begin("Flattening")
        problem = replace(self.problem, charts=charts)
        batches = _batches(charts) if start is None else [np.ones(charts.count, bool)]
        is_first = self._checkpoint is None and len(charts.faces) == len(self.charts.faces)
        with self.progress.provisional(not is_first or len(batches) > 1):
            results = parallel_map(
                lambda islands: problem.only(islands).solve(start, self.progress), batches
            )
        if start is None:
            self._steps = max(result.iterations for result in results)
        uv, self._history = np.empty((len(charts.sources), 2)), results[0].history
        for islands, result in zip(batches, results, strict=True):
            uv[islands[charts.vertex_islands]] = result.positions
            triangles = charts.triangles[islands[charts.triangle_islands]]
            self._unconverged[triangles] = result.status is Status.MAX_ITERATIONS
        return uv, self._record(problem, uv)

    def _record(self, problem: UVProblem, uv: Floats) -> Floats:
        charts, distortion = problem.charts, problem.distortion(uv)
        tangled = charts.island_sums(tangled_triangles(charts, uv)) > 0
        self._uvs[charts.corners] = uv[charts.corner_vertices[charts.corners]]
        per_island = np.where(tangled, np.nan, distortion.of_islands(problem.settings.energy))
        self._distortions[charts.triangles] = per_island[charts.triangle_islands]
        self._update_checkpoint()
        return np.where(tangled, np.inf, distortion.dirichlet())

    def result(self) -> CutResult:
        """All the islands, with all the cuts."""
        charts = self.problem.charts.cut(np.concatenate(self._planner.cuts))
        uv = charts.at_vertices(self._uvs)
        solved = ~groups.present(charts.vertex_islands[np.isnan(uv[:, 0])], charts.count)
        return CutResult(charts, solved, uv, self._history, not self._unconverged.any())

    def _update_checkpoint(self) -> None:
        """Checkpoint and report the mean distortion. Once accepted, keep the better map."""
        mean = float(groups.divide((self._areas * self._distortions).sum(), self._areas.sum(), 1.0))
        previous = self._checkpoint
        if self.progress.accepted and previous is not None and not mean <= previous.distortion:
            self._restore(previous)
        elif np.isfinite(mean):
            self._checkpoint = _CutCheckpoint(list(self._planner.cuts), self._uvs.copy(), mean)
            self.progress.report(1.0, distortion=mean)

    def _restore(self, checkpoint: _CutCheckpoint) -> None:
        self._planner.cuts, self._uvs = checkpoint.cuts, checkpoint.uvs


def _batches(charts: Charts) -> list[Bools]:
    """Sets of islands (count,) to flatten side by side, the largest islands first.

    One solve leaves cores idle on its coarse levels, and runs until its slowest island is done.
    """
    sizes = np.bincount(charts.triangle_islands)
    count = int(np.clip(len(charts.faces) // MIN_BATCH, 1, MAX_BATCHES))
    order, labels = np.argsort(-sizes, kind="stable"), np.empty_like(sizes)
    labels[order] = count * (cumsum(sizes[order]) - sizes[order]) // len(charts.faces)
    return [labels == label for label in np.unique(labels)]


def _needs_cuts_error(charts: Charts, needed: Bools) -> NeedsCuts:
    topology, first = Topology.of(charts), int(needed.argmax())
    handles = int(topology.genus[first])
    reason = f"has {counted(handles, 'handle')}" if handles else "is closed"
    size = counted(int((charts.face_islands == first).sum()), "face")
    more = f", nor can {counted(int(needed.sum()) - 1, 'other')}" if needed.sum() > 1 else ""
    return NeedsCuts(
        f"its island of {size} {reason}, so it cannot lie flat{more}. Mark seams, or allow cuts",
        np.flatnonzero(charts.faces_in(needed)),
    )
