"""Local untangling: repair flipped triangles and wound vertices, and move nothing else.

The patch of faces around each is solved again with its boundary pinned. The new map is kept if it
has fewer tangled triangles once rounded for storage. Those that remain get patches twice as wide.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Bools, Floats, StoredUVs
from ...geometry import groups, procrustes
from ...geometry.measures import signed_areas
from ...geometry.plane import BoundingBoxes, as_complex
from ...optimiser.options import Options
from ...result import Record
from ...runtime.progress import Progress
from ..flatten.parameterize import parameterize
from ..guides.existing import StraightLines
from ..islands.charts import Charts
from ..islands.injectivity import tangled_triangles
from ..islands.topology import Topology
from ..solving.problem import UVProblem
from .crushed import fixed_vertices, opened

# The radius k of the k-ring patch at each attempt. After the last, the whole island is tried.
RING_RADII = (1, 2, 4, 8, 16, 32, 64)
# A patch with more tangled triangles than this is slow to solve, and seldom has room below this k.
MANY_TANGLED, MANY_TANGLED_RADIUS = 200, 4
# A triangle's minimum height, in rounding steps. Rounding its corners can remove about 1.5.
MIN_HEIGHT_STEPS = 6
# A triangle that only rounding flips has so little area that its neighbours may collapse it again.
# Its weight is multiplied by this at each attempt.
SLIVER_WEIGHT = 10.0
# Widening a patch that is still tangled after this many iterations is better than going on.
PATCH_ITERATIONS = 150
# float32 is finer near 0, but a packer may move the island anywhere in the tile.
_MIN_MAGNITUDE = 0.5
_MIN_KEPT_SIZE = 1e3  # in minimum heights. A smaller island may grow


@dataclass(frozen=True)
class LocalRepair:
    """Untangles a problem's maps as they will be stored, in float32."""

    problem: UVProblem
    progress: Progress
    lines: StraightLines | None = None  # kept straight, unless that leaves a tangle
    oriented: Bools | bool = False  # (m,) the triangles that need an area even if degenerate
    keeps_shape: bool = False  # move only degenerate triangles, with the map itself as rest shape
    history: list[Record] = field(default_factory=list)  # of all solves, if the settings ask

    def run(self, uv: Floats) -> tuple[StoredUVs, Bools]:
        """The UVs (c, 2) of the repaired map, and the triangles (m,) that are still tangled."""
        uvs, tangled = self._stored(uv)
        charts = self.problem.charts
        if tangled.any():
            heights = MIN_HEIGHT_STEPS * self._rounding_steps(charts, uv)
            uv = opened(charts, uv, tangled, self.problem.pins, heights, self.progress)
            uvs, tangled = self._stored(uv)
        faces = np.zeros_like(charts.surface.selected)
        for attempt, radius in enumerate((*RING_RADII, None)):
            if not tangled.any():
                break
            self.progress.report(attempt / (len(RING_RADII) + 1), int(tangled.sum()))
            before, faces = faces, charts.faces_of(_neighbourhood(charts, tangled, radius))
            if radius and radius != MANY_TANGLED_RADIUS and (faces == before).all():
                continue
            patches = charts.within(faces)
            counts = patches.island_sums(
                tangled[np.searchsorted(charts.source_triangles, patches.source_triangles)]
            )
            chosen = Topology.of(patches).flattenable
            chosen &= (counts <= MANY_TANGLED) | (radius is None or radius >= MANY_TANGLED_RADIUS)
            if not chosen.any():
                continue
            patches = patches.only(chosen)
            parents = patches.parents(charts)
            rows = np.searchsorted(charts.source_triangles, patches.source_triangles)
            slivers = (tangled & ~tangled_triangles(charts, uv))[rows]
            weights = np.where(slivers, SLIVER_WEIGHT**attempt, 1.0)
            trial = uv.copy()
            trial[parents] = self._solve(patches, parents, uv[parents], weights, radius is None)
            remaining = self._stored(trial)[1]
            better = patches.island_sums(remaining[rows]) < patches.island_sums(tangled[rows])
            kept = parents[better[patches.vertex_islands]]
            uv = uv.copy()
            uv[kept] = trial[kept]
            uvs, tangled = self._stored(uv)
        if tangled.any() and self.lines is not None and self.lines.normals.any():
            return replace(self, lines=None).run(uv)
        # The symmetric gradient resists compression only logarithmically, so even its minimum can
        # have slivers too thin to store. Symmetric Dirichlet opens them.
        can_retry = tangled.any() and self.problem.settings.energy != "symmetric_dirichlet"
        if can_retry and not tangled_triangles(charts, uv).any():
            settings = replace(self.problem.settings, energy="symmetric_dirichlet")
            return replace(self, problem=replace(self.problem, settings=settings)).run(uv)
        return uvs, tangled

    def _stored(self, uv: Floats) -> tuple[StoredUVs, Bools]:
        problem = self.problem
        rounded = problem.rounded(uv)
        tangled = tangled_triangles(problem.charts, rounded)
        if self.oriented is not False:
            tangled |= self.oriented & (signed_areas(rounded, problem.charts.triangles) <= 0)
        return problem.to_stored(uv), tangled

    def _solve(
        self, patches: Charts, parents: np.ndarray, start: Floats, weights: Floats, is_last: bool
    ) -> Floats:
        """The patches' best map at their current scale, with inner boundaries and pins fixed."""
        charts, islands, count = self.problem.charts, patches.vertex_islands, patches.count
        pinned, constraints = fixed_vertices(charts, patches, self.problem.pins), None
        if self.lines is not None:
            pinned |= self.lines.corners[parents]
            constraints = self.lines.constraints(parents, start, ~pinned)
        points = as_complex(start)

        heights = MIN_HEIGHT_STEPS * self._rounding_steps(patches, start)
        if self.keeps_shape:
            rest, density = np.pad(start, ((0, 0), (0, 1))), np.ones(count)
            pinned |= ~groups.present(patches.triangles[patches.degenerate], len(start))
        else:
            rest, density = patches.vertices, _density(patches, points, pinned, heights)
        options = Options(history=self.problem.settings.history)
        solved = parameterize(
            rest,
            patches.triangles,
            np.flatnonzero(pinned),
            start[pinned],
            start,
            energy=self.problem.settings.energy,
            method=self.problem.settings.method,
            constraints=constraints,
            weights=weights,
            density=density[islands],
            thickness=(heights / density)[patches.triangle_islands],
            options=options if is_last else replace(options, max_iterations=PATCH_ITERATIONS),
            progress=self.progress,
        )
        self.history.extend(solved.history)
        # A patch with fewer than two pins may have drifted, so fit it to its start, and its size.
        moved, pin_counts = solved.positions, np.bincount(islands[pinned], minlength=count)
        pivots = (pinned | (pin_counts == 0)[islands]).astype(np.float64)
        fit = procrustes.fit(moved, start, islands, count)._replace(
            origins=groups.means(islands, moved, count, pivots),
            destinations=groups.means(islands, start, count, pivots),
        )
        old, new = (_diagonals(each, islands, count) for each in (start, moved))
        fit.scales[:] = np.where(old > _MIN_KEPT_SIZE * heights, groups.divide(old, new, 1.0), 1)
        is_loose = pin_counts < 2
        if self.lines is not None:
            is_loose &= ~groups.present(islands[self.lines.normals[parents] != 0], count)
        moved = np.where(is_loose[islands, None], fit.apply(moved, islands), moved)
        return np.where(pinned[:, None], start, moved)

    def _rounding_steps(self, patches: Charts, uv: Floats) -> Floats:
        """(count,) the step to which each patch's coordinates will be rounded."""
        factors = np.abs(replace(self.problem, charts=patches).u_factors)
        sizes = np.maximum(np.abs(uv[:, 0]) / factors[patches.vertex_islands], np.abs(uv[:, 1]))
        largest = groups.maxima(patches.vertex_islands, sizes, patches.count)
        steps = np.spacing(np.maximum(largest, _MIN_MAGNITUDE).astype(np.float32))
        return steps * np.maximum(factors, 1)


