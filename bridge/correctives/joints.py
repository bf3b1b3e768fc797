"""A pose as each bone's local matrix: now, in an action's frames, and part of the way there."""

import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix, Quaternion, Vector

from ...solver.arrays import Floats

LocalPose = list[Matrix]  # in the order of the armature's bones


def read_local_pose(rig: Object) -> LocalPose:
    """The pose of an evaluated armature, whether set by hand, by constraints or by IK."""
    bones = [rig.pose.bones[bone.name] for bone in rig.data.bones]
    return [
        rig.convert_space(pose_bone=bone, matrix=bone.matrix, from_space="POSE", to_space="LOCAL")
        for bone in bones
    ]


def animated_frames(context: Context, rig: Object) -> range:
    """The frames of the armature's action, or the scene's if NLA strips play. May be empty."""
    animation, scene = rig.animation_data, context.scene
    if animation is not None and animation.action is not None:
        first, last = animation.action.frame_range
        return range(round(first), round(last) + 1)
    if animation is not None and any(t.strips and not t.mute for t in animation.nla_tracks):
        return range(scene.frame_start, scene.frame_end + 1)
    return range(0)


def read_frames(rig: Object, frames: list[int]) -> list[LocalPose]:
    """The poses in these frames, played in a scratch scene so that no unkeyed change is lost."""
    scene, poses = bpy.data.scenes.new("Flip-Free"), []
    try:
        scene.collection.objects.link(rig)
        for frame in frames:
            scene.frame_set(frame)
            poses.append(read_local_pose(rig.evaluated_get(scene.view_layers[0].depsgraph)))
    finally:
        bpy.data.scenes.remove(scene)
    return poses


def part_way(pose: LocalPose, fraction: float) -> LocalPose:
    """The pose this fraction of the way from rest, at its full scale."""
    found = []
    for location, rotation, scale in (matrix.decompose() for matrix in pose):
        rotation = Quaternion().slerp(rotation, fraction)
        found.append(Matrix.LocRotScale(fraction * location, rotation, scale))
    return found


def is_scaled(pose: LocalPose) -> bool:
    """Whether any bone is stretched or squashed."""
    return any((matrix.to_scale() - Vector((1, 1, 1))).length > 1e-3 for matrix in pose)


def swing_and_twist(pose: LocalPose) -> Floats:
    """(b, 3) swing about X, twist about Y and swing about Z, as "Swing and Y Twist" has them."""
    angles = np.zeros((len(pose), 3))
    for row, matrix in zip(angles, pose, strict=True):
        rotation = matrix.to_quaternion()
        swing, row[1] = (rotation if rotation.w >= 0 else -rotation).to_swing_twist("Y")
        row[::2] = 2 * np.arcsin(np.clip([swing.x, swing.z], -1, 1))
    return angles
