"""Signed areas and orientations in a surface's existing UV map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats
from ...geometry import groups
from ...geometry.measures import signed_areas
from ...geometry.plane import Points, as_complex
from .charts import Charts

# An island is collapsed if its triangles are on average no higher than this many float32 ulps.
COLLAPSED_ULPS = 1


@dataclass(frozen=True)
class UVAreas:
    """The area that each triangle and island of some charts has in the surface's current UVs."""

    charts: Charts

    @cached_property
    def triangle_areas(self) -> Floats:
        """(m,) signed areas; 0 where they are not finite."""
        areas = signed_areas(self.charts.surface.uvs, self._corners)
        return np.nan_to_num(areas, posinf=0, neginf=0)

    @cached_property
    def areas(self) -> Floats:
        """(count,) each island's unsigned area, flipped faces included."""
        return self.charts.island_sums(np.abs(self.triangle_areas))

    @cached_property
    def clockwise_fraction(self) -> Floats:
        """(count,) the fraction of each island's area that is negative."""
        negative = self.charts.island_sums(np.maximum(-self.triangle_areas, 0))
        return groups.divide(negative, self.areas)

    @cached_property
    def collapsed(self) -> Bools:
        """(count,) the islands that are a point or a line, to rounding."""
        rounding = self.charts.island_sums(self.lengths * self.ulps)
        return self.areas <= COLLAPSED_ULPS * rounding / 4

    @cached_property
    def lengths(self) -> Floats:
        """(m,) the summed UV length of two edges of each triangle."""
        points = self._points
        return np.abs(points[:, 1] - points[:, 0]) + np.abs(points[:, 2] - points[:, 0])

    @cached_property
    def ulps(self) -> Floats:
        """(m,) roughly the spacing of float32 values (one ulp) at each triangle's UVs."""
        return np.finfo(np.float32).eps * np.abs(self._points[:, 0])

    @cached_property
    def mirrored(self) -> Bools:
        """(count,) the islands most of whose area is negative."""
        mirrored = self.clockwise_fraction > 0.5
        return mirrored & ~self.collapsed if mirrored.any() else mirrored

    @cached_property
    def signs(self) -> Floats:
        """(m,) -1 in a mirrored island, and 1 elsewhere."""
        return np.where(self.mirrored, -1.0, 1.0)[self.charts.triangle_islands]

    @cached_property
    def opposed(self) -> Bools:
        """(m,) the non-degenerate triangles with zero area, or oriented against their island."""
        return (self.signs * self.triangle_areas <= 0) & ~self.charts.degenerate

    @cached_property
    def _points(self) -> Points:
        return as_complex(np.nan_to_num(self.charts.surface.uvs))[self._corners]

    @cached_property
    def _corners(self) -> np.ndarray:
        return self.charts.surface.triangles.take(self.charts.source_triangles, axis=0)
