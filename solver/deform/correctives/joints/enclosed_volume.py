"""The volume that part of a surface encloses, once its holes are capped."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....arrays import Floats, Ints, pair_keys
from ....geometry.components import components_of_edges
from ....geometry.graphs import element_edges
from ...proxy.soup import capped

# A patch encloses nothing if its volume / area^1.5 is under this. A ball's is 0.094.
MIN_VOLUME_RATIO = 0.003


@dataclass(frozen=True)
class EnclosedVolumes:
    """Closed surfaces: patches of a mesh, with a triangle fan capping each boundary loop."""

    corners: sparse.csr_array  # (3 t, n) takes the mesh's vertices to their triangles' corners
    at_rest: float  # their signed volumes, in sum

    @classmethod
    def of(cls, rest: Floats, triangles: Ints) -> "EnclosedVolumes":
        """The connected patches of these triangles that are wound one way and enclose a volume."""
        count = len(rest)
        patches = components_of_edges(count, element_edges(triangles))
        points, closed = capped(count, triangles)
        keys = pair_keys(triangles, np.roll(triangles, -1, axis=1), count)
        keys, uses = np.unique(keys, return_counts=True)

        labels = patches[closed[:, 0]]
        a, b, c = (points @ rest)[closed.T]
        volumes = np.bincount(labels, (a * np.cross(b, c)).sum(axis=1), count) / 6
        areas = np.bincount(labels, np.linalg.norm(np.cross(b - a, c - a), axis=1), count) / 2
        valid = np.abs(volumes) > MIN_VOLUME_RATIO * areas**1.5
        valid[patches[keys[uses > 1] // count]] = False
        return cls(points[closed[valid[labels]].ravel()], float(volumes[valid].sum()))

    def change(self, positions: Floats) -> float:
        """The volume with the mesh at (n, 3) positions, less that at rest."""
        a, b, c = np.moveaxis((self.corners @ positions).reshape(-1, 3, 3), 1, 0)
        return float((a * np.cross(b, c)).sum() / 6 - self.at_rest)

    def gradient(self, positions: Floats) -> Floats:
        """(n, 3) the gradient of the volume."""
        corners = (self.corners @ positions).reshape(-1, 3, 3)
        normals = np.cross(corners[:, [1, 2, 0]], corners[:, [2, 0, 1]])
        return self.corners.T @ normals.reshape(-1, 3) / 6
