"""Storing solved frames for playback without the add-on: as shape keys, or as a PC2 file.

A bake replaces the last. One that is cancelled, or meets a frame that cannot be solved, writes
nothing. Its ends hold outside its range. Clearing it leaves a cache file on disk. The artist's keys
add to baked keys, but a Mesh Cache modifier turns and stretches their offsets with the surface.
"""

import os
import struct
from itertools import count
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Key, Object
from numpy.typing import NDArray

from ...solver.errors import UserError
from . import followers, record, rig, shapes

Frames = list[NDArray[np.float32]]  # each (n, 3), in the object's space

_PC2 = b"POINTCACHE2\0"


def cache_path(obj: Object, filepath: str) -> str:
    """The path to give the Mesh Cache modifier, checked before any solving."""
    is_own = not record.is_linked(record.holder(obj))
    if not filepath and is_own and (modifier := rig.baked_modifier(obj)) is not None:
        readers = [each for other in bpy.data.objects for each in other.modifiers]
        if sum(getattr(each, "filepath", None) == modifier.filepath for each in readers) == 1:
            filepath = modifier.filepath
    if (not filepath or filepath.startswith("//")) and not bpy.data.filepath:
        raise UserError("The cache goes beside the .blend: save that first, or choose a full path")
    if not filepath:
        stem = f"//{bpy.path.clean_name(obj.name)}"
        names = (f"{stem}{f'_{number}' if number > 1 else ''}.pc2" for number in count(1))
        filepath = next(name for name in names if not os.path.exists(bpy.path.abspath(name)))
    elif not filepath.startswith("//"):
        filepath = os.path.abspath(filepath)
    path = Path(bpy.path.abspath(filepath))
    if not path.parent.is_dir():
        raise UserError(f'The folder "{path.parent}" does not exist: choose another')
    if path.exists() and not _is_cache(path):
        raise UserError(f'"{path}" exists and is not a point cache: choose another name')
    return filepath


def write_bake(
    obj: Object, first: int, frames: Frames, carried: list[followers.Carried], filepath: str | None
) -> None:
    """Store the frames of a mesh and its followers: as keys, or in this file and more beside it."""
    meshes = {obj: frames}
    followers.provide_stand_ins(obj)
    for each in carried:
        for other, positions in followers.shapes_of(obj, each):
            meshes.setdefault(other, []).append(positions.astype(np.float32))
    if filepath is None:
        for mesh, own in meshes.items():
            _write_keys(mesh, first, own)
        return
    stem, paths = os.path.splitext(filepath)[0], [filepath]
    for number, other in enumerate(list(meshes)[1:], 1):
        paths.append(cache_path(other, f"{stem}_{number}_{bpy.path.clean_name(other.name)}.pc2"))
    for (mesh, own), path in zip(meshes.items(), paths, strict=True):
        _write_cache(mesh, first, own, path)


def _write_keys(obj: Object, first: int, frames: Frames) -> None:
    """One keyframed shape key per frame, blended linearly. The end keys stay on beyond them."""
    shapes.require_relative_keys(obj)
    _clear(obj)
    held, origin, last = record.holder(obj), shapes.held_origin(obj), first + len(frames) - 1
    settings = held.flipfree_rig
    settings.added_basis |= held.data.shape_keys is None
    for frame, positions in enumerate(frames, first):
        key = shapes.add_key(held, f"Flip-Free {frame:04d}", positions.astype(float) - origin, 0.0)
        settings.baked_keys.add().name = key.name
        for moment in range(max(first, frame - 1), min(last, frame + 1) + 1):
            key.value = float(moment == frame)
            key.keyframe_insert("value", frame=moment)
        for point in _curves(key.id_data).find(key.path_from_id("value")).keyframe_points:
            point.interpolation = "LINEAR"
        key.value = float(frame == min(max(bpy.context.scene.frame_current, first), last))
    obj.flipfree_rig.live = False  # its update callback unmutes the bake


def _write_cache(obj: Object, first: int, frames: Frames, filepath: str) -> None:
    """Write a PC2 file atomically, and add a Mesh Cache modifier at the top of the stack."""
    path = Path(bpy.path.abspath(filepath))
    partial = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            file.write(struct.pack("<12siiffi", _PC2, 1, len(frames[0]), first, 1, len(frames)))
            for positions in frames:
                file.write(positions.astype("<f4").tobytes())
        partial.replace(path)
    except OSError as error:
        raise UserError(f'Cannot write "{path}": {error.strerror}. Choose another place') from error
    finally:
        partial.unlink(missing_ok=True)
    _clear(obj)
    modifier = obj.modifiers.new("Flip-Free Bake", "MESH_CACHE")
    modifier.cache_format, modifier.filepath, modifier.frame_start = "PC2", filepath, first
    keys = obj.data.shape_keys
    if keys is not None and any(
        key.name != obj.flipfree_rig.live_key for key in keys.key_blocks[1:]
    ):
        modifier.deform_mode = "INTEGRATE"  # or it would overwrite the artist's shape keys
    obj.modifiers.move(obj.modifiers.find(modifier.name), 0)
    record.holder(obj).flipfree_rig.baked_modifier = modifier.name
    obj.flipfree_rig.live = False


def return_to_live(obj: Object) -> None:
    """Remove the bake, and turn Live on."""
    settings = rig.read_rig(obj)
    if not rig.is_baked(obj) or record.is_linked(record.holder(obj)):
        raise UserError(f'"{obj.name}" has no bake, so there is nothing to clear')
    for each in (obj, *rig.followers(obj)):
        _clear(each)
    settings.live = True


def _clear(obj: Object) -> None:
    """Remove the last bake. A cache file is kept, because undo could not restore it."""
    settings = record.holder(obj).flipfree_rig
    if keys := rig.baked_keys(obj):
        _remove_animation(keys[0].id_data, {key.path_from_id("value") for key in keys})
        rig.remove_keys(obj, keys)
    if (modifier := rig.baked_modifier(obj)) is not None:
        obj.modifiers.remove(modifier)
    settings.baked_keys.clear()
    settings.baked_modifier = ""
    rig.show_live_or_bake(obj)


def _is_cache(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_PC2)) in (_PC2, b"")
    except OSError:
        return False


def _curves(keys: Key) -> Any:
    """The F-curves that animate these keys, or None. Since Blender 4.4 they belong to a slot."""
    animation = keys.animation_data
    if animation is None or animation.action is None:
        return None
    if not hasattr(animation, "action_slot"):
        return animation.action.fcurves
    if animation.action_slot is None or not animation.action.layers:
        return None
    bag = animation.action.layers[0].strips[0].channelbag(animation.action_slot)
    return bag.fcurves if bag else None


def _remove_animation(keys: Key, paths: set[str]) -> None:
    curves = _curves(keys)
    if curves is None:
        return
    for curve in [curve for curve in curves if curve.data_path in paths]:
        curves.remove(curve)
    action = keys.animation_data.action
    if not curves and action.users == 1 and len(getattr(action, "slots", ())) <= 1:
        bpy.data.actions.remove(action)
