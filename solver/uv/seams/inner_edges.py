"""The edges inside some charts, each with its two faces and its dihedral angle."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.measures import normals, unit_vectors
from ..islands.charts import Charts


@dataclass(frozen=True)
class InnerEdges:
    """The k polygon edges that have a face on either side. Cuts change none of their measures."""

    charts: Charts
    corners: Ints  # (2, k) the two half-edges of each
    edges: Ints  # (k,) their indices in the surface
    faces: Ints  # (2, k) the faces on their two sides
    lengths: Floats  # (k,)
    steps: Floats  # (k,) the distance from one face's centre to the other's, by the edge's midpoint
    dihedrals: Floats  # (k,) the angle between the normals: negative where the surface is concave
    face_areas: Floats  # (f,)
    face_normals: Floats  # (f, 3) of length 1; 0 for a degenerate face
    face_centres: Floats  # (f, 3) the mean of each face's corners

    @classmethod
    def of(cls, charts: Charts) -> "InnerEdges":
        """Measure these charts. The rows of faces outside them are 0."""
        surface, count = charts.surface, len(charts.face_islands)
        first = charts.corners[charts.twins[charts.corners] > charts.corners]
        corners, corner_faces = np.array([first, charts.twins[first]]), surface.corner_faces()
        faces, triangle_faces = corner_faces[corners], charts.triangle_faces
        areas = groups.sums(triangle_faces, charts.areas, count)
        solid = normals(charts.vertices, charts.triangles) * ~charts.degenerate[:, None]
        face_normals = unit_vectors(groups.sums(triangle_faces, solid, count))
        points = charts.vertices.take(charts.corner_vertices[charts.corners], axis=0)
        centres = groups.means(corner_faces[charts.corners], points, count)
        centres = np.ascontiguousarray(centres)

        tails, heads = (charts.vertices.take(each, axis=0) for each in charts.endpoints(first))
        vectors, (left, right) = heads - tails, face_normals.take(faces, axis=0)
        lengths = np.sqrt(_dots(vectors, vectors))
        sines = groups.divide(_dots(np.cross(left, right), vectors), lengths)
        signs = _orientations(charts, areas, face_normals, centres)[charts.face_islands[faces[0]]]
        angles = signs * np.arctan2(sines, _dots(left, right))
        spokes = centres.take(faces, axis=0) - (tails + heads) / 2
        steps = np.sqrt(_dots(spokes, spokes)).sum(axis=0)
        edges = surface.corner_edges[first].astype(np.int64)
        return cls(
            charts, corners, edges, faces, lengths, steps, angles, areas, face_normals, centres
        )

    def within(self, charts: Charts) -> "InnerEdges":
        """Those inside these charts, which must be some of ours, or cut from ours."""
        if charts is self.charts:
            return self
        return replace(self, charts=charts).keeping(charts.twins[self.corners[0]] >= 0)

    def on_faces(self, values: Floats) -> Floats:
        """(f,) the mean of these values (k,) over each face's edges."""
        return groups.means(self.faces.ravel(), np.tile(values, 2), len(self.face_areas))

    def keeping(self, which: Bools) -> "InnerEdges":
        """These edges (k,) alone."""
        rows = np.flatnonzero(which)
        names = "corners", "edges", "faces", "lengths", "steps", "dihedrals"
        return replace(self, **{name: getattr(self, name).take(rows, axis=-1) for name in names})

    @cached_property
    def islands(self) -> Ints:
        """(k,)"""
        return self.charts.face_islands[self.faces[0]]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(e,) their values (k,), among the surface's edges; 0 at the others."""
        found = np.zeros(len(self.charts.surface.seams), values.dtype)
        found[self.edges] = values
        return found

    def regions_at(self, regions: Ints, edges: Bools) -> Bools:
        """(f,) the faces of those `regions` (f,) inside which one of these edges (e,) lies."""
        return np.isin(regions, regions[self.faces[0, edges[self.edges]]])

    def mask(self, which: Bools) -> Bools:
        """(e,) these edges (k,), among the surface's."""
        return groups.present(self.edges[which], len(self.charts.surface.seams))


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("...d,...d->...", first, second)


def _orientations(charts: Charts, areas: Floats, face_normals: Floats, centres: Floats) -> Floats:
    """(count,) -1 where winding or negative scale points the normals inwards, by the volume."""
    labels, count = charts.face_islands + 1, charts.count + 1
    outward = centres - groups.means(labels, centres, count, areas).take(labels, axis=0)
    volumes = groups.sums(labels, areas * _dots(outward, face_normals), count)
    return np.where(volumes[1:] < 0, -1.0, 1.0)
