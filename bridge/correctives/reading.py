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
    local, local_checks = _local_poses(context, rig, options, bone, count)

    with skinning_of(context, objects, rig) as skinning:
        character, starts = read_character(objects, rig, skinning)
        is_present = options.scope != "ACTION"
        poses = [skinning.read(each, is_present and each is local[0]) for each in local]
        checks, mirror = [skinning.read(each) for each in local_checks], None
        if options.mirror:
            pairs, reflection = twins.find_twins(rig, objects[0])
            images = [skinning.read(twins.mirrored_pose(p, rig, pairs, reflection)) for p in local]
            mirror = TwinBones(reflection, pairs, dict(zip(poses, images, strict=True)))

    meshes = []
    for obj, vertices in zip(objects, map(slice, starts, starts[1:]), strict=True):
        basis = shapes.read_shape(obj.data, shapes.basis_key(obj))
        halves = [pose.posed[vertices].reshape(-1, len(basis), 3) for pose in poses]
        is_one_sided = not all(_are_images(own, other) for own, *rest in halves for other in rest)
        meshes.append(
            SkinnedMesh(obj.session_uid, vertices, basis, to_rig_space(obj, rig), is_one_sided)
        )
    channels = None if options.driver == "NONE" else np.array(drivers.CHANNELS[options.driver])
    keyed = drivers.keyed_rotations(objects, rig)
    settings = bone, channels, options.resolution, options.contact
    task = CorrectiveTask(character, names, options.scope, poses, checks, *settings, keyed, mirror)
    return task, meshes


def _local_poses(
    context: Context, rig: Object, options: CorrectiveOptions, bone: int | None, vertices: int
) -> tuple[list[joints.LocalPose], list[joints.LocalPose]]:
    """The poses that may get keys, and the others that the keys must not make worse."""
    frames = joints.animated_frames(context, rig)
    count = min(len(frames), np.clip(MAX_POSED_VERTICES // vertices, MIN_FRAMES, MAX_FRAMES))
    chosen = [frames[round(k)] for k in np.linspace(0, len(frames) - 1, count)]
    played = joints.read_frames(rig, chosen) if chosen else []
    if options.scope == "ACTION":
        if not played:
            raise UserError(f'"{rig.name}" has no action: give it one, or correct This Pose')
        return played, []
    present = joints.read_local_pose(rig.evaluated_get(context.evaluated_depsgraph_get()))
    angles = np.linalg.norm(joints.swing_and_twist(present), axis=1)
    if (angles.max(initial=0) if bone is None else angles[bone]) < MIN_ANGLE:
        which = f'"{options.bone}" is not' if options.bone else f'No bone of "{rig.name}" is'
        raise UserError(f"{which} turned: pose the joint that needs correcting")
    between = [joints.part_way(present, step / RANGE_STEPS) for step in range(1, RANGE_STEPS)]
    if options.scope == "RANGE":
        return [present, *between], played
    return [present], between + played


def _are_images(one: Floats, other: Floats) -> bool:
    """Whether a symmetry, wherever the pose has put its plane, swaps two sets of points."""
    both = np.vstack([one, other])
    both -= both.mean(axis=0)
    swapped = np.roll(both, len(one), axis=0)
    u, _, vt = np.linalg.svd(both.T @ swapped)
    return np.abs(both @ u @ vt - swapped).max() <= ONE_SIDED_TOLERANCE * np.ptp(both, axis=0).max()
