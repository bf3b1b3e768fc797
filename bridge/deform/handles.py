"""Handles: pinned regions of a mesh that follow an Empty or a bone (the driver).

A handle's motion maps its region from the rest shape to the pins' targets, in object space. It is
`frame⁻¹ · driver · offset`: `frame` is the object's matrix, `offset` is set at creation.

- A vertex in two handles follows the later one. The same vertices get no second handle from the
  same bone, nor a second Empty, unless the first is muted.
- Handles deform the rest shape.
- On a skinned mesh the Empty appears on its vertices as they are posed, and they follow it in world
  space. An Armature constraint, "Flip-Free Skinning", carries it along when the pose changes.
- Handles act before modifiers. If the bone, or a parent of it, already moves the mesh through an
  Armature modifier, the handle adds only the bone's motion relative to that one. So a tweak bone
  works on top of skinning.
"""

from itertools import count
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Mesh, Object
from mathutils import Matrix
from numpy.typing import NDArray

from ...solver.arrays import Bools, Floats, Ints
from ...solver.deform.posing.bound import BoundMesh
from ...solver.deform.posing.space import transform
from ...solver.deform.proxy.binding import EditOrigin
from ...solver.errors import UserError
from ...solver.geometry import procrustes
from ..attributes import read_flags, read_positions, write_attribute
from ..objects import temporary_mesh
from . import record, reference_poses, rig, shapes, skinning

REGION = ".flipfree_handle_"  # the dot hides the attribute from the artist's list
RENUMBERING = {"MASK", "DECIMATE", "WELD", "REMESH", "BOOLEAN", "BEVEL", "BUILD", "WIREFRAME"}


def active_handles(obj: Object) -> list[Any]:
    """The handles that are neither muted nor broken."""
    handles = rig.read_rig(obj).handles
    return [handle for handle in handles if not handle.mute and not rig.handle_error(obj, handle)]


def read_regions(obj: Object, mesh: Mesh) -> dict[str, Bools]:
    """(n,) the vertices of each handle, by `region`. `mesh` is the object's `stored_mesh`."""
    names, count = (each.region for each in obj.flipfree_rig.handles), len(mesh.vertices)
    home = mesh if record.holder(obj) == obj else record.home(obj)
    return {
        name: read_flags(mesh if name in mesh.attributes else home, name, count) for name in names
    }


def read_origin(obj: Object, mesh: Mesh, bound: BoundMesh) -> tuple[EditOrigin, Ints]:
    """The basis, whose edits count as modelling, and (k,) the vertices of handles with no reach."""
    basis = shapes.read_shape(mesh, shapes.basis_key(obj))
    regions, pinned = read_regions(obj, mesh), np.zeros(len(basis), dtype=bool)
    for handle in obj.flipfree_rig.handles:
        pinned |= regions[handle.region] & (not handle.reach)
    return reference_poses.read_origin(obj, bound, basis), np.flatnonzero(pinned)


def read_motions(obj: Object, depsgraph: Depsgraph) -> dict[str, Floats]:
    """(4, 4) the motion of each active handle, by `region`, in the order of the list."""
    motions = {}
    for handle in active_handles(obj):
        offset = np.array(handle.offset, float).reshape(4, 4)
        motions[handle.region] = np.array(_driver_in_frame(obj, handle, depsgraph), float) @ offset
    return motions


def read_at_cursor(context: Context, obj: Object, mesh: Mesh) -> Bools:
    """(n,) the vertex that is seen nearest to the 3D cursor. `mesh` is the `stored_mesh`."""
    with temporary_mesh(obj.evaluated_get(context.evaluated_depsgraph_get())) as evaluated:
        seen = read_shown(obj, evaluated, len(mesh.vertices))
    world = transform(np.array(obj.matrix_world, float), seen.astype(float))
    distances = np.linalg.norm(world - np.array(context.scene.cursor.location, float), axis=1)
    return distances == np.nanmin(distances)


def read_shown(obj: Object, evaluated: Mesh, count: int) -> NDArray[np.float32]:
    """(count, 3) where the mesh's own vertices are seen. Subdivision keeps them first."""
    seen = read_positions(evaluated)[:count]
    names = [each.name for each in obj.modifiers if each.show_viewport and each.type in RENUMBERING]
    if names or len(seen) < count:
        culprit = f'The modifier "{names[0]}"' if names else "A modifier"
        raise UserError(
            f'{culprit} renumbers the vertices of "{obj.name}", so it is not known where they are '
            "seen: hide it in the viewport for now"
        )
    return seen


def is_mirrored(obj: Object) -> bool:
    """Whether the object has a Mirror modifier, so that a handle moves both sides."""
    return any(modifier.type == "MIRROR" for modifier in obj.modifiers)


def find_bone(obj: Object, armature: str, bone: str) -> Object:
    """The named armature, or else the one in the scene that has this bone."""
    if armature:
        found = [each for each in bpy.data.objects if each.name == armature]
    else:
        found = [obj.find_armature(), *bpy.context.scene.objects]
    for each in found:
        if each is not None and each.type == "ARMATURE" and bone in each.data.bones:
            _refuse_one_sided_bone(obj, bone)
            return each
    where = f'in an armature "{armature}"' if armature else "in this scene"
    raise UserError(f'There is no bone "{bone}" {where}: choose another')


def same_handle(obj: Object, region: Bools, armature: Object | None, bone: str) -> Any | None:
    """The active handle on just this (n,) region that this bone drives, or with none an Empty."""
    regions = read_regions(obj, obj.data)
    for handle in active_handles(obj):
        is_same_driver = handle.bone == bone and armature in (None, handle.target)
        if (
            is_same_driver
            and not handle.use_frames
            and np.array_equal(regions[handle.region], region)
        ):
            return handle
    return None


