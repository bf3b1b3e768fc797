"""Stack the islands that are copies in 3D: lay out the originals, and give the rest their UVs."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints, StoredUVs
from ...geometry import groups
from ..islands.charts import Charts
from ..islands.congruence import Congruence
from ..islands.surface import Surface
from ..results import UVResult
from ..settings import UVSettings


class Copies:
    """The islands that are to take the UVs of an identical or mirrored one, in the same image."""

    def __init__(self, charts: Charts, settings: UVSettings, excluded: Bools) -> None:
        """Islands with a pin, and those `excluded` (count,), are left alone."""
        surface = charts.surface
        pinned = charts.islands_of(
            surface.corner_faces()[surface.pinned & (charts.corner_vertices >= 0)]
        )
        classes = np.where(pinned | excluded, -1, charts.per_island(surface.images(settings.group)))
        self._charts, self._settings, self._found = charts, settings, Congruence.of(charts, classes)
        self.faces = charts.faces_in(self._found.copies)  # (f,)

    def stacked(self, result: UVResult) -> UVResult:
        """A result for the originals, extended to the copies. Rounding may have flipped some."""
        charts, (originals, _, reflected) = self._charts, self._found
        surface, faces = charts.surface, charts.surface.corner_faces()
        sources, reverse = faces[originals[surface.face_starts[:-1]]], charts.faces_in(reflected)
        uvs: StoredUVs = result.uvs[originals]
        warnings = result.warnings
        if self._settings.stacks == "find_aside" and self.faces.any():
            if result.tiles > len(
                np.unique(surface.images(self._settings.group)[surface.selected])
            ):
                warnings += (
                    "Copies were left on their originals: one tile aside is another UDIM.",
                )
            else:
                uvs[self.faces[faces], 0] += 1
        return replace(
            result,
            uvs=uvs,
            face_islands=result.face_islands[sources],
            mirrored=result.mirrored[sources] ^ reverse,
            stacked=result.stacked + int(self._found.copies.sum()),
            warnings=warnings,
        )

    def with_copied_edges(self, edges: Ints) -> Ints:
        """These edges of the originals, and those of the copies that correspond to them."""
        charts, (originals, _, reflected) = self._charts, self._found
        surface, faces = charts.surface, charts.surface.corner_faces()
        sources = np.where(
            charts.faces_in(reflected)[faces], originals[charts.next_corners], originals
        )
        chosen = groups.present(edges, len(surface.seams))[surface.corner_edges[sources]]
        return np.union1d(edges, surface.corner_edges[chosen & self.faces[faces]]).astype(np.int64)

    @property
    def originals(self) -> Surface:
        """The surface without the copies selected or shown."""
        surface = self._charts.surface
        shown = None if surface.shown is None else surface.shown & ~self.faces
        return replace(surface, selected=surface.selected & ~self.faces, shown=shown)
