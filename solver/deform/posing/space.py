"""Conversion between object space and the space of a binding, where distortion is measured.

There the object's scale is applied, and a half that a Mirror modifier joins to its reflection is
made whole, so that the join at the mirror plane neither opens nor acts as a boundary.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints, arange, cumsum


def transform(matrix: Floats, points: Floats) -> Floats:
    """(n, 3) points under a 4×4 affine matrix."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


class Mirror(NamedTuple):
    """One mirror plane. Reflections of the vertices off the plane are appended to the originals."""

    reflection: Floats  # (4, 4) in the object's space
    on_plane: Bools  # (n,) the vertices that are their own reflection

    def partners(self) -> Ints:
        """(n,) the index of each vertex's partner in the mirrored mesh."""
        count = len(self.on_plane)
        return np.where(self.on_plane, arange(count), count - 1 + cumsum(~self.on_plane))


class BindingSpace(NamedTuple):
    """The space of a binding. The mesh's n vertices are the first of the whole shape's N."""

    metric: Floats  # (3, 3) the object's scale and shear, without its size, rotation or handedness
    mirrors: tuple[Mirror, ...] = ()

    def from_object(self, points: Floats) -> Floats:
        """(n, 3) vertices in the object's space -> (N, 3) the whole shape."""
        for mirror in self.mirrors:
            points = np.vstack([points, transform(mirror.reflection, points[~mirror.on_plane])])
        return points @ self.metric

    def to_object(self, points: Floats) -> Floats:
        """(N, 3) -> (n, 3), the inverse of `from_object`. Halves that disagree are averaged."""
        points = points @ np.linalg.inv(self.metric)
        for mirror in reversed(self.mirrors):
            reflection = transform(mirror.reflection, points[mirror.partners()])
            points = (points[: len(reflection)] + reflection) / 2
        return points

    def offsets_to_object(self, offsets: Floats) -> Floats:
        """(N, 3) -> (n, 3), as `to_object` for the differences between two shapes."""
        offsets = offsets @ np.linalg.inv(self.metric)
        for mirror in reversed(self.mirrors):
            reflection = offsets[mirror.partners()] @ mirror.reflection[:3, :3].T
            offsets = (offsets[: len(reflection)] + reflection) / 2
        return offsets

    def mirror_values(self, values: NDArray) -> NDArray:
        """(n,) a value for each vertex -> (N,), reflections taking that of their original."""
        for mirror in self.mirrors:
            values = np.concatenate([values, values[~mirror.on_plane]])
        return values

    def mirror_cells(self, cells: Ints) -> Ints:
        """(k, 2) edges or (k, 3) triangles, followed by their reflections."""
        for mirror in self.mirrors:
            reflections = mirror.partners()[cells[~mirror.on_plane[cells].all(axis=1)]]
            cells = np.vstack([cells, reflections[:, ::-1]])
        return cells

    def project_to_planes(self, vertices: Ints, points: Floats) -> Floats:
        """(k, 3) points for these vertices, with those of a mirror plane projected onto it."""
        for mirror in self.mirrors:
            middle = (points + transform(mirror.reflection, points)) / 2
            points = np.where(mirror.on_plane[vertices, None], middle, points)
        return points
