"""The shape key that follows the handles, and a fingerprint of the input it was solved for."""

import hashlib

from bpy.types import Depsgraph, Object

from ...solver.arrays import Floats
from ...solver.deform.posing.solver import SolvedShape
from . import followers, pose, record, rig, shapes, skinning
from .goals import HandleStates

NAME = "Flip-Free Live"


def fingerprint(obj: Object, states: HandleStates, depsgraph: Depsgraph) -> str:
    """A hash of the live shape's inputs, then the regions' names. The mode detects painting."""
    digest = hashlib.sha256(repr((obj.flipfree_rig.stiffness_group, obj.mode)).encode())
    digest.update(b"stiff bones" * obj.flipfree_rig.stiff_bones)
    for motion in states.motions.values():
        digest.update(motion.tobytes())
    digest.update(states.tweak_bytes())
    stiff = [each for each in rig.followers(obj) if rig.has_own_stiffness(each)]
    for each in [obj] * bool(states.tweaks) + stiff:
        settings = each.flipfree_rig
        digest.update(repr((settings.stiffness_group, settings.rigid_parts, each.mode)).encode())
    if states.presses:
        keys = obj.data.shape_keys and obj.data.shape_keys.evaluated_get(depsgraph)
        blocks = keys.key_blocks if keys else ()
        digest.update(repr([key.value for key in blocks[1:] if key.name != NAME]).encode())
        digest.update(skinning.read_bone_motions(obj, depsgraph).tobytes())
    return " ".join([digest.hexdigest()[:16], *states.motions])


def read_live(obj: Object) -> Floats:
    """(n, 3) the shape that the live key has, or else the basis."""
    if (key := rig.live_key(obj)) is None:
        return shapes.read_shape(obj.data, shapes.basis_key(obj))
    return shapes.read_shape(obj.data, key) + shapes.held_origin(obj)


def solved_for(obj: Object) -> str:
    """The fingerprint that the key is up to date with. It is saved, so loading needs no solve."""
    return record.home(obj)[record.KEY].get("live_for", "") if rig.live_key(obj) is not None else ""


def has_lost_handle(obj: Object, motions: dict[str, Floats]) -> bool:
    """Whether a handle that shaped the key has since been muted or removed."""
    return any(region not in motions for region in solved_for(obj).split()[1:])


def mark_solved(obj: Object, inputs: str) -> None:
    """Record that the key is up to date with this fingerprint."""
    record.home(obj)[record.KEY]["live_for"] = inputs


def mark_unsolved(obj: Object, motions: dict[str, Floats]) -> None:
    """Record that a solve for these motions has started."""
    mark_solved(obj, " ".join(["unsolved", *motions]))


def can_write(obj: Object) -> bool:
    """Edit Mode and Sculpt Mode each work on their own copy of the mesh."""
    return not obj.data.is_editmode and obj.mode != "SCULPT"


def write_live(obj: Object, shape: SolvedShape | None) -> None:
    """Write a shape to the live key, or with None the basis. The key is made if need be."""
    if shape is None:
        positions = shapes.read_shape(obj.data, shapes.basis_key(obj))
        pose.clear_pose(obj)
    else:
        positions = shape.positions
        pose.write_pose(obj, shape)
    _write_key(obj, positions)
    if shape is None:
        others = [(o, shapes.read_shape(o.data, shapes.basis_key(o))) for o in rig.followers(obj)]
    else:
        others = followers.shapes_of(obj, shape.carried)
    for other, positions in others:
        if can_write(other):
            _write_key(other, positions)


def _write_key(obj: Object, positions: Floats) -> None:
    obj, positions = record.holder(obj), positions - shapes.held_origin(obj)
    if (key := rig.live_key(obj)) is not None:
        shapes.write_shape(obj, key, positions)
    else:
        settings, has_keys = obj.flipfree_rig, obj.data.shape_keys is not None
        settings.live_key = shapes.add_key(obj, NAME, positions).name
        settings.added_basis |= not has_keys
