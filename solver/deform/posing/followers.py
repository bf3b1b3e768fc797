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
    stiffness: Floats | None = None  # (k,) painted, from 0 to 1
    has_rigid_parts: bool = False  # whether its small solid parts are rigid, unpainted


@dataclass(frozen=True, eq=False)
class Follower:
    """A mesh that is embedded in another's proxy."""

    mesh: FollowerMesh
    hosts: Ints  # (k,) elements of the proxy
    nodes: Floats  # (p, 3) the proxy as it was then; modelling may since have moved it
    name: str = ""  # for messages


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
        uid: Follower(mesh, found.astype(np.int64), whole.nodes)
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

    def __init__(
        self, follower: Follower, binding: Binding, triangles: Ints, progress: Progress
    ) -> None:
        """`triangles` (t, 3) are the body's."""
        from ..proxy.weights import mls_weights, shepard_weights
        from ..surface.rigid_parts import rigid_parts
        from ..surface.solid import CarriedMesh

        mesh, count = follower.mesh, len(binding.rest)
        self._rest = points = transform(mesh.to_binding, mesh.rest)
        elements = binding.elements.astype(np.int64)
        self._to_object = np.linalg.inv(mesh.to_binding)
        from_nodes = mls_weights(follower.nodes, elements, follower.hosts, points, progress)
        from_body = shepard_weights(binding.rest, points, binding.cell_width)[0]
        self.mesh = CarriedMesh(
            mesh.triangles, follower.hosts, from_nodes, from_body, mesh.stiffness
        )
        self._rigid = np.full(len(points), -1, np.int64)
        if mesh.has_rigid_parts or mesh.stiffness is not None:
            both = np.vstack([binding.rest, points]), np.vstack([triangles, mesh.triangles + count])
            painted = np.zeros(count + len(points))
            painted[count:] = 0 if mesh.stiffness is None else mesh.stiffness
            automatic = (arange(len(painted)) >= count) & mesh.has_rigid_parts
            self._rigid = rigid_parts(*both, painted, automatic)[count:]

    def __call__(self, nodes: Floats, residuals: Floats) -> Floats:
        """(k, 3) in its own space. `residuals` (n, 3) take the body from the proxy to its pins."""
        from ..surface.rigid_parts import made_rigid

        positions = made_rigid(self._rest, self.mesh.positions(nodes, residuals), self._rigid)
        return transform(self._to_object, positions)
