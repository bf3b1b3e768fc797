"""Rotate, scale and translate whole islands: upright at one density, or back to where they were.

In Place and Relax do not pack. An island that was within one tile stays in it, and islands that
were apart stay apart. One whose new shape does not fit is moved a little and scaled down as far as
it must be, with a warning; unwrap again to even the density. Objects or materials whose islands
already overlap are taken to have different images, and ignore each other. After UV Reset there is
no place to keep, so In Place packs.

An island with one pin is scaled about it, at the density of the others, and within its tile. With
pins, Unwrap starts from the current layout, so unwrapping again keeps it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups, procrustes
from ...geometry.measures import signed_areas
from ...geometry.plane import BoundingBoxes, Points, as_complex, as_real, direction
from ..islands.charts import Charts
from ..islands.uv_areas import UVAreas
from ..packing.orientation import squaring_rotations
from ..packing.outlines import chart_outlines
from ..solving.problem import UVProblem

# An island's up is the model's z, or failing that y or x. An axis is skipped if its mean gradient
# over the island is below this fraction of the largest of the three.
MIN_GRADIENT = 0.3
# Faces that cover their bounding box this many times, as after UV Reset, have no layout to keep.
MAX_LAYERS = 1.9
# An island is as it was if a similarity takes it there, to this fraction of its size.
UNCHANGED = 0.05


@dataclass(frozen=True)
class Placement:
    """A similarity transform for each island. Those pinned at two points stay as solved."""

    problem: UVProblem
    planned: Bools  # (count,) the islands of automatic seams, which are made square to the image
    densities: Floats | float = 1.0  # (count,) what each is to get, relative to the others

    @cached_property
    def in_place(self) -> Bools:
        """(count,) the islands that keep the centroid, rotation and area of their current UVs."""
        problem = self.problem
        if problem.settings.placement != "in_place":
            return np.zeros(problem.charts.count, dtype=bool)
        return ~problem.fixed & ~self._uv_areas.collapsed & ~self._piled

    @cached_property
    def placed(self) -> Bools:
        """(count,) the islands not to be packed. One collapsed at the origin never had UVs."""
        if self.problem.settings.placement != "in_place":
            return self.problem.has_pins
        return self.problem.has_pins | self.in_place | ((self._current[0] != 0) & ~self._piled)

    @cached_property
    def resumes(self) -> bool:
        """Whether the packer starts from the current layout, which has room for what is pinned."""
        return bool(self.problem.has_pins.any())

    def rotated(self, uv: Floats, oriented: Bools | bool = False) -> Floats:
        """The map with each island rotated as before, or upright, unless already `oriented`."""
        problem, charts, points = self.problem, self.problem.charts, as_complex(uv)
        rotations, may_resume = (
            upright_rotations(charts, points),
            self.resumes and not problem.settings.upright,
        )
        if (squared := self.planned | (not problem.settings.upright)).any():
            outlines = chart_outlines(charts, uv, np.zeros(charts.count, bool)).transformed(
                rotations
            )
            rotations = np.where(squared, rotations * squaring_rotations(outlines), rotations)
        if self.in_place.any() or may_resume:
            vertices = charts.corner_vertices[charts.corners]
            before = problem.from_stored(charts.surface.uvs, charts.corners)
            islands = charts.vertex_islands[vertices]
            fit = procrustes.fit(uv[vertices], before, islands, charts.count, scaling=True)
            errors = groups.means(
                islands, ((fit.apply(uv[vertices], islands) - before) ** 2).sum(1), charts.count
            )
            unchanged = may_resume & (errors < UNCHANGED**2 * self._current[1])
            rotations = np.where(self.in_place | unchanged, direction(fit.factors), rotations)
        rotations = np.where(oriented, 1, rotations)
        return as_real(self._transformed(points, rotations, problem.anchors, problem.anchors))

    @cached_property
    def rest_areas(self) -> Floats:
        """(count,) each island's area in 3D, weighted by the density that it is to get."""
        charts = self.problem.charts
        return charts.island_sums(charts.areas * self.problem.scales**2) * self.densities**2

    def scaled(self, uv: Floats) -> Floats:
        """The rotated map (n, 2) with the placed islands in their places, and all at one density.

        The free ones are left for the packer: where they were, if that matters to it.
        """
        problem, charts, points = self.problem, self.problem.charts, as_complex(uv)
        settings, rest_areas = problem.settings, self.rest_areas
        mapped = np.abs(signed_areas(uv, charts.triangles))
        areas = charts.island_sums(np.where(charts.degenerate, 0.0, mapped))
        scales = np.sqrt(groups.divide(rest_areas, np.where(rest_areas > 0, areas, 0), 1.0))
        pivots = destinations = problem.anchors
        density = 1 / (np.sqrt(2 * rest_areas.sum()) or 1.0)  # about what would fill a tile
        if self.resumes or settings.placement == "in_place" or settings.tiles == "current":
            # The density of the islands whose scale is fixed, or else that which all of them had.
            sized = (problem.fixed | self.in_place) & (rest_areas > 0)
            if not sized.any() and self.resumes:
                sized = ~self._uv_areas.collapsed & ~self._piled & (rest_areas > 0)
            if sized.any():
                final = np.where(problem.fixed, areas, self._current[1])
                density = np.sqrt(final[sized].sum() / rest_areas[sized].sum())
            pivots = np.where(
                problem.has_pins, pivots, self._centroids(points[charts.triangles], mapped)
            )
            destinations = np.where(problem.has_pins, destinations, self._current[0])
        scales = scales * (settings.density or density)
        if self.in_place.any():
            area_ratios = groups.divide(self._current[1], charts.island_sums(mapped), 1.0)
            scales = np.where(self.in_place, np.sqrt(area_ratios), scales)
        return as_real(self._transformed(points, scales, pivots, destinations))

    def _transformed(self, points: Points, factors: np.ndarray, old: Points, new: Points) -> Points:
        """Multiply each island by its factor about a pivot, which moves from `old` to `new`."""
        islands = self.problem.charts.vertex_islands
        transformed = (points - old[islands]) * factors[islands] + new[islands]
        return np.where(self.problem.fixed[islands], points, transformed)

    def _centroids(self, corners: Points, areas: Floats) -> Points:
        """(count,) each island's centroid, from triangles (m, 3); unweighted if it has no area."""
        charts = self.problem.charts
        weights = np.where((charts.island_sums(areas) > 0)[charts.triangle_islands], areas, 1.0)
        return groups.means(charts.triangle_islands, corners.mean(axis=1), charts.count, weights)

    @cached_property
    def _piled(self) -> Bools:
        """(count,) the islands whose faces lie on each other in the current UVs."""
        charts = self.problem.charts
        islands = charts.vertex_islands[charts.corner_vertices[charts.corners]]
        sizes = BoundingBoxes.of(
            islands, as_complex(charts.surface.uvs[charts.corners]), charts.count
        ).sizes
        return self._uv_areas.areas > MAX_LAYERS * sizes.real * sizes.imag

    @cached_property
    def _uv_areas(self) -> UVAreas:
        return UVAreas(self.problem.charts)

    @cached_property
    def _current(self) -> tuple[Points, Floats]:
        """(count,) each island's centroid and area in the current UVs."""
        charts, uv_areas = self.problem.charts, self._uv_areas
        corners = charts.surface.triangles[charts.source_triangles].ravel()
        points = as_complex(self.problem.from_stored(charts.surface.uvs, corners)).reshape(-1, 3)
        centroids = self._centroids(points, np.abs(uv_areas.triangle_areas))
        return centroids, uv_areas.areas * np.abs(self.problem.u_factors)


def upright_rotations(charts: Charts, points: Points) -> Points:
    """(count,) the rotations that point each island's mean gradient of height upwards.

    By the divergence theorem, that gradient is a sum over the boundary alone.
    """
    tails, heads = charts.endpoints(charts.boundary)
    islands, outward = charts.vertex_islands[tails], -1j * (points[heads] - points[tails])
    origins = np.empty((charts.count, 3))
    origins[islands] = charts.vertices[tails]
    heights = charts.vertices[tails] + charts.vertices[heads] - 2 * origins[islands]
    gradients = np.array([groups.sums(islands, outward * h, charts.count) for h in heights.T])
    usable = np.abs(gradients) >= MIN_GRADIENT * np.abs(gradients).max(axis=0)
    chosen = np.where(usable[2], gradients[2], np.where(usable[1], gradients[1], gradients[0]))
    return 1j * direction(chosen).conj()
