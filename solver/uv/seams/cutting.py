"""Automatic seams: alternate cutting and flattening until the distortion is within the limit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import groups
from ...result import Record, Status
from ...runtime.progress import Progress
from ...runtime.threads import parallel_map
from ..islands.charts import Charts
from ..islands.injectivity import tangled_triangles
from ..islands.topology import Topology
from ..solving.problem import UVProblem
from .planner import Planner

# Each round aims for the limit, and few islands miss it twice. This stops any that never reach it.
MAX_ROUNDS = 10
# A cut may lower the distortion far from itself, so start with this many, and double each round.
FIRST_CUTS = 4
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
    planned: Bools  # (count,) the islands that have a map, which ignores their pins
    divided: Bools  # (count,) those of them that needed cuts
    uv: Floats  # (n, 2)
    history: list[Record]
    converged: bool = True


class _CutCheckpoint(NamedTuple):
    """A flip-free map of every island being cut, to restore if the caller accepts early."""

    cuts: list[Ints]
    uvs: Floats  # (c, 2)
    distortion: float


def cut(problem: UVProblem, islands: Bools, seamed: Bools | bool, progress: Progress) -> CutResult:
    """Cut these islands (count,) until they lie flat within the limit.

    Among the `seamed` faces (f,), a loose part that does so already is left as it is.
    """
    charts = problem.charts
    if not islands.any():
        return CutResult(charts, islands, islands, np.full((len(charts.sources), 2), np.nan), [])
    progress.begin("Finding seams")
    cutter = _Cutter(problem, islands, progress)
    # The islands that have pins, and those that need no cut, are still to be solved.
    with progress.provisional(not islands.all() or bool(problem.has_pins.any())):
        return cutter.result(cutter.run(seamed))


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
        self._areas[self.charts.source_triangles] = self.charts.areas * problem.scales**2
        self._distortions = np.where(self._areas > 0, np.nan, 1.0)
        self._unconverged = np.zeros(len(surface.triangles), dtype=bool)

    def run(self, seamed: Bools | bool) -> Bools:
        """Cut the islands that do not flatten well. Returns their faces (f,)."""
        planner, charts = self._planner, self._planner.at_marks()
        topology = Topology.of(charts)
        needed = np.ones(charts.count, bool)
        if self.problem.settings.cuts == "auto":
            uncut = Topology.of(self.charts)
            was_needed = self.charts.faces_in(~uncut.flattenable | uncut.tubes())
            needed = (charts.islands_with(was_needed) | topology.tubes()) & ~charts.islands_with(
                seamed
            )
        needed |= ~topology.flattenable
        if not needed.all():
            needed[~needed] = self._try_uncut(charts.only(~needed), seamed)
        if needed.any():
            self.progress.begin("Finding seams")
            self._cut_to_limit(planner.opened(planner.divided(charts.only(needed))))
        return charts.faces_in(needed)

    def _try_uncut(self, charts: Charts, seamed: Bools | bool) -> Bools:
        """Flatten these islands as they are. Returns those (count,) that need cuts after all."""
        uv, distortions = self._flatten(charts, None)
        limit, parts = self.problem.settings.distortion_limit, charts.loose_parts()
        limits, is_seamed = self._planner.uncut_limits(charts), charts.islands_with(seamed)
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
            restarts = len(charts.triangles) > MAX_WARM_START and self._steps <= MAX_RESTART_STEPS
            start = None if restarts or tangled.any() else uv[charts.parents(before)]

    def _flatten(self, charts: Charts, start: Floats | None) -> tuple[Floats, Floats]:
        """A map (n, 2) of these charts, and the distortion of each (count,): inf if tangled."""
        self.progress.begin("Flattening")
        problem = replace(self.problem, charts=charts)
        batches = _batches(charts) if start is None else [np.ones(charts.count, bool)]
        is_first = self._checkpoint is None and len(charts.triangles) == len(self.charts.triangles)
        with self.progress.provisional(not is_first or len(batches) > 1):
            results = parallel_map(
                lambda islands: problem.only(islands).solve(start, self.progress), batches
            )
        if start is None:
            self._steps = max(result.iterations for result in results)
        uv, self._history = np.empty((len(charts.sources), 2)), results[0].history
        for islands, result in zip(batches, results, strict=True):
            uv[islands[charts.vertex_islands]] = result.positions
            triangles = charts.source_triangles[islands[charts.triangle_islands]]
            self._unconverged[triangles] = result.status is Status.MAX_ITERATIONS
        return uv, self._record(problem, uv)

    def _record(self, problem: UVProblem, uv: Floats) -> Floats:
        charts, distortion = problem.charts, problem.distortion(uv)
        tangled = charts.island_sums(tangled_triangles(charts, uv)) > 0
        self._uvs[charts.corners] = uv[charts.corner_vertices[charts.corners]]
        per_island = np.where(tangled, np.nan, distortion.of_islands(problem.settings.energy))
        self._distortions[charts.source_triangles] = per_island[charts.triangle_islands]
        self._update_checkpoint()
        return np.where(tangled, np.inf, distortion.dirichlet())

    def result(self, divided: Bools) -> CutResult:
        """All the islands, with all the cuts, of which these faces (f,) needed some."""
        charts = self.problem.charts.cut(np.concatenate(self._planner.cuts))
        uv = charts.at_vertices(self._uvs)
        planned = ~groups.present(charts.vertex_islands[np.isnan(uv[:, 0])], charts.count)
        return CutResult(
            charts,
            planned,
            charts.islands_with(divided),
            uv,
            self._history,
            not self._unconverged.any(),
        )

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
    count = int(np.clip(len(charts.triangles) // MIN_BATCH, 1, MAX_BATCHES))
    order, labels = np.argsort(-sizes, kind="stable"), np.empty_like(sizes)
    labels[order] = count * (cumsum(sizes[order]) - sizes[order]) // len(charts.triangles)
    return [labels == label for label in np.unique(labels)]
