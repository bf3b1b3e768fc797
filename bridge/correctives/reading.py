"""Reading a character, and the poses that Correct Pose solves or checks, into arrays."""

from typing import NamedTuple

import numpy as np
from bpy.types import Context, Object

from ...solver.arrays import Floats
from ...solver.deform.correctives.character import MIN_ANGLE
from ...solver.deform.correctives.task import CorrectiveTask, TwinBones
from ...solver.errors import UserError
from ..deform import shapes
from . import drivers, joints, twins
from .meshes import posing_rig, read_character
from .replacing import Replaced, replaced_keys
from .skin import skinning_of, to_rig_space

# Mirrored halves may differ by this fraction of the mesh's size before the pose is one-sided.
ONE_SIDED_TOLERANCE = 1e-3
# The way from rest to the pose is sampled in this many steps.
RANGE_STEPS = 8
# So many frames of an action are read, evenly spaced: fewer of a dense mesh, to bound the memory.
MIN_FRAMES, MAX_FRAMES, MAX_POSED_VERTICES = 8, 96, 1_500_000


class CorrectiveOptions(NamedTuple):
    """The operator's arguments."""

    scope: str
    bone: str
    driver: str
    mirror: bool
    contact: bool
    resolution: int


class SkinnedMesh(NamedTuple):
    """What writing needs to know of one of the character's meshes."""

    uid: int  # the object's `session_uid`
    vertices: slice  # of the character: the mesh's own, then their images under Mirror modifiers
    basis: Floats  # (n, 3) in its own space
    to_rig: Floats  # (4, 4)
    is_one_sided: bool  # whether its images are posed otherwise than it is
    replaced: Replaced
    edited: list[str]  # the keys for these poses that stay, as they may hold the artist's work


def read_task(
    context: Context, objects: list[Object], options: CorrectiveOptions
) -> tuple[CorrectiveTask, list[SkinnedMesh]]:
    """Everything that the solve needs, and what `write_keys` does."""
    rig, *_ = [posing_rig(obj) for obj in objects]
    names = [bone.name for bone in rig.data.bones]
    if options.bone and options.bone not in names:
        raise UserError(f'"{rig.name}" has no bone "{options.bone}": choose another, or none')
    if options.scope != "POSE" and options.driver == "NONE":
        raise UserError(
            "Keys for several poses need drivers: choose a Driver, or correct This Pose"
        )
    bone = names.index(options.bone) if options.bone else None
    count = sum(len(obj.data.vertices) for obj in objects)
    local, local_checks, played = _local_poses(context, rig, options, bone, count)
    channels = None if options.driver == "NONE" else np.array(drivers.CHANNELS[options.driver])
    pairs, reflection = twins.find_twins(rig, objects[0]) if options.mirror else ({}, np.eye(4))
    mirrored = [twins.mirrored_pose(p, rig, pairs, reflection) for p in local if options.mirror]
    rotations, images = (_rotations(each, channels) for each in (local, mirrored))
    own = {k: angles for k, angles in rotations.items() if bone in (None, k)}
    opposite = {k: (twin, images[twin]) for k, twin in pairs.items() if k in own}
    earlier = [replaced_keys(obj, rig, own, opposite) for obj in objects]
    replaced = [keys for keys, _ in earlier]
    left_out = [[name for keys in each.values() for name in keys] for each in replaced]

    with skinning_of(context, objects, rig, left_out) as skinning:
        character, starts = read_character(objects, rig, skinning)
        is_present = options.scope != "ACTION"
        poses = [skinning.read(each, is_present and each is local[0]) for each in local]
        checks, mirror = [skinning.read(each) for each in local_checks], None
        if options.mirror:
            posed_images = dict(zip(poses, map(skinning.read, mirrored), strict=True))
            mirror = TwinBones(reflection, pairs, posed_images)

    meshes = list[SkinnedMesh]()
    for obj, vertices, keys in zip(objects, map(slice, starts, starts[1:]), replaced, strict=True):
        basis = shapes.read_shape(obj.data, shapes.basis_key(obj))
        halves = [pose.posed[vertices].reshape(-1, len(basis), 3) for pose in poses]
        is_one_sided = not all(_are_images(own, other) for own, *rest in halves for other in rest)
        to_rig = to_rig_space(obj, rig)
        edited = earlier[len(meshes)][1]
        meshes.append(
            SkinnedMesh(obj.session_uid, vertices, basis, to_rig, is_one_sided, keys, edited)
        )
    keyed = _kept_rotations(objects, rig, left_out)
    settings = bone, channels, options.resolution, options.contact
    frames = (poses + checks)[len(poses + checks) - played :]
    task = CorrectiveTask(
        character, names, options.scope, poses, checks, frames, *settings, keyed, mirror
    )
    return task, meshes


def _rotations(poses: list[joints.LocalPose], channels: Floats | None) -> dict[int, Floats]:
    """By bone, the (p, 3) angles that a driver would follow in these poses."""
    angles = [joints.swing_and_twist(p) * (1 if channels is None else channels) for p in poses]
    return dict(enumerate(np.stack(angles, axis=1))) if poses else {}


def _kept_rotations(
    objects: list[Object], rig: Object, left_out: list[list[str]]
) -> dict[int, list[Floats]]:
    """By bone, the distinct (3,) angles of the poses whose keys stay."""
    found: dict[int, dict[bytes, Floats]] = {}
    for obj, names in zip(objects, left_out, strict=True):
        for bone, keys in drivers.keyed_rotations(obj, rig).items():
            for angles in (each for name, each in keys.items() if name not in names):
                found.setdefault(bone, {})[angles.tobytes()] = angles
    return {bone: list(known.values()) for bone, known in found.items()}


def _local_poses(
    context: Context, rig: Object, options: CorrectiveOptions, bone: int | None, vertices: int
) -> tuple[list[joints.LocalPose], list[joints.LocalPose], int]:
    """The poses that may get keys, and the others that the keys must not make worse.

    Also how many of them all, at the end, are the frames of the action.
    """
    frames = joints.animated_frames(context, rig)
    count = min(len(frames), np.clip(MAX_POSED_VERTICES // vertices, MIN_FRAMES, MAX_FRAMES))
    chosen = [frames[round(k)] for k in np.linspace(0, len(frames) - 1, count)]
    played = joints.read_frames(rig, chosen) if chosen else []
    if options.scope == "ACTION":
        if not played:
            raise UserError(f'"{rig.name}" has no action: give it one, or correct This Pose')
        return played, [], len(played)
    present = joints.read_local_pose(rig.evaluated_get(context.evaluated_depsgraph_get()))
    angles = np.linalg.norm(joints.swing_and_twist(present), axis=1)
    if (angles.max(initial=0) if bone is None else angles[bone]) < MIN_ANGLE:
        which = f'"{options.bone}" is not' if options.bone else f'No bone of "{rig.name}" is'
        raise UserError(f"{which} turned: pose the joint that needs correcting")
    between = [joints.part_way(present, step / RANGE_STEPS) for step in range(1, RANGE_STEPS)]
    if options.scope == "RANGE":
        return [present, *between], played, len(played)
    return [present], between + played, len(played)


def _are_images(one: Floats, other: Floats) -> bool:
    """Whether a symmetry, wherever the pose has put its plane, swaps two sets of points."""
    both = np.vstack([one, other])
    both -= both.mean(axis=0)
    swapped = np.roll(both, len(one), axis=0)
    u, _, vt = np.linalg.svd(both.T @ swapped)
    return np.abs(both @ u @ vt - swapped).max() <= ONE_SIDED_TOLERANCE * np.ptp(both, axis=0).max()