def add_handle(
    obj: Object,
    bound: BoundMesh,
    region: Bools,
    shown: Floats,
    armature: Object | None,
    bone: str,
    reach: float,
) -> Any:
    """Add a handle that pins its region where it is in the (n, 3) shape that is `shown`.

    Without an armature it gets an Empty.
    """
    settings, home = rig.read_rig(obj), record.home(obj)
    basis = shapes.read_shape(obj.data, shapes.basis_key(obj))
    rest = (basis if reach else bound.rest)[region]
    # Other handles' offsets are added to this one's, unless they are solved together with it.
    is_added = any(
        bool(each.reach) != bool(reach) or each.use_frames or each.obstacle
        for each in active_handles(obj)
    )
    now = (basis if is_added else shown)[region]
    target = armature or _add_empty(obj, now, bound.rest)
    depsgraph = bpy.context.evaluated_depsgraph_get()
    is_riding = armature is None and skinning.ride_on_bones(target, obj, region, depsgraph)
    bpy.context.view_layer.update()
    handle = settings.handles.add()
    handle.target, handle.bone, handle.owns_target = target, bone, armature is None
    handle.name = bone or target.name
    names = (f"{REGION}{number}" for number in count(1))
    taken = {*obj.data.attributes.keys(), *home.attributes.keys()}
    taken.update(each.region for each in settings.handles)
    handle.region = next(name for name in names if name not in taken)
    write_attribute(home, handle.region, "BOOLEAN", "POINT", region)
    driver = _driver_in_frame(obj, handle, bpy.context.evaluated_depsgraph_get())
    motion = _nearest_rigid_motion(rest, now, bound.space.metric)
    handle.offset = (np.array(driver.inverted_safe(), float) @ motion).ravel()
    settings.format = max(settings.format, rig.RIDING_FORMAT if is_riding else 1)
    if reach:
        handle.reach = reach
        handle.frame_start = handle.frame_end = bpy.context.scene.frame_current
    settings.active_handle = len(settings.handles) - 1
    return handle


def _add_empty(obj: Object, points: Floats, rest: Floats) -> Object:
    """An Empty at the points' centroid, parented to the object so that it moves with it."""
    world = np.array(obj.matrix_world, float)
    points, size = transform(world, points), np.ptp(transform(world, rest), axis=0).max()
    # The number comes first, since a list cuts long names short.
    names = (f"Handle {number} {obj.name[:12]}" for number in count(1))
    empty = bpy.data.objects.new(next(n for n in names if n not in bpy.data.objects), None)
    empty.empty_display_type, empty.show_in_front = "SPHERE", True
    empty.empty_display_size = np.clip(0.6 * np.ptp(points, axis=0).max(), 0.04 * size, size / 4)
    empty.parent, empty.matrix_parent_inverse = obj, obj.matrix_world.inverted_safe()
    empty.location = points.mean(axis=0)
    local = [each for each in obj.users_collection if not (each.library or each.override_library)]
    (local[0] if local else bpy.context.scene.collection).objects.link(empty)
    return empty


def _driver_in_frame(obj: Object, handle: Any, depsgraph: Depsgraph) -> Matrix:
    target, owner = handle.target, obj
    # A copy of the object that was made without its Empties takes the pose of the original.
    parent = target.parent
    is_parented = handle.owns_target and parent is not None and parent.type == "MESH"
    if is_parented and any(each.target == target for each in parent.flipfree_rig.handles):
        owner = parent
    frame = owner.evaluated_get(depsgraph).matrix_world
    target = target.evaluated_get(depsgraph)
    if not handle.bone:
        return frame.inverted_safe() @ skinning.before_skinning(target, depsgraph)
    bone = target.pose.bones[handle.bone]
    driver = bone.matrix
    if (skin := _skinning_bone(obj, handle)) is not None:
        driver = target.pose.bones[skin].matrix_channel.inverted_safe() @ driver
    return frame.inverted_safe() @ target.matrix_world @ driver


def _skinning_bone(obj: Object, handle: Any) -> str | None:
    """The bone, or its nearest ancestor, by which an Armature modifier already moves the mesh.

    That part of the motion is left to the modifier, or it would be applied to the region twice.
    """
    armatures = [each.object for each in obj.modifiers if each.type == "ARMATURE"]
    if handle.target not in armatures:
        return None
    bone = handle.target.data.bones[handle.bone]
    chain = [each.name for each in (bone, *bone.parent_recursive) if each.use_deform]
    return next((name for name in chain if name in obj.vertex_groups), None)


def _nearest_rigid_motion(rest: Floats, now: Floats, metric: Floats) -> Floats:
    """(4, 4) in the object's space; rigid as the artist sees it."""
    fit = procrustes.fit(rest @ metric, now @ metric, np.zeros(len(rest), np.int64), 1)
    motion = np.eye(4)
    motion[:3, :3] = np.linalg.solve(metric, fit.rotations[0] @ metric)
    motion[:3, 3] = now.mean(axis=0) - motion[:3, :3] @ rest.mean(axis=0)
    return motion


def _refuse_one_sided_bone(obj: Object, bone: str) -> None:
    if is_mirrored(obj) and bpy.utils.flip_name(bone) != bone:
        raise UserError(
            f'"{bone}" is on one side, but the Mirror modifier of "{obj.name}" would move both. '
            "Apply the modifier first"
        )
