"""What the UVs that a surface already has say about its islands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from ..charts import groups
from ..charts.charts import Charts
from ..charts.surface import Surface
from ..charts.triangles import signed_areas
from .plane import as_points

# An island is collapsed if its triangles are on average no higher than this many float32 steps.
COLLAPSED_STEPS = 1


@dataclass(frozen=True)
class Footprints:
    """The room that each island of some charts takes in the surface's current UVs."""

    charts: Charts

    @cached_property
    def triangle_areas(self) -> Floats:
        """(m,) signed."""
        surface = self.charts.surface
        return np.nan_to_num(signed_areas(surface.uvs, self._corners), posinf=0, neginf=0)

    @cached_property
    def areas(self) -> Floats:
        """(count,) flipped faces included."""
        return self.charts.total(np.abs(self.triangle_areas))

    @cached_property
    def clockwise(self) -> Floats:
        """(count,) the share of the area that is negative."""
        return groups.ratio(self.charts.total(np.maximum(-self.triangle_areas, 0)), self.areas)

    @cached_property
    def collapsed(self) -> Bools:
        """(count,) the islands that are a point or a line, to rounding."""
        points = as_points(np.nan_to_num(self.charts.surface.uvs))[self._corners]
        lengths = np.abs(points[:, 1] - points[:, 0]) + np.abs(points[:, 2] - points[:, 0])
        steps = np.finfo(np.float32).eps * np.abs(points[:, 0])
        return self.areas <= COLLAPSED_STEPS * self.charts.total(lengths * steps) / 4

    @cached_property
    def mirrored(self) -> Bools:
        """(count,) the islands most of whose area is negative."""
        mirrored = self.clockwise > 0.5
        return mirrored & ~self.collapsed if mirrored.any() else mirrored

    @cached_property
    def _corners(self) -> np.ndarray:
        return self.charts.surface.triangles.take(self.charts.triangles, axis=0)


@dataclass(frozen=True)
class CurrentIslands:
    """The islands of the current UVs. An island's sign is that of all of it, selected or not."""

    surface: Surface

    @cached_property
    def whole(self) -> Footprints:
        """With their unselected faces."""
        return Footprints(Charts.from_uvs(self.surface, np.ones_like(self.surface.selected)))

    @cached_property
    def selected(self) -> Charts:
        """Their selected parts."""
        charts = self.whole.charts
        return charts if self.surface.selected.all() else charts.within(self.surface.selected)

    @cached_property
    def mirrored(self) -> Bools:
        """(f,) the faces of mirrored islands."""
        return self.whole.mirrored[self.whole.charts.face_islands]

    def stitches(self, seams: bool = False) -> Bools:
        """(c,) the selected corners that share their UV with an unselected face that has an area.

        With `seams`, not those across a seam.
        """
        surface = self.surface
        if surface.selected.all():
            return np.zeros_like(surface.pinned)
        charts = self.whole.charts
        rest = charts.faces_of(self.whole.triangle_areas != 0) & ~surface.selected
        rest &= ~self.whole.collapsed[charts.face_islands]
        if seams:
            charts = charts.cut(np.flatnonzero(surface.seams[surface.corner_edges]))
        faces = surface.corner_faces()
        held = groups.present(charts.corner_vertices[rest[faces]], len(charts.sources))
        return held[charts.corner_vertices] & surface.selected[faces]
