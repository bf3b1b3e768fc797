"""The edges inside some charts, each with its two faces and its dihedral angle."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.measures import normals, unit_vectors
from ..islands.charts import Charts


@dataclass(frozen=True)
class InnerEdges:
    """The k polygon edges that have a face on either side."""

    charts: Charts

    @cached_property
    def corners(self) -> Ints:
        """(2, k) the two half-edges of each."""
        twins, corners = self.charts.twins, self.charts.corners
        first = corners[twins[corners] > corners]
        return np.array([first, twins[first]])

    @cached_property
    def edges(self) -> Ints:
        """(k,) their indices in the surface."""
        return self.charts.surface.corner_edges[self.corners[0]].astype(np.int64)

    @cached_property
    def faces(self) -> Ints:
        """(2, k) the faces on their two sides."""
        return self.charts.surface.corner_faces()[self.corners]

    @cached_property
    def islands(self) -> Ints:
        """(k,)"""
        return self.charts.face_islands[self.faces[0]]

    @cached_property
    def ends(self) -> Floats:
        """(2, k, 3) the positions of their ends."""
        return self.charts.vertices[np.array(self.charts.endpoints(self.corners[0]))]

    @cached_property
    def lengths(self) -> Floats:
        """(k,)"""
        return np.linalg.norm(self.ends[1] - self.ends[0], axis=1)

    @cached_property
    def face_areas(self) -> Floats:
        """(f,) 0 outside the charts."""
        return self._face_sums(self.charts.areas)

    @cached_property
    def face_normals(self) -> Floats:
        """(f, 3) of length 1; 0 for a degenerate face, and outside the charts."""
        charts = self.charts
        solid = normals(charts.vertices, charts.faces) * ~charts.degenerate[:, None]
        return unit_vectors(self._face_sums(solid))

    @cached_property
    def face_centres(self) -> Floats:
        """(f, 3) the mean of each face's corners."""
        charts, count = self.charts, len(self.charts.surface.selected)
        faces = charts.surface.corner_faces()[charts.corners]
        return groups.means(faces, charts.vertices[charts.corner_vertices[charts.corners]], count)

    @cached_property
    def dihedrals(self) -> Floats:
        """(k,) the angle between the normals: negative where the surface is concave."""
        charts, (left, right) = self.charts, self.face_normals[self.faces]
        tangents = unit_vectors(self.ends[1] - self.ends[0])
        angles = np.arctan2((np.cross(left, right) * tangents).sum(1), (left * right).sum(1))
        # Winding and negative scale may point the normals inwards; the enclosed volume's sign
        # tells.
        inside = np.flatnonzero(charts.face_islands >= 0)
        islands = charts.face_islands[inside]
        areas = self.face_areas[inside]
        centres = self.face_centres[inside]
        outward = centres - groups.means(islands, centres, charts.count, areas)[islands]
        volumes = groups.sums(
            islands, areas * (outward * self.face_normals[inside]).sum(1), charts.count
        )
        return np.where(volumes[self.islands] < 0, -angles, angles)

    def mask(self, which: Bools) -> Bools:
        """(e,) these edges (k,), among the surface's."""
        return groups.present(self.edges[which], len(self.charts.surface.seams))

    def _face_sums(self, values: Floats) -> Floats:
        surface = self.charts.surface
        faces = surface.triangle_faces[self.charts.triangles]
        return groups.sums(faces, values, len(surface.selected))
