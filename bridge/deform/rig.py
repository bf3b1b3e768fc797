"""An object's list of handles, and the shape keys and modifier that show their effect.

The add-on changes only what it made itself, which it identifies by the names in the object's
settings. A key or modifier that the artist renames is no longer managed.
"""

from typing import Any

import bpy
from bpy.types import Modifier, Object, ShapeKey
from mathutils import Matrix

from ...solver.errors import UserError
from . import record, stand_in

FORMAT = 3  # written only once a handle has a reach, or the object a stand-in
RIDING_FORMAT = 2  # written once an Empty rides on the bones; until then, 1
# The default reach, as a fraction of the character's longest side: 0.2 m on a person.
REACH_FRACTION = 0.12


def read_rig(obj: Object) -> Any:
    """The object's settings, unless a later version wrote them."""
    rig = obj.flipfree_rig
    if rig.format > FORMAT:
        raise UserError(
            f'The handles of "{obj.name}" were made by a newer version of Flip-Free (format '
            f"{rig.format}). Update the add-on"
        )
    return rig


def followers(obj: Object) -> list[Object]:
    """The meshes that were bound along with this one, each once."""
    found = (each for each in bpy.data.objects if each.type == "MESH" and each.data != obj.data)
    found = (each for each in found if record.FOLLOWER_KEY in record.home(each))
    found = (each for each in found if each.library == obj.library)  # not an override's original
    found = (each for each in found if each.flipfree_rig.leader == obj and each.users_collection)
    return list({each.data: each for each in found}.values())


def has_own_stiffness(follower: Object) -> bool:
    """Whether a follower's Stiffness and rigid parts count. In format 1 they did not."""
    return record.home(follower).get(record.FOLLOWER_KEY, {}).get("format", 0) > 1


def default_reach(obj: Object) -> float:
    """In metres: a reach on a skinned mesh, whose rig holds the rest, and none on any other."""
    if obj.type != "MESH" or (armature := obj.find_armature()) is None:
        return 0.0
    size = 2 * max(obj.data.texspace_size) * max(map(abs, obj.matrix_world.to_scale()))
    # The mesh may be only one part of the character.
    joints = [
        armature.matrix_world @ bone.head_local for bone in armature.data.bones if bone.use_deform
    ]
    size = max([size, *(max(axis) - min(axis) for axis in zip(*joints, strict=True))])
    return float(f"{REACH_FRACTION * size:.2g}")


def is_from_library(obj: Object, handle: Any) -> bool:
    """Whether an override has this handle from its linked file."""
    return record.is_linked(obj) and handle.region in obj.data.attributes


def is_baked_in_library(obj: Object, handle: Any) -> bool:
    """Whether the linked file already plays this handle's motion."""
    if not is_from_library(obj, handle) or obj.override_library is None:
        return False
    reference = obj.override_library.reference
    return is_baked(reference) and not reference.flipfree_rig.live


def handle_error(obj: Object, handle: Any) -> str:
    """Why a handle cannot act, and what to do about it; empty if it can."""
    target = handle.target
    if target is None or not target.users_collection:
        return "its object was deleted: choose another, or remove the handle"
    if handle.bone and (target.pose is None or handle.bone not in target.pose.bones):
        return f'"{target.name}" has no bone "{handle.bone}": choose one, or remove the handle'
    if handle.region not in record.home(obj).attributes and not is_from_library(obj, handle):
        return "its vertices are gone: remove the handle"
    if is_baked_in_library(obj, handle):
        return "it is baked in the linked file: change it there"
    if not handle.reach and (handle.use_frames or handle.obstacle is not None):
        return "a range of frames or an object to press against needs a reach: give it one"
    if handle.use_frames and handle.frame_end < handle.frame_start:
        return "its frames end before they start: change them"
    if (other := handle.obstacle) is not None and (
        other.type != "MESH" or not other.users_collection
    ):
        return "what it presses against is no mesh in a scene: choose another, or none"
    return ""


def live_key(obj: Object) -> ShapeKey | None:
    """The shape key that follows the handles."""
    obj = record.holder(obj)
    keys = obj.data.shape_keys
    return keys.key_blocks.get(obj.flipfree_rig.live_key) if keys else None


def baked_keys(obj: Object) -> list[ShapeKey]:
    """The shape keys of the last bake."""
    obj = record.holder(obj)
    names = {item.name for item in obj.flipfree_rig.baked_keys}
    keys = obj.data.shape_keys
    return [key for key in keys.key_blocks if key.name in names] if keys else []


def baked_modifier(obj: Object) -> Modifier | None:
    """The Mesh Cache modifier of the last bake."""
    modifier = obj.modifiers.get(record.holder(obj).flipfree_rig.baked_modifier)
    return modifier if modifier is not None and modifier.type == "MESH_CACHE" else None


