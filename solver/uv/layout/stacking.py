"""Stack faces that are copies of others: lay out the originals, and give the rest their UVs."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Ints, StoredUVs
from ...geometry import groups
from ..islands.charts import Charts
from ..islands.congruence import Congruence
from ..islands.surface import Surface
from ..results import UVResult
from ..settings import UVSettings


@dataclass(frozen=True)
class Copies:
    """The faces of some charts that are to take the UVs of others, in the same image."""

    charts: Charts  # with the copies, before any cut of ours
    settings: UVSettings
    sources: Ints  # (c,) the corner whose UV each takes; itself in an original
    faces: Bools  # (f,) the copies
    reflected: Bools  # (f,) those that run the other way round
    cells: Ints | None = None  # (f,) faces of one label must stay in one island

    @classmethod
    def congruent(cls, charts: Charts, settings: UVSettings, excluded: Bools) -> "Copies":
        """Identical or mirrored islands, but for those with a pin, or `excluded` (count,)."""
        images = charts.per_island(charts.surface.images(settings.group))
        classes = np.where(pinned_islands(charts) | excluded, -1, images)
        sources, copies, reflected = Congruence.of(charts, classes)
        return cls(charts, settings, sources, charts.faces_in(copies), charts.faces_in(reflected))

    def stacked(self, result: UVResult) -> UVResult:
        """A result for the originals, extended to the copies. Rounding may have flipped some."""
        surface, faces = self.charts.surface, self.charts.surface.corner_faces()
        originals, warnings = self.face_sources, result.warnings
        uvs: StoredUVs = result.uvs[self.sources]
        if self.settings.stacks.endswith("aside") and self.faces.any():
            if result.tiles > len(np.unique(surface.images(self.settings.group)[surface.selected])):
                warnings += (
                    "Copies were left on their originals: one tile aside is another UDIM.",
                )
            else:
                uvs[self.faces[faces], 0] += 1
        islands = result.face_islands[originals]
        layers = np.column_stack([islands, self.charts.face_islands])[self.faces]
        return replace(
            result,
            uvs=uvs,
            face_islands=islands,
            mirrored=result.mirrored[originals] ^ self.reflected,
            stacked=result.stacked + len(np.unique(layers, axis=0)),
            warnings=warnings,
        )

    def in_all_layers(self, faces: Bools) -> Bools:
        """(f,) those of these faces whose copies are among them too."""
        return faces & ~groups.present(self.face_sources[~faces], len(faces))

    @property
    def face_sources(self) -> Ints:
        """(f,) the face whose island each joins."""
        surface = self.charts.surface
        return surface.corner_faces()[self.sources[surface.face_starts[:-1]]]

    @property
    def originals(self) -> Surface:
        """The surface without the copies selected or shown."""
        surface = self.charts.surface
        shown = None if surface.shown is None else surface.shown & ~self.faces
        return replace(surface, selected=surface.selected & ~self.faces, shown=shown)


def pinned_islands(charts: Charts) -> Bools:
    """(count,) those with a pin."""
    surface = charts.surface
    return charts.islands_of(surface.corner_faces()[surface.pinned & (charts.corner_vertices >= 0)])


def joined_by(charts: Charts, vertices: Ints) -> Bools:
    """(c,) the inner half-edges that stay glued if the corners have these vertices (c,)."""
    twins, following = charts.twins, charts.next_corners
    at_tail = vertices == vertices[following[twins]]
    return (twins >= 0) & at_tail & at_tail[twins]
