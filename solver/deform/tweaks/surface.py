"""A body and its followers as one welded surface, and geodesic distances on it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ...arrays import Floats, Ints, arange, cumsum, pair_keys
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import element_edges
from ...geometry.measures import unit_vectors
from ..contact.sampling import vertex_normals
from ..posing.followers import FollowerMesh
from ..posing.space import BindingSpace, transform
from ..proxy.soup import nearest_on_other_pieces, weld
from ..surface.rigid_parts import rigid_parts

# Distances are measured this many times as far as the reach, for the band that is held round it.
HELD_BAND = 1.25
# As fractions of the reach: a loose part this near lies on the skin, and a wall this thin is one.
LAYER_GAP, THIN_WALL = 0.3, 0.1
# Two layers lie on each other if the cosine between their normals is over this.
PARALLEL = 0.5


class Neighbourhood(NamedTuple):
    """The points of a surface around some seeds."""

    points: Ints  # (k,)
    distances: Floats  # (k,) from the seeds, as fractions of the reach
    ties: Ints  # (e, 2) points of different layers that move together


class JoinedSurface:
    """In the binding's space. Its vertices are the whole body's, and then each follower's."""

    def __init__(self, body: FollowerMesh, space: BindingSpace, others: list[FollowerMesh]) -> None:
        """`body` is in the object's space, and its matrix is not used."""
        meshes = [body, *others]
        shapes = [space.from_object(body.rest), *(transform(m.to_binding, m.rest) for m in others)]
        self.starts = cumsum([0, *map(len, shapes)])
        faces = [space.mirror_cells(body.triangles), *(each.triangles for each in others)]
        triangles = np.vstack([own + start for own, start in zip(faces, self.starts, strict=False)])
        painted = [np.zeros(len(m.rest)) if m.stiffness is None else m.stiffness for m in meshes]
        stiffness = np.concatenate([space.mirror_values(painted[0]), *painted[1:]])
        automatic = np.repeat([each.has_rigid_parts for each in meshes], np.diff(self.starts))
        vertices = np.vstack(shapes)
        first, self.point_of = weld(vertices)
        self.vertex_of = first  # the body's, where a follower has a vertex at the same place
        self.points, self.stiffness = vertices[first], stiffness[first]
        self.is_body = first < self.starts[1]
        triangles = self.point_of[triangles]
        self.triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        self.rigid = rigid_parts(self.points, self.triangles, self.stiffness, automatic[first])
        self._pieces = components_of_edges(len(first), element_edges(self.triangles))

    def neighbourhood(self, seeds: Ints, reach: float) -> Neighbourhood:
        """By Dijkstra's algorithm, on edges and across them. A rigid part goes by its majority."""
        limit, count = HELD_BAND * reach, len(self.points)
        if not reach:
            return Neighbourhood(seeds, np.zeros(len(seeds)), np.empty((0, 2), np.int64))
        low, high = self.points[seeds].min(axis=0) - limit, self.points[seeds].max(axis=0) + limit
        in_box = ((self.points >= low) & (self.points <= high)).all(axis=1)
        triangles = self.triangles[in_box[self.triangles].any(axis=1)]
        ties = self._ties(np.flatnonzero(in_box), triangles, reach)
        edges = np.vstack([element_edges(triangles), ties])
        lengths = np.linalg.norm(self.points[edges[:, 0]] - self.points[edges[:, 1]], axis=1)
        across, widths = _unfolded_diagonals(self.points, triangles)
        edges, lengths = np.sort(np.vstack([edges, across])), np.append(lengths, widths)
        once = np.unique(pair_keys(edges[:, 0], edges[:, 1], count), return_index=True)[1]
        ends = tuple(edges[once].T.astype(np.int32))  # SciPy 1.14's search takes no wider index
        graph = sparse.csr_array((lengths[once], ends), shape=(count, count))
        distances = dijkstra(graph, False, seeds, min_only=True, limit=limit) / reach
        whole = (self.rigid >= 0) & ~np.isin(self.rigid, self.rigid[seeds])
        parts = self.rigid[whole]
        own = distances[whole]
        moves = groups.means(parts, 1.0 * (own < 1), count)[parts] > 0.5
        nearest = -groups.maxima(parts, -own, count)[parts]
        distances[whole] = np.where(moves, nearest, np.maximum(own, 1))
        reached = np.isfinite(distances)
        return Neighbourhood(
            np.flatnonzero(reached), distances[reached], ties[reached[ties].all(axis=1)]
        )

    def _ties(self, near: Ints, triangles: Ints, reach: float) -> Ints:
        """(e, 2) links between layers and through thin walls, not between limbs that touch."""
        points, is_body = self.points[near], self.is_body[near]
        facing = unit_vectors(vertex_normals(self.points, triangles)[near])
        pieces = np.unique(self._pieces[near], return_inverse=True)[1]
        layers = nearest_on_other_pieces(points, pieces, LAYER_GAP * reach)
        are_parallel = np.einsum("ki,ki->k", *facing[layers.T]) > PARALLEL
        layers = layers[are_parallel | ~is_body[layers].all(axis=1)]

        # The nearest point that faces the other way, by a search in position and normal at once.
        wall = THIN_WALL * reach
        tree = KDTree(np.hstack([points, wall * facing]))
        found = tree.query(np.hstack([points, -wall * facing]), distance_upper_bound=wall)[1]
        walls = np.column_stack([arange(len(near)), found])[found < len(near)]
        is_behind = np.einsum("ki,ki->k", np.subtract(*points[walls.T]), facing[walls[:, 0]]) > 0
        return near[np.vstack([layers, walls[is_behind]])]


def _unfolded_diagonals(points: Floats, triangles: Ints) -> tuple[Ints, Floats]:
    """The (k, 2) corners that see each other across an edge, and their (k,) distances unfolded."""
    tails, heads, tips = (np.roll(triangles, -k, axis=1).ravel() for k in range(3))
    keys = pair_keys(np.minimum(tails, heads), np.maximum(tails, heads), len(points))
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    one, corners = order[shared], tips[order[np.stack([shared, shared + 1])]]
    edges = points[heads[one]] - points[tails[one]]
    offsets, axes = points[corners] - points[tails[one]], unit_vectors(edges)
    along = np.einsum("cki,ki->ck", offsets, axes)
    heights = np.linalg.norm(offsets - along[..., None] * axes, axis=2)
    crossing, height = (along * heights[::-1]).sum(axis=0), heights.sum(axis=0)
    is_seen = (crossing > 0) & (crossing < height * np.linalg.norm(edges, axis=1))
    return corners.T[is_seen], np.hypot(along[0] - along[1], height)[is_seen]