def is_baked(obj: Object) -> bool:
    """Whether the object has baked shape keys or a baked modifier."""
    return bool(baked_keys(obj)) or baked_modifier(obj) is not None


def is_live(obj: Object) -> bool:
    """Whether the object is a bound mesh with handles that can be changed, and has Live on."""
    if obj.type != "MESH" or not record.is_bound(record.home(obj)) or obj.library is not None:
        return False
    if record.is_linked(obj) and (
        not obj.override_library or obj.override_library.is_system_override
    ):
        return False
    return obj.flipfree_rig.live and len(obj.flipfree_rig.handles) > 0


def show_live_or_bake(obj: Object) -> None:
    """Mute the bake while Live is on, and the live key while a bake plays: they would add up."""
    live = obj.flipfree_rig.live
    if obj.type != "MESH" or record.is_linked(record.holder(obj)):
        return
    for baked in baked_keys(obj):
        baked.mute = live
    if (modifier := baked_modifier(obj)) is not None:
        modifier.show_viewport = modifier.show_render = not live
    if (key := live_key(obj)) is not None:
        key.mute = not live and is_baked(obj)
    for follower in followers(obj):
        if follower.flipfree_rig.live != live:
            follower.flipfree_rig.live = live  # its update callback comes back here


def remove_keys(obj: Object, keys: list[ShapeKey]) -> None:
    """Remove keys that the add-on made, and the basis too if it was added only for them."""
    obj = record.holder(obj)
    rig, active = obj.flipfree_rig, obj.active_shape_key
    active_name = active.name if active is not None and active not in keys else None
    for key in keys:
        obj.shape_key_remove(key)
    left = obj.data.shape_keys
    if left is not None and len(left.key_blocks) == 1 and rig.added_basis:
        obj.shape_key_clear()
        rig.added_basis = False
    elif left is not None:
        obj.active_shape_key_index = left.key_blocks.find(active_name) if active_name else 0


def remove_handle(obj: Object, index: int) -> None:
    """Remove a handle, and its Empty unless that has children or other users."""
    rig = obj.flipfree_rig
    handle = rig.handles[index]
    if is_from_library(obj, handle):
        raise UserError(f'"{handle.name}" is from the linked file: mute it, or remove it there')
    target, attributes = handle.target, record.home(obj).attributes
    is_ours = handle.owns_target and target is not None and target.parent == obj
    if (region := attributes.get(handle.region)) is not None:
        attributes.remove(region)
    rig.handles.remove(index)
    rig.active_handle = max(0, min(rig.active_handle, len(rig.handles) - 1))
    if is_ours and not target.children and target.users <= len(target.users_collection):
        bpy.data.objects.remove(target)
    for each in () if rig.handles else (obj, *followers(obj)):
        _remove_live_key(each)
    obj.update_tag()


def _remove_live_key(obj: Object) -> None:
    if (key := live_key(obj)) is not None:
        remove_keys(obj, [key])
        record.holder(obj).flipfree_rig.live_key = ""


def unbind(obj: Object) -> None:
    """Remove the binding, the handles and the settings. A bake stays: it needs none of them."""
    rig = obj.flipfree_rig
    if record.is_linked(record.holder(obj)):
        raise UserError(f'"{obj.name}" is bound in its linked file: unbind it there')
    rig.live = False
    for index in reversed(range(len(rig.handles))):
        if not is_from_library(obj, rig.handles[index]):
            remove_handle(obj, index)
    for follower in followers(obj):
        if not record.is_linked(follower) or record.FOLLOWER_KEY not in follower.data:
            follower.flipfree_rig.leader = None
        _forget(follower, record.FOLLOWER_KEY)
    _forget(obj, record.FOLLOWER_KEY, record.KEY)
    if obj.override_library is None:
        obj.property_unset("flipfree_rig")
    else:
        rig.live = not is_baked(obj)


def _forget(obj: Object, *records: str) -> None:
    """Remove the live key and these records, and then a stand-in that plays no bake."""
    if record.is_linked(record.holder(obj)):
        return
    _remove_live_key(obj)
    for name in records:
        record.home(obj).pop(name, None)
    record.home(obj).update()
    if not is_baked(obj):
        stand_in.remove(obj)


def return_cleared_to_rest(obj: Object) -> None:
    """Move each handle's Empty whose location has been cleared to where its region rests.

    An Empty that rested at zero, by a delta, would change what its location means to scripts.
    """
    for handle in obj.flipfree_rig.handles:
        empty = handle.target
        if handle.owns_target and empty and empty.parent == obj and not any(empty.location):
            offset = Matrix([handle.offset[row : row + 4] for row in range(0, 16, 4)])
            rest = (offset @ empty.matrix_parent_inverse).inverted_safe().translation
            if any(rest - empty.delta_location):
                empty.location = rest - empty.delta_location
