"""A planar mesh is its own proxy: its triangles, deformed in their plane."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, arange
from ...errors import InputError
from ...geometry.components import components_of_edges
from ...geometry.graphs import distinct_rows, element_edges
from ...geometry.measures import diagonal, signed_measures
from .binding import Binding
from .cells import CONTACT_DISTANCE
from .locate import locate, oriented_elements
from .soup import WELD_DISTANCE, weld

# The greatest thickness of a planar mesh, over its size. It allows for float32 in a tilted plane.
PLANAR_TOLERANCE = 1e-4


class CoordinateFrame(NamedTuple):
    """A right-handed orthonormal frame."""

    origin: Floats  # (3,)
    axes: Floats  # (3, 3) one per row

    @classmethod
    def of_plane(cls, points: Floats) -> "CoordinateFrame":
        """The frame of the least-squares plane of (n, 3) points. Its third axis is the normal."""
        origin = points.mean(axis=0)
        u, v = np.linalg.eigh((points - origin).T @ (points - origin))[1].T[[2, 1]]
        return cls(origin, np.array([u, v, np.cross(u, v)]))

    def to_local(self, points: Floats) -> Floats:
        """(n, 3) points in this frame's coordinates."""
        return (points - self.origin) @ self.axes.T

    def to_world(self, points: Floats) -> Floats:
        """The inverse of `to_local`."""
        return self.origin + points @ self.axes


def is_planar(vertices: Floats) -> bool:
    """Whether (n, 3) vertices lie in one plane."""
    heights = CoordinateFrame.of_plane(vertices).to_local(vertices)[:, 2]
    return np.ptp(heights) <= PLANAR_TOLERANCE * diagonal(vertices)


def bind_planar(rest: Floats, triangles: Ints) -> Binding:
    """Bind a planar mesh to its own triangles. Loose vertices and slivers follow the nearest."""
    points, size = CoordinateFrame.of_plane(rest).to_local(rest)[:, :2], diagonal(rest)
    triangles = _weld_pieces(rest, triangles)[triangles]
    triangles = triangles[np.sort(distinct_rows(np.sort(triangles))[0])]
    triangles = oriented_elements(points, triangles, WELD_DISTANCE * size)
    if not len(triangles):
        raise InputError("it is flat and has no face with any area. Fill it with faces")

    hosts = np.full(len(rest), -1)
    hosts[triangles] = arange(len(triangles))[:, None]
    unhosted = np.flatnonzero(hosts < 0)
    hosts[unhosted] = locate(points, triangles, points[unhosted])[0]
    contacts = _contact_triangles(points, triangles, CONTACT_DISTANCE * size)
    used, elements = np.unique(np.concatenate([triangles, contacts]), return_inverse=True)
    elements = elements.reshape(-1, 3).astype(np.int32)
    return Binding(rest, rest[used], elements, hosts.astype(np.int32), np.ones(len(elements)))


def _weld_pieces(vertices: Floats, triangles: Ints) -> Ints:
    """(n,) each vertex's representative. Pieces are welded to each other, but slits stay open."""
    first, welded = weld(vertices)
    pieces = components_of_edges(len(vertices), element_edges(triangles))
    return np.where(pieces[first[welded]] != pieces, first[welded], arange(len(vertices)))


def _contact_triangles(points: Floats, triangles: Ints, gap: float) -> Ints:
    """Triangles that tie each vertex lying on another piece to an edge of the triangle under it."""
    pieces = components_of_edges(len(points), element_edges(triangles))
    used = np.unique(triangles)
    pieces[used] = np.unique(pieces[used], return_inverse=True)[1]
    contacts = [np.empty((0, 3), np.int64)]
    # Any two pieces differ in some bit of their numbers, so a few searches try all pairs.
    for bit in range(int(pieces[used].max()).bit_length()):
        for value in (0, 1):
            vertices = used[pieces[used] >> bit & 1 == value]
            others = triangles[pieces[triangles[:, 0]] >> bit & 1 != value]
            hosts, distances = locate(points, others, points[vertices], within=gap)
            vertices, hosts = vertices[distances <= gap], hosts[distances <= gap]
            choices = np.column_stack([np.repeat(vertices, 3), element_edges(others[hosts])])
            best = np.abs(signed_measures(points, choices)).reshape(-1, 3).argmax(axis=1)
            contacts.append(choices[3 * arange(len(vertices)) + best])
    found = np.concatenate(contacts)
    return oriented_elements(points, found[distinct_rows(found)[0]], 0.0)