def _neighbourhood(charts: Charts, triangles: Bools, radius: int | None) -> Bools:
    """(m,) the k-ring neighbourhood of these triangles, or their whole islands for None."""
    if radius is None:
        islands = charts.triangle_islands
        return groups.present(islands[triangles], charts.count)[islands]
    a, b, c = np.ascontiguousarray(charts.triangles.T)
    for _ in range(radius):
        reached = groups.present(charts.triangles[triangles], len(charts.sources))
        triangles = reached[a] | reached[b] | reached[c]
    return triangles


def _diagonals(uv: Floats, islands: np.ndarray, count: int) -> Floats:
    """(count,) the diagonal of each island's bounding box."""
    return np.abs(BoundingBoxes.of(islands, as_complex(uv), count).sizes)


def _density(patches: Charts, points: np.ndarray, pinned: Bools, heights: Floats) -> Floats:
    """(count,) each patch's ratio of UV to 3D length along its boundary, pinned if any is."""
    tails, heads = patches.endpoints(patches.boundary)
    islands, count = patches.vertex_islands[tails], patches.count
    lengths = np.linalg.norm(patches.vertices[tails] - patches.vertices[heads], axis=1)
    pinned_edges = pinned[tails] & pinned[heads] & (lengths > 0)
    used = pinned_edges | ~groups.present(islands[pinned_edges], count)[islands]
    mapped = groups.sums(islands, used * np.abs(points[tails] - points[heads]), count)
    density = groups.divide(mapped, groups.sums(islands, used * lengths, count))
    # A collapsed island is scaled up until its mean edge is as long as the minimum height.
    edge_sums = patches.island_sums(patches.shapes.lengths.mean(axis=0))
    mean_edges = edge_sums / np.bincount(patches.triangle_islands)
    return np.maximum(density, groups.divide(heights, mean_edges, 1.0))
