"""A body or a garment, as it is read from a file. Importing this loads only NumPy."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ..posing.space import BindingSpace, transform


class WornMesh(NamedTuple):
    """A mesh of n vertices. With the halves that Mirror modifiers add, it has N."""

    name: str
    points: Floats  # (n, 3) in its own space
    triangles: Ints  # (t, 3)
    to_world: Floats = np.eye(4)
    space: BindingSpace = BindingSpace(np.eye(3))  # its mirrors
    subdivided_edges: Ints | None = None  # (e, 2) its edges, if it is a subdivision surface's cage
    stiffness: Floats | None = None  # (n,) painted, from 0 to 1
    has_rigid_parts: bool = True  # whether its small loose parts are rigid, unpainted

    def whole(self) -> Floats:
        """(N, 3) in the world."""
        return transform(self.to_world, self.space.from_object(self.points))

    def whole_triangles(self) -> Ints:
        """The triangles of the N vertices."""
        return self.space.mirror_cells(self.triangles)

    def moved_to(self, whole: Floats) -> "WornMesh":
        """With its (N, 3) vertices here in the world. Halves that disagree are averaged."""
        moves = (whole - self.whole()) @ np.linalg.inv(self.to_world[:3, :3]).T
        return self._replace(points=self.points + self.space.offsets_to_object(moves))
