"""Reading an object's `BindingSpace`: its scale and its Mirror modifiers."""

import numpy as np
from bpy.types import Object

from ...solver.arrays import Floats, arange
from ...solver.deform.posing.space import BindingSpace, Mirror, transform
from ...solver.errors import UserError


def read_space(obj: Object, rest: Floats) -> BindingSpace:
    """The space in which to bind an object whose vertices are at `rest` (n, 3)."""
    linear = np.array(obj.matrix_world, float)[:3, :3]
    _, scales, axes = np.linalg.svd(np.nan_to_num(linear))
    if not scales[2] > 1e-7 * scales[0]:
        raise UserError(f'"{obj.name}" is scaled to zero along an axis: give it some scale')
    # A rotated object's float32 scale is never exactly uniform, yet must bind as if unrotated.
    uniform = scales[2] > (1 - 1e-5) * scales[0]
    metric = np.eye(3) if uniform else axes.T @ np.diag(scales / scales[0]) @ axes
    mirrors = []
    for reflection, threshold in _reflections(obj):
        image = transform(reflection, rest)
        on_plane = np.linalg.norm(image - rest, axis=1) <= threshold
        if on_plane.any() and not on_plane.all():
            mirrors.append(Mirror(reflection, on_plane))
            rest = np.vstack([rest, image[~on_plane]])
    return BindingSpace(metric, tuple(mirrors))


def binding_length(obj: Object, metres: float) -> float:
    """A length in the world, in the object's `BindingSpace`. Turning the object leaves it as is."""
    scale = np.linalg.norm(np.nan_to_num(np.array(obj.matrix_world, float)[:3, :3]), 2)
    return metres / float(f"{scale or 1:.4g}")


def _reflections(obj: Object) -> list[tuple[Floats, float]]:
    """Each plane of each Mirror modifier, as a 4×4 reflection, with its merge distance."""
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
