"""What is known of a model before it is flattened, and the seams that follow from its shape."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.components import components
from ...runtime.progress import Progress
from ...runtime.threads import parallel_tasks
from ..islands.charts import Charts
from ..settings import UVSettings
from .costs import seam_costs
from .creases import closed_creases
from .fragments import MIN_AREA, without_fragments
from .halves import silhouette_cuts
from .heads import creature_faces, faces_of_busts
from .inner_edges import InnerEdges
from .min_cut import MinCuts
from .mirroring import EdgeMirror
from .panels import HARD_CREASE, SmoothRegions, hard_islands, panel_borders
from .parts import natural_parts

ASYMMETRY_FACTOR = 30.0  # on the cost of an edge that has no mirror image
FACE_FACTOR = 20.0  # on the cost of an edge across a creature's face
# The minimum cut may move a part's border by this fraction of its length.
BORDER_REACH = 0.1
# The least fractions of a loose part's area: for a region between an organic surface's creases, and
# for one between a path and its image.
MIN_ORGANIC_PANEL, MIN_ENCLOSED = 0.02, 0.05
MIN_ORGANIC_FACES = 12  # of mean area, in an island of an organic surface


class SeamPlan:
    """For the islands that may be cut. Arrays are over the surface's e edges and f faces."""

    inner: InnerEdges  # before any cut
    _smooth: SmoothRegions

    def __init__(
        self, whole: Charts, islands: Bools, settings: UVSettings, progress: Progress
    ) -> None:
        charts = whole.only(islands)
        self.settings, self.progress = settings, progress
        self.front = np.array(settings.front_vector)
        found = parallel_tasks(
            lambda: self._measure(charts), lambda: EdgeMirror.of(charts, progress)
        )
        (hard, costs), inner = found[0], self.inner
        self.mirror: EdgeMirror = found[1]
        self.hard = charts.faces_in(hard)  # (f,)
        self.part_areas = _loose_part_areas(charts)  # (f,)
        # On a coarse organic mesh, the least area would let a single face be an island.
        faces = np.append(np.bincount(charts.face_islands + 1)[1:], 1)[charts.face_islands]
        least = np.minimum(MIN_ORGANIC_FACES / faces, MIN_ENCLOSED)
        self._coarseness = np.where(self.hard, 1.0, least / MIN_AREA)  # (f,)
        images = self.mirror.images
        unmatched = np.where(self.mirror.symmetric, ASYMMETRY_FACTOR, 1.0)
        self.costs: Floats = np.where(
            images >= 0, (costs + costs[images]) / 2, costs * unmatched
        )  # (e,)
        self.protected = np.zeros(len(self.hard), bool)  # (f,) a creature's face
        organic = whole.per_island(charts.faces_in(~hard)) > 0
        if organic.any() and whole.surface.seams.any():  # which must not hide a head
            whole = Charts.at_seams(replace(whole.surface, seams=np.zeros(len(costs), bool)))
            organic = whole.islands_of(charts.faces_in(~hard))
            islands = np.zeros_like(organic)
        seen = islands | np.isin(whole.objects, whole.objects[organic])  # eyes need no cut
        if np.count_nonzero(seen) > 2 and organic.any():  # a head and two eyes
            around, mirror = inner, self.mirror
            if (seen != islands).any():
                around = InnerEdges.of(whole.only(seen))
                mirror = EdgeMirror.of(around.charts, progress)
            self._protect(inner, faces_of_busts(around, mirror, organic[seen], self.front))

    def _measure(self, charts: Charts) -> tuple[Bools, Floats]:
        """Set `inner`. Returns the hard islands (count,), and the costs (e,) but for symmetry."""
        self.inner = inner = InnerEdges.of(charts)
        self._smooth = SmoothRegions.of(inner)
        hard = np.full(charts.count, self.settings.surface_type == "hard")
        if self.settings.surface_type == "auto":
            hard = hard_islands(inner, self._smooth)
        return hard, seam_costs(inner, hard, self.front, self.progress)

    @cached_property
    def face_sides(self) -> Ints:
        """(2, f) how many edges each face has on the mirror's positive and negative sides."""
        surface = self.inner.charts.surface
        sides = self.mirror.sides[surface.corner_edges]
        return np.add.reduceat([sides > 0, sides < 0], surface.face_starts[:-1], 1, np.int64)

    @property
    def loop_costs(self) -> Floats:
        """(e,) `costs` for loops that are then mirrored. One on the plane is its own image."""
        return self.costs * np.where(self.mirror.images == arange(len(self.costs)), 0.5, 1.0)

    @property
    def split_costs(self) -> Floats:
        """(e,) likewise for `MinCuts`, which takes their square roots."""
        return self.loop_costs**2 / self.costs

    @property
    def path_costs(self) -> Floats:
        """(e,) likewise for paths, which keep to one side."""
        return self.loop_costs * np.where(self.mirror.sides < 0, ASYMMETRY_FACTOR, 1.0)

    def marked_seams(self, charts: Charts) -> Bools:
        """(e,) the sharp edges and the borders of materials, as far as the settings ask."""
        surface, found = charts.surface, np.zeros(len(self.costs), bool)
        if self.settings.cut_sharp and surface.sharp is not None:
            found |= surface.sharp
        if self.settings.cut_materials:
            found |= surface.borders(surface.images("material"))
        return found

    def panel_seams(self, charts: Charts) -> Bools:
        """(e,) along creases and bevels."""
        inner, hard = self.inner.within(charts), charts.per_island(self.hard) > 0
        smooth = self._smooth if inner is self.inner else SmoothRegions.of(inner)
        borders = panel_borders(inner, hard, smooth) & ~self.across_faces(inner)
        creases = borders & inner.mask(
            (np.abs(inner.dihedrals) > HARD_CREASE) & hard[inner.islands]
        )
        factors = np.where(self.hard, 1.0, MIN_ORGANIC_PANEL / MIN_AREA)
        found = self.tidied(inner, self.mirror.from_one_side(borders) | creases, factors)
        if (fading := creases & ~found).any():
            panels = inner.within(charts.cut(inner.corners[0, found[inner.edges]]))
            more = fading | self.mirror.from_one_side(closed_creases(panels, fading, self.costs))
            found |= self.tidied(panels, more, MIN_ORGANIC_PANEL / MIN_AREA)
        return found

    def part_seams(self, charts: Charts) -> Bools:
        """(e,) round necks and limbs."""
        inner = self.inner.within(charts)
        cuts, found = MinCuts(inner, self.costs, self.progress), np.zeros(len(inner.edges), bool)
        forbidden = self.across_faces(inner)[inner.edges]
        parts = natural_parts(charts, self.part_areas, self.progress)
        for border in cuts.near_borders(
            [(faces, BORDER_REACH * length) for faces, length in parts]
        ):
            if not (border & forbidden).any():
                found |= border
        return self.tidied(inner, self.mirror.from_one_side(inner.mask(found)))

    def silhouette_seams(self, charts: Charts) -> Bools:
        """(e,) between the two sides of each island."""
        inner = self.inner.within(charts)
        cuts = silhouette_cuts(inner, self.split_costs, self.front, self.progress)
        factor = MIN_ENCLOSED / MIN_AREA
        found = self.tidied(inner, self.mirror.from_one_side(cuts), factor)
        # A cut that zigzags about the mirror plane cannot be made symmetric.
        lost = inner.mask(~np.isin(inner.islands, inner.islands[found[inner.edges]]))
        return found | self.tidied(inner, cuts & lost, factor) if (cuts & lost).any() else found

    def tidied(self, inner: InnerEdges, cuts: Bools, factors: Floats | float = 1.0) -> Bools:
        """(e,) those of the cuts that part regions large enough: so many times the usual least."""
        return without_fragments(
            inner, cuts, self.part_areas * np.maximum(factors, self._coarseness), self.mirror
        )

    def rejoining(self, inner: InnerEdges, cuts: Bools) -> Bools:
        """(e,) those of the cuts that only part a fragment from a neighbour."""
        regions = components(len(self.hard), *inner.faces.compress(~cuts[inner.edges], axis=1))[1]
        parting = inner.mask(np.not_equal(*regions[inner.faces]))
        return parting & ~self.tidied(inner, parting, MIN_ENCLOSED / MIN_AREA)

    def protect_faces(self, parts: Charts) -> None:
        """Keep seams off the face of each creature that has been divided into these parts."""
        if self.hard[parts.face_islands >= 0].all() or not self.mirror.symmetric.any():
            return
        inner, objects = self.inner.within(parts), parts.surface.face_objects
        searched = ~self.hard & ~np.isin(objects, objects[self.protected])
        self._protect(
            inner, creature_faces(inner, self.mirror, self.part_areas * searched, self.front)
        )

    def across_faces(self, inner: InnerEdges) -> Bools:
        """(e,) the edges inside a creature's face."""
        return inner.mask(self.protected[inner.faces].all(axis=0))

    def _protect(self, inner: InnerEdges, faces: Bools) -> None:
        self.protected |= faces
        self.costs[inner.edges[faces[inner.faces].all(axis=0)]] *= FACE_FACTOR


def _loose_part_areas(charts: Charts) -> Floats:
    """(f,) the area of the islands that seams alone part from each face's."""
    parts = charts.loose_parts()
    areas = groups.sums(parts, charts.island_sums(charts.areas), charts.count)[parts]
    return np.append(areas, 0.0)[charts.face_islands]
