"""Any surface as a triangle soup, which need not be manifold, closed or oriented."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...arrays import Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import distinct_rows, element_edges, incidence, row_normalised
from ...geometry.measures import diagonal, normals

# Vertices within this fraction of the surface's size are welded: float32 cannot tell them apart.
WELD_DISTANCE = 1e-6


class Soup(NamedTuple):
    """Distinct welded triangles. A loose edge is (a, b, b), and a loose vertex (a, a, a)."""

    points: Floats  # (q, 3)
    triangles: Ints  # (t, 3), each in ascending order
    pieces: Ints  # (t,) the connected piece of each triangle
    point_of: Ints  # (n,) the point that each of the surface's vertices became


def weld(vertices: Floats) -> tuple[Ints, Ints]:
    """An index into (n, 3) vertices for each distinct position, and (n,) each one's position."""
    steps = (vertices - vertices.min(axis=0)) / (WELD_DISTANCE * diagonal(vertices))
    return distinct_rows(np.rint(steps).astype(np.int64))


def make_soup(vertices: Floats, triangles: Ints, edges: Ints) -> Soup:
    """Gather a mesh's (t, 3) triangles, and whichever of its edges and vertices are loose."""
    kept, point_of = weld(vertices)
    count = len(kept)
    triangles, edges = np.sort(point_of[triangles]), np.sort(point_of[edges])
    ends = element_edges(triangles)
    in_faces = pair_keys(ends[:, 0], ends[:, 1], count)
    loose_edges = edges[~np.isin(pair_keys(edges[:, 0], edges[:, 1], count), in_faces)]
    triangles = np.concatenate([triangles, loose_edges[:, [0, 1, 1]]])
    isolated = np.flatnonzero(np.bincount(triangles.ravel(), minlength=count) == 0)
    triangles = np.concatenate([triangles, np.column_stack([isolated] * 3)])
    triangles = triangles[distinct_rows(triangles)[0]]
    pieces = components_of_edges(count, element_edges(triangles))[triangles[:, 0]]
    return Soup(vertices[kept], triangles, pieces, point_of)


def outward_triangles(vertices: Floats, triangles: Ints) -> Ints:
    """The triangles, reversed in each connected piece whose signed volume is negative."""
    count = len(vertices)
    pieces = components_of_edges(count, element_edges(triangles))
    centred = vertices - groups.means(pieces, vertices, count)[pieces]
    first = triangles[:, 0]
    volumes = np.einsum("ti,ti->t", normals(centred, triangles), centred[first])
    is_inverted = groups.sums(pieces[first], volumes, count)[pieces[first]] < 0
    return np.where(is_inverted[:, None], triangles[:, ::-1], triangles)


def nearest_on_other_pieces(points: Floats, pieces: Ints, within: float) -> Ints:
    """(k, 2) each point, and the nearest that is in another of the (n,) pieces, if one is near.

    Two pieces differ in some bit of their numbers, so two searches for each bit find them all.
    """
    distances, nearest = np.full(len(points), within), np.full(len(points), -1, np.int64)
    for bit in range(int(pieces.max()).bit_length()):
        halves = [np.flatnonzero(pieces >> bit & 1 == value) for value in (0, 1)]
        for own, others in (halves, halves[::-1]):
            found, index = KDTree(points[others]).query(points[own], distance_upper_bound=within)
            closer = found < distances[own]
            distances[own[closer]], nearest[own[closer]] = found[closer], others[index[closer]]
    return np.column_stack([arange(len(points)), nearest])[nearest >= 0]


def with_ties(soup: Soup, ties: Ints) -> Soup:
    """The soup with loose edges between (k, 2) of its vertices. Each piece keeps its own inside."""
    edges = np.sort(soup.point_of[ties])
    pieces = np.zeros(len(soup.points), np.int64)
    pieces[soup.triangles] = soup.pieces[:, None]
    triangles = np.vstack([soup.triangles, edges[:, [0, 1, 1]]])
    return soup._replace(triangles=triangles, pieces=np.append(soup.pieces, pieces[edges[:, 0]]))


def capped(count: int, triangles: Ints) -> tuple[sparse.csr_array, Ints]:
    """A surface closed by a fan on each boundary loop: its points, and its triangles.

    The points are a matrix that takes the `count` vertices to themselves and the fans' centres.
    """
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    tails, heads = edges.T
    boundary = edges[~np.isin(pair_keys(heads, tails, count), pair_keys(tails, heads, count))]
    used, loops = np.unique(
        components_of_edges(count, boundary)[boundary[:, 0]], return_inverse=True
    )
    centres = row_normalised(incidence(loops, boundary[:, 0], (len(used), count)))
    closed = np.vstack([triangles, np.column_stack([boundary[:, ::-1], count + loops])])
    return sparse.csr_array(sparse.vstack([sparse.eye_array(count), centres])), closed
