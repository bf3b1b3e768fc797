"""An object's list of handles, and the shape keys and modifier that show their effect.

The add-on changes only what it made itself, which it identifies by the names in the object's
settings. A key or modifier that the artist renames is no longer managed.
"""

from typing import Any

import bpy
from bpy.types import Modifier, Object, ShapeKey
from mathutils import Matrix

from ...solver.errors import UserError
from . import record

FORMAT = 2  # 1 is still written, unless an Empty rides on the bones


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
    found = (each for each in bpy.data.objects if each.type == "MESH" and each.users_collection)
    found = (each for each in found if record.FOLLOWER_KEY in each.data and each.data != obj.data)
    return list({each.data: each for each in found if each.flipfree_rig.leader == obj}.values())


def handle_error(obj: Object, handle: Any) -> str:
    """Why a handle cannot act, and what to do about it; empty if it can."""
    target = handle.target
    if target is None or not target.users_collection:
        return "its object was deleted: choose another, or remove the handle"
    if handle.bone and (target.pose is None or handle.bone not in target.pose.bones):
        return f'"{target.name}" has no bone "{handle.bone}": choose one, or remove the handle'
    if handle.region not in obj.data.attributes:
        return "its vertices are gone: remove the handle"
    return ""


def live_key(obj: Object) -> ShapeKey | None:
    """The shape key that follows the handles."""
    keys = obj.data.shape_keys
    return keys.key_blocks.get(obj.flipfree_rig.live_key) if keys else None


def baked_keys(obj: Object) -> list[ShapeKey]:
    """The shape keys of the last bake."""
    names = {item.name for item in obj.flipfree_rig.baked_keys}
    keys = obj.data.shape_keys
    return [key for key in keys.key_blocks if key.name in names] if keys else []


def baked_modifier(obj: Object) -> Modifier | None:
    """The Mesh Cache modifier of the last bake."""
    modifier = obj.modifiers.get(obj.flipfree_rig.baked_modifier)
    return modifier if modifier is not None and modifier.type == "MESH_CACHE" else None


def is_baked(obj: Object) -> bool:
    """Whether the object has baked shape keys or a baked modifier."""
    return bool(baked_keys(obj)) or baked_modifier(obj) is not None


def is_live(obj: Object) -> bool:
    """Whether the object is a bound, local mesh with handles, and has Live on."""
    if obj.type != "MESH" or not record.is_bound(obj.data) or obj.data.library is not None:
        return False
    return obj.flipfree_rig.live and len(obj.flipfree_rig.handles) > 0


def show_live_or_bake(obj: Object) -> None:
    """Mute the bake while Live is on, and the live key while a bake plays: they would add up."""
    live = obj.flipfree_rig.live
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
    target = handle.target
    is_ours = handle.owns_target and target is not None and target.parent == obj
    if (region := obj.data.attributes.get(handle.region)) is not None:
        obj.data.attributes.remove(region)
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
        obj.flipfree_rig.live_key = ""


def unbind(obj: Object) -> None:
    """Remove the binding, the handles and the settings. A bake stays: it needs none of them."""
    rig = obj.flipfree_rig
    rig.live = False
    while rig.handles:
        remove_handle(obj, 0)
    for follower in followers(obj):
        follower.flipfree_rig.leader = None
        del follower.data[record.FOLLOWER_KEY]
    _remove_live_key(obj)
    obj.property_unset("flipfree_rig")
    obj.data.pop(record.FOLLOWER_KEY, None)
    obj.data.pop(record.KEY, None)
    obj.data.update()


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
