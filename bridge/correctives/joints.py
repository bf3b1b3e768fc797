"""The bones that a pose turns, measured as a driver sees them, and the weights that they carry."""

from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Quaternion

from ...solver.arrays import Floats

# A bone turned by less than this, in radians, is at rest.
LEAST_ANGLE = np.radians(2)


@dataclass(frozen=True, eq=False)
class Joint:
    """A bone's rotation from its rest pose."""

    bone: str
    turn: Floats  # (3,) swing about X, twist about Y, swing about Z: "Swing and Y Twist"

    @property
    def angle(self) -> float:
        """About how far it is turned in all."""
        return float(np.linalg.norm(self.turn))

    @property
    def bend(self) -> float:
        """The share of the turn that is not a twist."""
        return 1 - (self.turn[1] / self.angle) ** 2


def read_joints(context: Context, rig: Object) -> list[Joint]:
    """Every bone that is turned, whether by hand, by a constraint or by inverse kinematics."""
    rig = rig.evaluated_get(context.evaluated_depsgraph_get())
    joints = []
    for bone in rig.pose.bones:
        local = rig.convert_space(
            pose_bone=bone, matrix=bone.matrix, from_space="POSE", to_space="LOCAL"
        )
        joints.append(Joint(bone.name, _swing_and_twist(np.array(local.to_quaternion(), float))))
    return [joint for joint in joints if joint.angle >= LEAST_ANGLE]


def mirrored(joint: Joint, obj: Object, rig: Object) -> Joint | None:
    """The same turn of the bone on the other side of the mesh's X axis, if there is such a bone."""
    bones = rig.data.bones
    twin = bones.get(bpy.utils.flip_name(joint.bone))
    if twin is None or twin.name == joint.bone:
        return None
    to_mesh = obj.matrix_world.inverted_safe() @ rig.matrix_world
    here, there = (
        np.array((to_mesh @ b.matrix_local).to_3x3(), float) for b in (bones[joint.bone], twin)
    )
    u, _, vt = np.linalg.svd(np.linalg.solve(there, np.diag([-1.0, 1, 1]) @ here))
    # A swing is a quaternion's vector part, and the twist that follows it is about the bone.
    x, y, z = joint.turn / 2
    swing = np.array([np.sin(x), 0, np.sin(z)])
    w = np.sqrt(max(1 - swing @ swing, 0))
    vector = np.cos(y) * swing + np.sin(y) * (np.cross(swing, [0, 1, 0]) + np.array([0, w, 0]))
    image = np.linalg.det(u @ vt) * u @ vt @ vector
    return Joint(twin.name, _swing_and_twist(np.append(w * np.cos(y), image)))


def _swing_and_twist(quaternion: Floats) -> Floats:
    swing, twist = Quaternion(quaternion * np.copysign(1, quaternion[0])).to_swing_twist("Y")
    x, z = 2 * np.arcsin(np.clip([swing.x, swing.z], -1, 1))
    return np.array([x, twist, z])


def read_weights_beyond(obj: Object, rig: Object, joints: list[Joint]) -> Floats:
    """(k, n) the share of each vertex's weight that is on each joint's bone and its descendants."""
    bones = [rig.data.bones.get(group.name) for group in obj.vertex_groups]
    deforming = {index: bone for index, bone in enumerate(bones) if bone and bone.use_deform}
    members = [
        (vertex.index, member.group, member.weight)
        for vertex in obj.data.vertices
        for member in vertex.groups
        if member.group in deforming
    ]
    table, count = np.array(members).reshape(-1, 3), len(obj.data.vertices)
    (vertices, groups), weights = table[:, :2].T.astype(np.int64), table[:, 2]
    totals = np.maximum(np.bincount(vertices, weights, count), np.finfo(float).tiny)
    lineages = {
        index: {bone.name, *(parent.name for parent in bone.parent_recursive)}
        for index, bone in deforming.items()
    }
    beyond = np.zeros((len(joints), count))
    for row, joint in zip(beyond, joints, strict=True):
        carried = np.isin(groups, [i for i, lineage in lineages.items() if joint.bone in lineage])
        row[:] = np.bincount(vertices, weights * carried, count) / totals
    return beyond
