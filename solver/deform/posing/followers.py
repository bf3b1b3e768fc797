"""The other meshes of a character, such as clothes and eyes, embedded in its body's proxy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, arange, cumsum
from ...geometry import groups
from ...runtime.progress import Progress
from ..proxy.binding import Binding
from .space import transform

# A follower's vertex is tied to the body if it is within this fraction of the character's size.
TIE_DISTANCE = 0.02


class FollowerMesh(NamedTuple):
    """A mesh to be bound along with the body."""

    rest: Floats  # (k, 3) in its own space
    triangles: Ints  # (t, 3)
    to_binding: Floats  # (4, 4) from its own space to the binding's


@dataclass(frozen=True, eq=False)
class Follower:
    """A mesh that is embedded in another's proxy."""

    rest: Floats  # (k, 3) in its own space
    triangles: Ints  # (t, 3)
    to_binding: Floats  # (4, 4)
    hosts: Ints  # (k,) elements of the proxy
    nodes: Floats  # (p, 3) the proxy as it was then; modelling may since have moved it


def bind_together(
    bind: Callable[..., Binding],
    rest: Floats,
    triangles: Ints,
    edges: Ints,
    meshes: dict[int, FollowerMesh],
) -> tuple[Binding, dict[int, Follower]]:
    """The body's binding to one proxy that `bind` makes around all the meshes, and the others'."""
    parts = [rest, *(transform(each.to_binding, each.rest) for each in meshes.values())]
    starts, points = cumsum([len(part) for part in parts]), np.vstack(parts)
    others = (each.triangles + start for each, start in zip(meshes.values(), starts, strict=False))
    triangles = np.vstack([triangles, *others])
    whole = bind(points, triangles, edges, ties=_ties_to_body(points, triangles, len(rest)))
    own, *hosts = np.split(whole.hosts, starts[:-1])
    return replace(whole, rest=rest, hosts=own), {
        uid: Follower(*mesh, found.astype(np.int64), whole.nodes)
        for (uid, mesh), found in zip(meshes.items(), hosts, strict=True)
    }


def _ties_to_body(points: Floats, triangles: Ints, count: int) -> Ints:
    """(k, 2) edges to the first `count` points, from those near them and from each other piece."""
    from scipy.spatial import KDTree

    from ...geometry.components import components_of_edges
    from ...geometry.graphs import element_edges
    from ...geometry.measures import diagonal

    distances, nearest = KDTree(points[:count]).query(points[count:])
    pieces = components_of_edges(len(points), element_edges(triangles))[count:]
    is_closest = distances == -groups.maxima(pieces, -distances, len(points))[pieces]
    tied = is_closest | (distances <= TIE_DISTANCE * diagonal(points))
    return np.column_stack([arange(count, len(points)), nearest])[tied]


class FollowerEmbedding:
    """Takes a pose of the body to a follower's vertices."""

    def __init__(self, follower: Follower, binding: Binding, progress: Progress) -> None:
        from ..proxy.weights import mls_weights, shepard_weights
        from ..surface.solid import CarriedMesh

        points = transform(follower.to_binding, follower.rest)
        elements = binding.elements.astype(np.int64)
        self._to_object = np.linalg.inv(follower.to_binding)
        from_nodes = mls_weights(follower.nodes, elements, follower.hosts, points, progress)
        from_body = shepard_weights(binding.rest, points, binding.cell_width)[0]
        self.mesh = CarriedMesh(follower.triangles, follower.hosts, from_nodes, from_body)

    def __call__(self, nodes: Floats, residuals: Floats) -> Floats:
        """(k, 3) in its own space. `residuals` (n, 3) take the body from the proxy to its pins."""
        return transform(self._to_object, self.mesh.positions(nodes, residuals))
