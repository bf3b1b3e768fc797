"""Keep Detail: the texels that each island had in the old UVs, and the stacks that it was in.

Faces of one material that lay on the same UVs stay stacked, unless Stacks is Separate, and
automatic seams part old islands whose densities differed by half or more. An island that had no
texels gets the mean density.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, arange
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import first_equal, looked_up, row_keys
from ...geometry.measures import signed_areas
from ..islands.charts import Charts
from ..islands.partners import MIN_PAIRED
from ..settings import UVSettings
from .invalid import MAX_DENSITY_RATIO
from .stacking import Copies, pinned_islands

# No island gets less of the mean density than this, however few texels it had.
MIN_DENSITY = 1 / 16


@dataclass(frozen=True)
class OldDetail:
    """Of some charts, by their surface's `texels`, or else its UVs."""

    charts: Charts

    def densities(self) -> Floats:
        """(count,) over the mean. An island that had no texels gets the mean."""
        charts = self.charts
        texels = np.abs(self._areas)[charts.triangle_faces] > 0
        areas = charts.island_sums(charts.areas * texels)
        had = groups.sums(charts.face_islands + 1, np.abs(self._areas), charts.count + 1)[1:]
        if not areas.any():
            return np.ones(charts.count)
        squares = groups.divide(had * areas.sum(), areas * had[areas > 0].sum(), 1.0)
        return np.sqrt(squares).clip(MIN_DENSITY)

    def borders(self) -> Ints:
        """The inner half-edges between old islands of clearly different densities."""
        charts, sheets = self.charts, self._sheets
        areas = groups.sums(sheets[charts.triangle_faces], charts.areas, len(sheets))
        squares = groups.divide(groups.sums(sheets, np.abs(self._areas), len(sheets)), areas)
        ours = squares[sheets[charts.surface.corner_faces()]]
        theirs = ours[charts.twins] * (charts.twins >= 0)
        return np.flatnonzero((theirs > 0) & (ours > MAX_DENSITY_RATIO**2 * theirs))

    def stacks(self, settings: UVSettings) -> Copies | None:
        """The faces that lay on another of their material. The largest sheet's is the original."""
        charts, surface, sheets = self.charts, self.charts.surface, self._sheets
        faces, areas, count = surface.corner_faces(), np.abs(self._areas), len(sheets)
        points = row_keys(*self._uvs.T)
        keys = np.add.reduceat(points, surface.face_starts[:-1])
        keys += row_keys(surface.images("material"), surface.images(settings.group))
        is_repeated = first_equal(points + row_keys(faces)) != arange(len(faces))
        is_free = charts.faces_in(~pinned_islands(charts)) & (areas > 0)
        is_free &= ~groups.present(faces[is_repeated], count)
        totals = groups.sums(sheets, areas, count)[sheets]
        order = np.lexsort((sheets, self._areas < 0, -np.float32(totals), ~is_free))
        originals = order[looked_up(keys[order], keys)]
        is_copy = is_free & (originals != arange(count))
        is_copy &= groups.means(sheets, is_copy, count, areas)[sheets] >= MIN_PAIRED
        if not is_copy.any():
            return None
        sources = looked_up(points + row_keys(faces), points + row_keys(originals[faces]))
        sources = np.where(is_copy[faces], sources, arange(len(faces)))
        reflected = is_copy & (self._areas * self._areas[originals] < 0)
        return Copies(charts, replace(settings, stacks="keep"), sources, is_copy, reflected)

    @cached_property
    def _uvs(self) -> Floats:
        surface = self.charts.surface
        uvs = surface.uvs if surface.texels is None else surface.texels
        return np.nan_to_num(uvs.astype(np.float64), posinf=0, neginf=0)

    @cached_property
    def _areas(self) -> Floats:
        """(f,) signed, in texels; 0 outside the charts."""
        charts = self.charts
        areas = signed_areas(self._uvs, charts.surface.triangles[charts.source_triangles])
        return groups.sums(charts.triangle_faces, areas, len(charts.face_islands))

    @cached_property
    def _sheets(self) -> Ints:
        """(f,) a label for the old islands, split where they fold over."""
        charts, faces = self.charts, self.charts.surface.corner_faces()
        points = row_keys(*self._uvs.T, np.sign(self._areas)[faces])
        agrees = points == points[charts.next_corners[charts.twins]]
        joined = np.flatnonzero((charts.twins >= 0) & agrees & agrees[charts.twins])
        return components(len(self._areas), faces[joined], faces[charts.twins[joined]])[1]
