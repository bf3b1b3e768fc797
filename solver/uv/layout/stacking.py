"""Stacks for packing: islands that already lie on each other, and copies that are to."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Ints, StoredUVs, arange
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import row_keys
from ...geometry.plane import as_real
from ..islands.charts import Charts
from ..islands.congruence import Congruence
from ..islands.stacks import face_keys
from ..islands.surface import Surface
from ..islands.uv_areas import UVAreas
from ..packing.polygons import Polygons
from ..results import UVResult
from ..settings import UVSettings

# Islands were stacked on purpose if their boxes and centroids agree to this fraction of their size.
STACK_TOLERANCE = 0.01


def touching(charts: Charts, classes: Ints) -> Ints:
    """(count,) a label for the islands of one class that share an edge, in 3D and in their UVs.

    The artist sees one island there, though an importer split its vertices or its winding changes.
    """
    surface, boundary = charts.surface, charts.boundary
    islands = charts.vertex_islands[charts.corner_vertices[boundary]]
    tails, heads = (
        row_keys(
            *surface.positions[surface.corner_vertices[ends]].T,
            *surface.uvs[ends].T,
            charts.objects[islands],
            classes[islands],
        )
        for ends in (boundary, charts.next_corners[boundary])
    )
    return components(charts.count, islands, islands[_first_equal(tails + heads)])[1]


def coinciding(uv_areas: UVAreas, islands: Ints, polygons: Polygons, classes: Ints) -> Ints:
    """(n,) a label for the polygons of one class (n,) that are stacked.

    `islands` (count,) is each chart's polygon. A stack has the same outline, or some of the same
    faces.
    """
    charts, (low, sizes), n = uv_areas.charts, polygons.boxes, polygons.size
    features = np.column_stack([as_real(each) for each in (low, low + sizes, polygons.centroids)])
    faces = np.flatnonzero(charts.face_islands >= 0)
    owners = islands[charts.face_islands[faces]]
    kinds = np.unique(row_keys(classes, np.bincount(owners)), return_inverse=True)[1]
    features = np.column_stack([features, kinds * (np.abs(sizes).max() + 1)])
    # Exact copies are merged first, so that a stack of thousands costs no more than two.
    exact = _first_equal(row_keys(*features.T))
    distinct = np.unique(exact)
    distances, nearest = KDTree(features[distinct]).query(features[distinct], k=8, p=np.inf)
    rows, columns = np.nonzero(distances <= STACK_TOLERANCE * np.abs(sizes[distinct, None]))

    solid = charts.faces_of(uv_areas.triangle_areas != 0)[faces]
    keys = face_keys(charts.surface)[faces[solid]] + row_keys(classes[owners[solid]])
    first = np.concatenate([arange(n), distinct[rows], owners[solid]])
    second = exact, distinct[nearest[rows, columns]], owners[solid][_first_equal(keys)]
    return components(n, first, np.concatenate(second))[1]


def _first_equal(keys: np.ndarray) -> Ints:
    _, firsts, labels = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[labels].astype(np.int64)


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
        charts, (originals, _, mirrored) = self._charts, self._found
        surface, faces = charts.surface, charts.surface.corner_faces()
        sources, reverse = faces[originals[surface.face_starts[:-1]]], charts.faces_in(mirrored)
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
        charts, (originals, _, mirrored) = self._charts, self._found
        surface, faces = charts.surface, charts.surface.corner_faces()
        sources = np.where(
            charts.faces_in(mirrored)[faces], originals[charts.next_corners], originals
        )
        chosen = groups.present(edges, len(surface.seams))[surface.corner_edges[sources]]
        return np.union1d(edges, surface.corner_edges[chosen & self.faces[faces]]).astype(np.int64)

    @property
    def originals(self) -> Surface:
        """The surface without the copies selected or shown."""
        surface = self._charts.surface
        shown = None if surface.shown is None else surface.shown & ~self.faces
        return replace(surface, selected=surface.selected & ~self.faces, shown=shown)
