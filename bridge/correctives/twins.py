"""The left and right bones of an armature, by their names or else by their places."""

import re

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...solver.arrays import Floats
from ...solver.deform.posing.space import transform
from .joints import LocalPose

# A side is a word, or a letter that no other letter of its case adjoins: `LeftArm` (Mixamo),
# `upperarm_l` (Unreal), `forearm.L.001` (Rigify), `lShldrBend` (Daz), `Bip01 L Thigh` (3ds Max).
_SIDES = re.compile(
    r"[Ll]eft|[Rr]ight|LEFT|RIGHT|[左右]|(?<![A-Za-z])[lr](?![a-z])|(?<![A-Z])[LR](?![a-z])"
    r"|(?<![A-Za-z])[LR](?=[A-Z])"
)
_PAIRS = [("left", "right"), ("Left", "Right"), ("LEFT", "RIGHT"), "lr", "LR", "左右"]
_OPPOSITES = {one: other for a, b in _PAIRS for one, other in ((a, b), (b, a))}
# Bones with unlike names are twins if their heads match, within this fraction of the rig's size.
PLACE_TOLERANCE = 0.01


def opposite_names(name: str) -> list[str]:
    """The names that a bone's twin may have, likeliest first."""
    each = [name[: m.start()] + _OPPOSITES[m[0]] + name[m.end() :] for m in _SIDES.finditer(name)]
    return [other for other in (bpy.utils.flip_name(name), *each) if other != name]


def find_twins(rig: Object, obj: Object) -> tuple[dict[int, int], Floats]:
    """Each bone's twin, by index, and the (4, 4) reflection in the armature's space.

    The plane lies between the named twins. With none, it is that of the mesh's X axis.
    """
    bones = list(rig.data.bones)
    index, twins = {bone.name: k for k, bone in enumerate(bones)}, {}
    for k, bone in enumerate(bones):
        if found := [index[name] for name in opposite_names(bone.name) if name in index]:
            twins[k] = found[0]
    heads = np.array([bone.head_local for bone in bones], float)
    to_rig = np.array(rig.matrix_world.inverted_safe() @ obj.matrix_world, float)
    normal, point = np.cross(to_rig[:3, 1], to_rig[:3, 2]), to_rig[:3, 3]
    one, other = heads[list(twins)], heads[list(twins.values())]
    if (one != other).any():
        normal, point = np.linalg.svd(one - other, full_matrices=False)[2][0], one.mean(axis=0)
    normal = normal / np.linalg.norm(normal)
    reflection = np.eye(4)
    reflection[:3] += 2 * np.outer(normal, np.append(-normal, normal @ point))

    depths = np.array([len(bone.parent_recursive) for bone in bones])
    tolerance = PLACE_TOLERANCE * np.ptp(heads, axis=0).max()
    for k, image in enumerate(transform(reflection, heads)):
        distances = np.where(depths == depths[k], np.linalg.norm(heads - image, axis=1), np.inf)
        if k not in twins and distances.min() <= tolerance < distances[k] / 2:
            twins[k] = int(distances.argmin())
    return twins, reflection


def mirrored_pose(
    pose: LocalPose, rig: Object, twins: dict[int, int], reflection: Floats
) -> LocalPose:
    """The mirror image of a pose, however the bones are rolled."""
    frames = [np.array(bone.matrix_local.to_3x3(), float) for bone in rig.data.bones]
    images = []
    for bone, frame in enumerate(frames):
        twin, change = twins.get(bone, bone), np.eye(4)
        change[:3, :3] = frame.T @ reflection[:3, :3] @ frames[twin]
        images.append(Matrix((change @ np.array(pose[twin], float) @ change.T).tolist()))
    return images
