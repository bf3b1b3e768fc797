"""The steps of cutting: at marks, into panels and parts, open, and then as a map shows."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.charts import Charts
from ..islands.topology import Topology, angle_defects
from ..settings import UVSettings
from .grids import QuadGrids
from .growth import first_cuts, further_cuts
from .handles import open_handles
from .plan import SeamPlan
from .splitting import overlap_cuts, size_cuts

# A hard surface is left uncut only if it lies this flat.
EXACT = 1.001
# An island with little more absolute Gaussian curvature than a hemisphere has no parts.
MIN_CURVATURE = 2.5 * np.pi
# Islands under this fraction of their loose part may be more distorted, by up to this factor on the
# excess. A seam across them costs as much, and relieves less.
SMALL_ISLAND, MAX_ALLOWANCE = 0.06, 5.0
HEAD_ALLOWANCE = 3.0  # a head is painted in one piece
# A face is cut after all above this distortion, or this fraction of the excess allowed in all.
MAX_FACE_DISTORTION, MAX_FACE_FRACTION = 1.35, 0.6
EXPECTED_COVERAGE = 0.76  # from which the size of the tile is estimated before packing
MAX_PART_AREA = 0.25  # the fraction of the tile above which an organic part is cut in two
MAX_CURLED_AREA = 0.15  # and above which even a short curl is a reason to split an island
# A cylinder is a rectangle and two discs, however long. Only among more is a flat island split.
FEW_ISLANDS = 3
MAX_SPLIT_ROUNDS = 12
# An island is planned itself if it has so many edges on the positive side for each on the other.
# With less it only strays across the mirror plane, where its border zigzags.
MIN_OWN_SIDE = 0.1


class Planner:
    """Each step takes charts and returns them cut. `cuts` gathers the half-edges of all steps."""

    def __init__(
        self, whole: Charts, islands: Bools, settings: UVSettings, progress: Progress
    ) -> None:
        self.cuts = [np.empty(0, dtype=np.int64)]
        self._plan = SeamPlan(whole, islands, settings, progress)
        charts = self._plan.inner.charts
        self._settings = settings
        self._progress = progress
        self._limits = np.full(len(charts.face_islands), settings.distortion_limit)  # (f,)
        self._images = charts.surface.images(settings.group)  # (f,)
        images, count = charts.per_island(self._images), int(self._images.max()) + 1
        areas = groups.sums(images, charts.island_sums(charts.areas), count)
        sides = np.sqrt(areas / EXPECTED_COVERAGE / settings.planned_tiles)
        self._tile_sides = np.where(sides > 0, sides, 1.0)[self._images]  # (f,)
        self._counts = np.bincount(images, minlength=count)  # of the islands in each image
        # Under Symmetry, a split could part an island into halves that have none.
        self._splits_by_size = settings.cuts == "auto" and not settings.symmetry

    def at_marks(self) -> Charts:
        """The islands that may be cut, cut at sharp edges and between materials."""
        charts = self._plan.inner.charts
        return self._cut(charts, self._plan.marked_seams(charts))

    def uncut_limits(self, charts: Charts) -> Floats:
        """(count,) the distortion up to which islands need no cut."""
        limit, hard = self._settings.distortion_limit, charts.per_island(self._plan.hard) > 0
        return np.where(hard, min(limit, EXACT), limit)

    def divided(self, charts: Charts) -> Charts:
        """Cut into panels, and the curved ones of those into parts."""
        whole, plan = charts, self._plan
        charts = self._cut(charts, plan.panel_seams(charts))
        curvatures = groups.sums(charts.vertex_islands, np.abs(angle_defects(charts)), charts.count)
        if (curved := curvatures > MIN_CURVATURE).any():
            charts = self._cut(charts, plan.part_seams(charts.only(curved)))
        plan.protect_faces(charts)
        if self._splits_by_size:
            large = (
                charts.island_sums(charts.areas)
                > MAX_PART_AREA * charts.per_island(self._tile_sides) ** 2
            )
            large &= charts.per_island(plan.hard) == 0
            large &= ~charts.islands_of(plan.protected & (charts.face_islands >= 0))
            if large.any() and (large := large & ~QuadGrids(charts).regular()).any():
                charts = self._cut(charts, plan.silhouette_seams(charts.only(large)))
        self._count_islands(whole, charts)
        # The allowances of an island's pieces average to 1, so that it meets the limit as a whole.
        areas, parents = charts.island_sums(charts.areas), charts.parent_islands(whole)
        fractions = groups.divide(areas, charts.per_island(plan.part_areas), 1.0)
        allowances = np.sqrt(
            SMALL_ISLAND / np.clip(fractions, SMALL_ISLAND / MAX_ALLOWANCE**2, SMALL_ISLAND)
        )
        allowances[charts.islands_of(plan.protected & (charts.face_islands >= 0))] = HEAD_ALLOWANCE
        allowances /= np.maximum(groups.means(parents, allowances, whole.count, areas), 1)[parents]
        inside = charts.face_islands >= 0
        self._limits[inside] = (
            1 + (self._settings.distortion_limit - 1) * allowances[charts.face_islands[inside]]
        )
        return charts

    def opened(self, charts: Charts) -> Charts:
        """Cut handles, and then as many seams as an estimate of the distortion calls for."""
        plan = self._plan
        for mirrored in (True, False):  # the second for what the images have left closed
            topology = Topology.of(charts)
            if (handles := self._own(charts, topology.genus > 0, mirrored)).any():
                some = charts.only(handles)
                opened = open_handles(some, plan.loop_costs, self._progress)
                charts = self._cut_paths(
                    charts, np.flatnonzero(opened.twins != some.twins), mirrored
                )
        for mirrored in (True, False):
            topology = Topology.of(charts)
            islands = self._own(
                charts, mirrored | ~topology.flattenable | topology.tubes(), mirrored
            )
            if islands.any():
                some = charts.only(islands)
                charts = self._cut_paths(
                    charts, first_cuts(some, some.per_island(self._limits), plan), mirrored
                )
        return charts

    def refined(
        self, charts: Charts, uv: Floats, excess: Floats, distortions: Floats, max_cuts: int
    ) -> tuple[Charts, Bools]:
        """Cut the islands that a map (n, 2) shows to be too large, too distorted or overlapping.

        `excess` (m,) is each triangle's distortion less 1, and `distortions` (count,) the islands'.
        Also returns the islands (count,) that were at most split where they overlap.
        """
        limits, mapped = charts.per_island(self._limits), np.isfinite(distortions)
        distortions = np.where(mapped, self.outside_faces(charts, excess, distortions), distortions)
        found = np.zeros(len(self._plan.costs), bool)
        are_many = self._counts[charts.per_island(self._images)] > FEW_ISLANDS
        splittable = self._own(charts, mapped & ((distortions > EXACT) | are_many))
        if self._splits_by_size and splittable.any():
            rows = splittable[charts.vertex_islands]
            across = size_cuts(
                self._plan,
                charts.only(splittable),
                uv[rows],
                charts.per_island(self._tile_sides)[splittable],
            )
            found = self._tidied(charts, across, found)
        is_split = charts.islands_of(charts.surface.corner_faces()[self._corners(charts, found)])
        if (within := self._own(charts, (distortions <= limits) & ~is_split)).any():
            found |= self._overlap_seams(charts, within, uv)
        result = split = self._cut(charts, found)
        self._count_islands(charts, result)
        for mirrored in (True, False):  # a tangle must be cut, whatever its image is like
            failing = (distortions > limits) & ~is_split & (mirrored | ~mapped)
            if (failing := self._own(charts, failing, mirrored)).any():
                totals, own = np.where(mapped, distortions, 1e3), failing[charts.triangle_islands]
                corners = further_cuts(
                    charts.only(failing),
                    excess[own],
                    totals[failing],
                    limits[failing],
                    max_cuts,
                    self._plan,
                )
                result = self._cut_paths(result, corners, mirrored)
        faces = charts.surface.corner_faces()
        return result, ~is_split & ~charts.islands_of(faces[result.twins != split.twins])

    def outside_faces(self, charts: Charts, excess: Floats, distortions: Floats) -> Floats:
        """(count,) the distortions without that of a creature's face, which no seam may relieve.

        A face that is too distorted to paint, as a long snout can be, loses that protection.
        """
        protected = self._plan.protected[charts.triangle_faces]
        if not protected.any():
            return distortions
        inside, outside = (
            1 + groups.means(charts.triangle_islands, excess, charts.count, charts.areas * each)
            for each in (protected, ~protected)
        )
        budgets = (self._settings.distortion_limit - 1) * charts.per_island(self._plan.part_areas)
        is_lost = (
            charts.island_sums(excess * charts.areas * protected) > MAX_FACE_FRACTION * budgets
        )
        is_lost &= inside - 1 > HEAD_ALLOWANCE * (self._settings.distortion_limit - 1)
        is_lost |= inside > MAX_FACE_DISTORTION
        self._plan.protected &= ~charts.faces_in(is_lost)
        return np.where(is_lost, distortions, np.minimum(distortions, outside))

    def _overlap_seams(self, charts: Charts, islands: Bools, uv: Floats) -> Bools:
        """(e,) cuts that leave these islands with no overlap, unless that would take a fragment."""
        whole, found = charts, np.zeros(len(self._plan.costs), bool)
        charts, uv = charts.only(islands), uv[islands[charts.vertex_islands]]
        large_areas = (
            MAX_CURLED_AREA * self._tile_sides**2 * (1 if self._splits_by_size else np.inf)
        )
        for _ in range(MAX_SPLIT_ROUNDS):
            self._progress.check()
            more = self._tidied(
                whole, overlap_cuts(self._plan, charts, uv, charts.per_island(large_areas)), found
            )
            if not more.any():
                break
            found, before, corners = found | more, charts, self._corners(charts, more)
            changed = before.islands_of(before.surface.corner_faces()[corners])
            if not changed.any():
                break
            charts = before.only(changed).cut(corners)
            uv = uv[charts.parents(before)]
        return found

    def _count_islands(self, before: Charts, after: Charts) -> None:
        for sign, charts in (-1, before), (1, after):
            np.add.at(self._counts, charts.per_island(self._images), sign)

    def _tidied(self, charts: Charts, edges: Bools, earlier: Bools) -> Bools:
        """(e,) splitting cuts made symmetric, with no fragment between them and `earlier` ones."""
        if not edges.any():
            return edges
        inner = self._plan.inner.within(charts)
        inner = inner.keeping(~earlier[inner.edges])
        return self._plan.tidied(inner, self._plan.mirror.with_images(edges))

    def _own(self, charts: Charts, islands: Bools, mirrored: bool = True) -> Bools:
        """(count,) these islands, less those that will be `mirrored` from their images."""
        if not (mirrored and islands.any() and self._plan.mirror.symmetric.any()):
            return islands
        inside = charts.face_islands >= 0
        positive, negative = (
            np.bincount(charts.face_islands[inside], side[inside], charts.count)
            for side in self._plan.face_sides
        )
        return islands & (positive >= MIN_OWN_SIDE * negative)

    def _cut_paths(self, charts: Charts, corners: Ints, mirrored: bool) -> Charts:
        """Cut along paths and their images, which may enclose fragments that are then rejoined."""
        mirror = self._plan.mirror
        edges = groups.present(charts.surface.corner_edges[corners], len(mirror.images))
        if mirrored and mirror.symmetric.any():
            inner, edges = self._plan.inner.within(charts), mirror.with_images(edges)
            edges &= ~self._plan.rejoining(inner, edges)
        return self._cut(charts, edges)

    @staticmethod
    def _corners(charts: Charts, edges: Bools) -> Ints:
        return np.flatnonzero(edges[charts.surface.corner_edges] & (charts.twins >= 0))

    def _cut(self, charts: Charts, edges: Bools) -> Charts:
        self.cuts.append(corners := self._corners(charts, edges))
        return charts.cut(corners) if len(corners) else charts
