"""Twin half-edges of a polygon mesh: which faces are glued across which edges.

A corner is a half-edge: the one that leaves it, within its face. Its twin runs the other way in the
adjacent face, or is -1. Pairing them makes an oriented manifold of any mesh: an edge between
opposite windings gets no twin, a non-manifold edge (a fin or a duplicate face) keeps only its most
nearly coplanar pair, and a vertex where two fans touch becomes two vertices.
"""

import numpy as np

from ...arrays import Bools, Bools1, Compact1, Ints, Ints1, arange
from ...geometry import groups
from ...geometry.measures import normals, unit_vectors
from ...runtime.kernels import kernel
from .surface import UV_CONNECT_LIMIT, Surface, same_uvs

# On a non-manifold edge, faces are paired only within a window of this many, to bound the work.
MAX_CANDIDATES = 8


def find_twins(surface: Surface, next_corners: Ints, usable: Bools, uvs: np.ndarray | None) -> Ints:
    """(c,) the twin of each corner, among those that are `usable` (c,).

    With `uvs` (c, 2), only corners that agree on them at both ends can be twins.
    """
    edges, vertices = (
        np.ascontiguousarray(each, np.int32)
        for each in (surface.corner_edges, surface.corner_vertices)
    )
    first, face_counts = np.zeros((2, len(surface.seams)), np.int32)
    twins = np.empty(len(usable), np.int64)
    _pair_on_manifold_edges(edges, vertices, usable, first, face_counts, twins)
    if uvs is not None:
        one = first[face_counts == 2].astype(np.int64)
        one = one[twins[one] >= 0]
        twins = unglued(twins, one[~continuous(uvs, next_corners, one, twins[one])])
    if face_counts.max(initial=0) > 2:
        non_manifold = np.flatnonzero(usable & (face_counts[edges] > 2))
        glue(twins, *_most_coplanar_pairs(surface, next_corners, non_manifold, uvs))
    return twins


@kernel
def _pair_on_manifold_edges(
    edges: Compact1,
    vertices: Compact1,
    usable: Bools1,
    first: Compact1,
    face_counts: Compact1,
    twins: Ints1,
) -> None:
    """Count each edge's usable half-edges, and pair them if they are two that run opposite ways."""
    for corner in range(len(edges)):
        twins[corner] = -1
        if not usable[corner]:
            continue
        edge = edges[corner]
        face_counts[edge] += 1
        other = first[edge]
        if face_counts[edge] == 1:
            first[edge] = corner
        elif face_counts[edge] == 2 and vertices[corner] != vertices[other]:
            twins[corner], twins[other] = other, corner
        elif twins[other] >= 0:
            twins[twins[other]] = -1
            twins[other] = -1


def glue(twins: Ints, one: Ints, other: Ints) -> None:
    """Make these corners twins, in place."""
    twins[one], twins[other] = other, one


def unglued(twins: Ints, corners: Ints) -> Ints:
    """`twins`, with the edges of these corners cut."""
    result, corners = twins.copy(), corners[twins[corners] >= 0]
    result[corners] = result[twins[corners]] = -1
    return result


def incident_triangles(triangles: np.ndarray, next_corners: Ints) -> Ints:
    """(c,) which of these triangles (m, 3) of corners has each half-edge; 0 if none does."""
    is_polygon_edge = next_corners[triangles] == np.roll(triangles, -1, axis=1)
    found = np.zeros(len(next_corners), dtype=np.int64)
    found[triangles[is_polygon_edge]] = np.nonzero(is_polygon_edge)[0]
    return found


def continuous(
    uvs: np.ndarray, next_corners: Ints, one: Ints, other: Ints, limit: float = UV_CONNECT_LIMIT
) -> Bools:
    """Which pairs of opposite half-edges have the same UVs at both ends."""
    at_tail = same_uvs(uvs, one, next_corners[other], limit)
    return at_tail & same_uvs(uvs, other, next_corners[one], limit)


def _can_be_twins(
    surface: Surface, next_corners: Ints, one: Ints, other: Ints, uvs: np.ndarray | None
) -> Bools:
    """Which pairs of half-edges on one edge run opposite ways, and agree on `uvs` if given."""
    opposite = surface.corner_vertices[one] != surface.corner_vertices[other]
    return opposite if uvs is None else opposite & continuous(uvs, next_corners, one, other)


def _most_coplanar_pairs(
    surface: Surface, next_corners: Ints, corners: Ints, uvs: np.ndarray | None
) -> tuple[Ints, Ints]:
    """On each non-manifold edge, the two half-edges whose faces are most nearly coplanar."""
    corners = corners[np.argsort(surface.corner_edges[corners], kind="stable")]
    edges = surface.corner_edges[corners]
    rows, offsets = np.divmod(arange(len(corners) * (MAX_CANDIDATES - 1)), MAX_CANDIDATES - 1)
    partners = rows + offsets + 1
    rows, partners = rows[partners < len(corners)], partners[partners < len(corners)]
    valid = edges[rows] == edges[partners]
    one, other = corners[rows[valid]], corners[partners[valid]]
    valid[valid] = _can_be_twins(surface, next_corners, one, other, uvs)
    rows, partners = rows[valid], partners[valid]

    triangles = surface.triangles[incident_triangles(surface.triangles, next_corners)[corners]]
    face_normals = unit_vectors(normals(surface.positions, surface.corner_vertices[triangles]))
    # Rounded, so that of a face and its duplicate the earlier is chosen on every edge.
    cosines = (face_normals[rows] * face_normals[partners]).sum(axis=1).round(4)
    best = groups.argmax(edges[rows].astype(np.int64), cosines, len(surface.seams))
    best = best[best >= 0]
    return corners[rows[best]], corners[partners[best]]
