"""The rest shape on which lengths are measured, as the artist sees it."""

from collections.abc import Collection

import numpy as np
from bpy.types import Context, Mesh, Object, ShapeKey

from ...solver.arrays import Floats
from ..attributes import read_array, read_positions, read_weights, write_attribute
from ..objects import scratch_object


def keyed_positions(obj: Object, mesh: Mesh, without: Collection[str] = ()) -> Floats:
    """(n, 3) the vertices with shape keys: the active key in Edit Mode, and their mix outside.

    The keys named in `without` count as turned off.
    """
    keys, active = obj.data.shape_keys, obj.active_shape_key
    if keys is None or active is None:
        return read_positions(mesh).astype(np.float64)
    alone = obj.show_only_shape_key or (obj.mode == "EDIT" and not obj.use_shape_key_edit_mode)
    if alone or not keys.use_relative:
        return _key_positions(keys.reference_key if active.name in without else active)
    positions = _key_positions(keys.reference_key)
    for key in keys.key_blocks[1:]:
        if key.value and not key.mute and key.name not in without:
            offsets = key.value * (_key_positions(key) - _key_positions(key.relative_key))
            if (group := obj.vertex_groups.get(key.vertex_group)) is not None:
                offsets *= read_weights(mesh, group.index)[:, None]
            positions += offsets
    return positions


def subdivided_positions(context: Context, obj: Object, positions: Floats) -> Floats:
    """(n, 3) where the object's Subdivision Surface modifier, if it has one, takes the vertices."""
    modifier = next((each for each in obj.modifiers if each.type == "SUBSURF"), None)
    if modifier is None:
        return positions
    cage = context.blend_data.meshes.new_from_object(obj)
    with scratch_object(context, cage) as scratch:
        scratch.shape_key_clear()
        write_attribute(cage, "position", "FLOAT_VECTOR", "POINT", positions)
        copy = scratch.modifiers.new("Subdivision", "SUBSURF")
        copy.levels = 1  # on the limit surface, more levels move no vertex
        for name in ("subdivision_type", "boundary_smooth", "use_creases", "quality"):
            setattr(copy, name, getattr(modifier, name))
        smooth = scratch.evaluated_get(context.evaluated_depsgraph_get()).data
        return read_positions(smooth)[: len(positions)].astype(np.float64)


def mirror_offsets(obj: Object, positions: Floats) -> Floats | None:
    """(n, 3) from each vertex to its image, if a Mirror modifier joins the mesh to one.

    Of several planes, the first that the mesh reaches is taken.
    """
    for modifier in obj.modifiers:
        if modifier.type != "MIRROR" or not (modifier.show_viewport and modifier.use_mirror_merge):
            continue
        frame = np.eye(4)
        if modifier.mirror_object:
            to_mirror = modifier.mirror_object.matrix_world.inverted_safe() @ obj.matrix_world
            frame = np.array(to_mirror, dtype=np.float64)
        for axis in np.flatnonzero(modifier.use_axis[:]):
            with np.errstate(invalid="ignore"):
                heights = np.nan_to_num(
                    positions @ frame[axis, :3] + frame[axis, 3], posinf=0, neginf=0
                )
            offsets = -2 * np.outer(heights, np.linalg.pinv(frame[:3, :3])[:, axis])
            is_merged = np.linalg.norm(offsets, axis=1) <= modifier.merge_threshold
            if is_merged.any() and not modifier.use_bisect_axis[axis]:
                return offsets * ~is_merged[:, None]
    return None


def _key_positions(key: ShapeKey) -> Floats:
    return read_array(key.points, "co", np.float32, 3).astype(np.float64)
