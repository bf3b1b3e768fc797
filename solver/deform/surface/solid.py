"""What contact keeps apart: a bound surface, and the other meshes that its proxy carries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, cumsum
from ...geometry.surfaces import crossing_triangles
from ..proxy.binding import Binding
from ..proxy.embedding import Embedding
from ..proxy.soup import outward_triangles, weld
from .pose import Pose


class CarriedMesh(NamedTuple):
    """A mesh of k vertices in another's proxy."""

    triangles: Ints  # (t, 3)
    hosts: Ints  # (k,) elements of the proxy
    from_nodes: sparse.csr_array  # (k, p)
    from_body: sparse.csr_array  # (k, n)
    stiffness: Floats | None = None  # (k,) painted, from 0 to 1

    def positions(self, nodes: Floats, residuals: Floats) -> Floats:
        """(k, 3) for these (p, 3) nodes, and the (n, 3) `Pose.residuals` of the bound surface."""
        return self.from_nodes @ nodes + self.from_body @ residuals


class SolidSurface:
    """All of them as one welded surface, with normals that point outwards, in the proxy's frame."""

    def __init__(
        self,
        binding: Binding,
        embedding: Embedding,
        triangles: Ints,
        carried: Sequence[CarriedMesh],
    ) -> None:
        self._frame, self._carried = embedding.frame, carried
        parts = [binding.rest, *(each.from_nodes @ binding.nodes for each in carried)]
        starts, points = cumsum([len(part) for part in parts]), np.vstack(parts)
        self._first, self.welded = weld(points)
        others = (each.triangles + start for each, start in zip(carried, starts, strict=False))
        triangles = self.welded[np.vstack([triangles, *others])]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        self.rest = self._frame.to_local(points[self._first])
        self.triangles = outward_triangles(self.rest, triangles)
        hosts = np.concatenate([binding.hosts, *(each.hosts for each in carried)])
        weights = sparse.vstack([embedding.weights, *(each.from_nodes for each in carried)], "csr")
        self.hosts, self.weights = hosts[self._first].astype(np.int64), weights[self._first]
        self._at_rest, self._cell = (
            crossing_triangles(self.rest, self.triangles),
            binding.cell_width,
        )

    def positions(self, pose: Pose) -> Floats:
        """Its vertices in a pose of the bound surface."""
        others = (each.positions(pose.nodes, pose.residuals) for each in self._carried)
        return self._frame.to_local(np.vstack([pose.positions, *others])[self._first])

    def new_crossings(self, positions: Floats) -> int:
        """How many triangles cross at these positions, but not at rest.

        Those that were within a cell of each other do not count: the proxy cannot part them.
        """
        pairs = crossing_triangles(positions, self.triangles)
        centres = self.rest[self.triangles[pairs]].mean(axis=2)
        pairs = pairs[np.linalg.norm(centres[:, 0] - centres[:, 1], axis=1) > self._cell]
        return len(np.setdiff1d(pairs, self._at_rest))
