"""From a mesh as it is stored to the shape that the artist sees, and back.

Distortion is measured on that shape: the object's scale is applied, and a half that a Mirror
modifier joins to its image is made whole, so that the seam neither opens nor acts as an edge.
"""

from dataclasses import dataclass

import numpy as np
from bpy.types import Object
from numpy.typing import NDArray

from ...solver.arrays import Bools, Floats, Ints
from ...solver.integers import arange, cumsum
from ..errors import UserError


def transform(matrix: Floats, points: Floats) -> Floats:
    """(n, 3) points under a 4×4 affine matrix."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


@dataclass(frozen=True)
class Mirror:
    """One doubling of a mesh. The images of the vertices off the seam follow the originals."""

    reflection: Floats  # (4, 4) in the object's space
    seam: Bools  # (n,) the vertices that are their own image

    def twins(self) -> Ints:
        """(n,) each vertex's image, in the doubled mesh."""
        count = len(self.seam)
        return np.where(self.seam, arange(count), count - 1 + cumsum(~self.seam))


@dataclass(frozen=True)
class Space:
    """The space of a binding. The mesh's n vertices are the first of the whole shape's N."""

    metric: Floats  # (3, 3) the object's scale and shear, without its size, turn or handedness
    mirrors: tuple[Mirror, ...] = ()

    def unfold(self, points: Floats) -> Floats:
        """(n, 3) vertices in the object's space -> (N, 3) the whole shape."""
        for mirror in self.mirrors:
            points = np.vstack([points, transform(mirror.reflection, points[~mirror.seam])])
        return points @ self.metric

    def fold(self, points: Floats) -> Floats:
        """(N, 3) -> (n, 3), the inverse of `unfold`. Halves that disagree are averaged."""
        points = points @ np.linalg.inv(self.metric)
        for mirror in reversed(self.mirrors):
            image = transform(mirror.reflection, points[mirror.twins()])
            points = (points[: len(image)] + image) / 2
        return points

    def spread(self, values: NDArray) -> NDArray:
        """(n,) a value for each vertex -> (N,), images taking that of their original."""
        for mirror in self.mirrors:
            values = np.concatenate([values, values[~mirror.seam]])
        return values

    def double(self, cells: Ints) -> Ints:
        """(k, 2) edges or (k, 3) triangles, followed by their images."""
        for mirror in self.mirrors:
            images = mirror.twins()[cells[~mirror.seam[cells].all(axis=1)]]
            cells = np.vstack([cells, images[:, ::-1]])
        return cells

    def onto_seams(self, vertices: Ints, points: Floats) -> Floats:
        """(k, 3) points for these vertices, with those of a seam put back on its plane."""
        for mirror in self.mirrors:
            middle = (points + transform(mirror.reflection, points)) / 2
            points = np.where(mirror.seam[vertices, None], middle, points)
        return points


def read_space(obj: Object, rest: Floats) -> Space:
    """The space in which to bind an object whose vertices are at `rest` (n, 3)."""
    linear = np.array(obj.matrix_world, float)[:3, :3]
    _, scales, axes = np.linalg.svd(np.nan_to_num(linear))
    if not scales[2] > 1e-7 * scales[0]:
        raise UserError(f'"{obj.name}" is scaled to zero along an axis: give it some scale')
    # A turned object's float32 matrix is never exactly uniform, and must bind as an unturned one.
    uniform = scales[2] > (1 - 1e-5) * scales[0]
    metric = np.eye(3) if uniform else axes.T @ np.diag(scales / scales[0]) @ axes
    mirrors = []
    for reflection, reach in _reflections(obj):
        image = transform(reflection, rest)
        seam = np.linalg.norm(image - rest, axis=1) <= reach
        if seam.any() and not seam.all():
            mirrors.append(Mirror(reflection, seam))
            rest = np.vstack([rest, image[~seam]])
    return Space(metric, tuple(mirrors))


def _reflections(obj: Object) -> list[tuple[Floats, float]]:
    """Each plane of each Mirror modifier, as a 4×4 matrix, with the distance that it welds."""
    found = []
    for modifier in obj.modifiers:
        if modifier.type == "MIRROR" and (modifier.show_viewport or modifier.show_render):
            other = modifier.mirror_object
            frame = np.eye(4)
            if other is not None:
                frame = np.array(obj.matrix_world.inverted_safe() @ other.matrix_world, float)
            for axis in np.flatnonzero(modifier.use_axis[:]):
                flip = np.diag(np.where(arange(4) == axis, -1.0, 1.0))
                found.append((frame @ flip @ np.linalg.pinv(frame), modifier.merge_threshold))
    return found
