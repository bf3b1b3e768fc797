"""From a character's poses to its corrective keys: choose the poses, solve the flesh, and fit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import UserError
from ...runtime.progress import Progress
from .character import SkinnedPose
from .flesh.freedom import TurnedJoints
from .flesh.solve import solve_pose
from .joints.blends import JointBlend
from .joints.skeleton import BoneSamples
from .joints.skin import WHOLLY, WeldedSkin
from .keys.bounds import PoseBounds
from .keys.fit import Trial, fit_offsets
from .keys.sampling import choose_samples, driving_angles
from .keys.shapes import key_fields, mirrored
from .pose_space import SAME_POSE, KeyWeight, distance_to_nearest
from .task import Correction, CorrectiveKey, CorrectiveTask, TwinBones

# The weight of the volume in a pose of a range or an action that is not solved itself.
UNSOLVED_WEIGHT = 0.2
NO_GAIN = "no key would do visibly better than skinning"
NO_DRIVER = "a key needs a bone that is parented to the flesh it joins, and inherits its rotation"


class _Draft(NamedTuple):
    """A key before the fit."""

    bone: int
    pose: SkinnedPose  # of the task
    fields: Floats  # (2, n, 3) its solved shape and its swelling
    is_eased: bool
    original: int  # its own index, or that of the draft of which it is the mirror image


def correct(task: CorrectiveTask, progress: Progress) -> Correction:
    """The keys, which are within the bounds of `keys.bounds` in every pose of the task."""
    progress.begin("Finding the joints")
    skin = WeldedSkin.of(task.character)
    if skin.weights.max(axis=1).toarray().min() >= WHOLLY:
        raise UserError("No vertex is weighted to two bones. Smooth the weights across the joints")
    poses = {each: skin.pose(each) for each in task.candidates + task.checks}
    samples, undrivable = choose_samples(skin, task, [poses[each] for each in task.candidates])
    left_alone, drafts = dict.fromkeys(undrivable, NO_DRIVER), list[_Draft]()
    if not samples:
        return Correction([], left_alone)
    bounds = PoseBounds(skin, BoneSamples.of(skin, samples[0].pose).radial, task.character.up)
    sources = {pose: each for each, pose in poses.items()}
    for number, (pose, turned, solved, keyed) in enumerate(samples):
        stage = f"Pose {number + 1} of {len(samples)}: " * (len(samples) > 1)
        joints = TurnedJoints(pose, solved, turned, BoneSamples.of(skin, pose))
        claims = joints.claims(skin, bounds.crossed_flesh(pose)[: None if task.contact else 0])
        moves = solve_pose(skin, task, joints, claims, stage, progress)
        for joint in keyed:
            left_alone[joint.bone] = NO_GAIN
            if moves[row := solved.index(joint)].any():
                fields = key_fields(pose, joint, moves[row], claims.swelling[row], bounds.limits)
                is_eased = _collapses(pose, joint)
                drafts.append(_Draft(joint.bone, sources[pose], fields, is_eased, len(drafts)))
    if not drafts:
        return Correction([], left_alone)
    if task.mirror is not None:
        drafts += list(_images(skin, task, task.mirror, drafts))
        poses |= {each.pose: skin.pose(each.pose) for each in drafts if each.pose not in poses}

    progress.begin("Fitting the keys")
    keys = [_driven(task, drafts, each) for each in drafts]
    values = {pose: np.array([_value(key, pose) for key in keys]) for pose in poses}
    earlier = dict(zip(task.frames[1:], task.frames, strict=False))
    weights = dict.fromkeys(task.candidates, UNSOLVED_WEIGHT) | {d.pose: 1 for d in drafts}
    trials = [
        Trial(poses[each], values[each], values[earlier.get(each, each)], weights.get(each, 0))
        for each in (task.candidates if task.channels is None else poses)
    ]
    bones, _, fields, _, originals = map(np.array, zip(*drafts, strict=True))
    offsets = fit_offsets(bounds, fields, bones, originals, trials, progress)
    keys = [
        k._replace(offsets=o[skin.welded]) for k, o in zip(keys, offsets, strict=True) if o.any()
    ]
    corrected = {key.bone for key in keys}
    return Correction(keys, {b: why for b, why in left_alone.items() if b not in corrected})


def _driven(task: CorrectiveTask, drafts: list[_Draft], draft: _Draft) -> CorrectiveKey:
    """A key with no offsets yet, whose weight is 0 in the poses of its joint's others."""
    (bone, pose, _, is_eased, original), weight = draft, None
    angles = driving_angles(pose, bone, task.channels)
    if task.channels is not None:
        weight = KeyWeight.between(angles, _rotations(task, drafts, bone), is_eased)
    return CorrectiveKey(bone, angles, weight, np.zeros((0, 3)), drafts[original] is not draft)


def _rotations(task: CorrectiveTask, drafts: list[_Draft], bone: int) -> list[Floats]:
    """The (3,) angles at which a joint has keys, old and new."""
    known = [
        each * (1 if task.channels is None else task.channels) for each in task.keyed.get(bone, [])
    ]
    return known + [driving_angles(d.pose, bone, task.channels) for d in drafts if d.bone == bone]


def _value(key: CorrectiveKey, pose: SkinnedPose) -> float:
    """What a key's driver gives in a pose. A key with none is on, unless it is a mirror image."""
    return float(not key.is_image) if key.weight is None else key.weight(pose.angles[key.bone])


def _collapses(pose: SkinnedPose, joint: JointBlend) -> bool:
    """Whether this joint is under linear blend skinning, rather than Preserve Volume."""
    middle = joint.blending >= joint.blending.max() / 2
    widths = np.linalg.svd(pose.jacobians[middle], compute_uv=False)
    return bool((widths[:, 0] - widths[:, 2]).sum() > widths[:, 0] @ joint.collapse[middle] / 2)


def _images(
    skin: WeldedSkin, task: CorrectiveTask, mirror: TwinBones, drafts: list[_Draft]
) -> Iterator[_Draft]:
    """The keys' mirror images, except where the twin has a key of its own there."""
    if not (sided := [each for each in drafts if each.bone in mirror.twins]):
        raise UserError(
            f'"{task.names[drafts[0].bone]}" has no twin on the other side. Give the two bones '
            "names that end in .L and .R, or turn off Mirror"
        )
    for each in sided:
        twin, pose = mirror.twins[each.bone], mirror.poses[each.pose]
        angles = driving_angles(pose, twin, task.channels)
        if distance_to_nearest(angles, _rotations(task, drafts, twin)) < SAME_POSE:
            continue
        fields = mirrored(skin.rest, each.fields, mirror.reflection, task.names[twin])
        yield each._replace(bone=twin, pose=pose, fields=fields)
