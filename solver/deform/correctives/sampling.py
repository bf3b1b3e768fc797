"""Which joints get a key in which poses: farthest-point sampling of each joint's rotations."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import UserError
from ...geometry.measures import unit_vectors
from .blends import JointBlend, find_blends, joint_angles, overlapping
from .character import MIN_ANGLE, SkinnedPose
from .joint_volumes import VolumeChanges
from .pose_space import SAME_POSE, distance_to_nearest
from .skin import WeldedSkin
from .task import CorrectiveKey, CorrectiveTask

# A joint rotated by less than this fraction of the largest angle needs no key of its own.
MIN_ANGLE_FRACTION = 0.2
# Over a range or an action, a joint gets a key wherever it is this far from all its others.
KEY_SPACING = np.radians(24)
# The most poses of an action that are solved.
MAX_POSES = 12
# A joint that is not solved still gets a key if it changes this fraction of what all joints do.
MIN_VOLUME_FRACTION = 0.04
# It gets one for each direction of rotation: no two have a cosine over this.
MAX_COSINE = 0.7


class PoseSample(NamedTuple):
    """A pose to solve."""

    pose: SkinnedPose
    turned: list[JointBlend]
    solved: list[JointBlend]  # those of them that are solved
    keyed: list[JointBlend]  # and those that get a key; the others share their vertices


def choose_samples(
    skin: WeldedSkin, task: CorrectiveTask, poses: list[SkinnedPose]
) -> list[PoseSample]:
    """Choose among the task's candidates, which are the `poses` on this skin."""
    channels = np.ones(3) if task.channels is None else task.channels
    keyed = {bone: [each * channels for each in known] for bone, known in task.keyed.items()}
    angles = np.array([joint_angles(skin, pose) for pose in poses])
    if task.bone is not None:
        angles *= np.eye(angles.shape[1])[task.bone]
    largest = angles.max(axis=0)
    wanted = (largest >= MIN_ANGLE) & (largest > MIN_ANGLE_FRACTION * largest.max())
    samples, remaining = [], list(range(len(poses)))

    def novelty(index: int, bone: int) -> float:
        return distance_to_nearest(poses[index].angles[bone] * channels, keyed.get(bone, []))

    def novel(index: int) -> dict[int, float]:
        bones = np.flatnonzero(wanted & (angles[index] >= KEY_SPACING)).tolist()
        found = {bone: novelty(index, bone) for bone in bones}
        return {bone: distance for bone, distance in found.items() if distance >= KEY_SPACING}

    def take(index: int, bones: list[int], with_neighbours: bool) -> None:
        remaining.remove(index)
        turned = find_blends(skin, poses[index])
        solved = chosen = [each for each in turned if each.bone in bones]
        if chosen and with_neighbours:
            near = overlapping(turned)[[each in chosen for each in turned]].any(axis=0)
            solved = [turned[k] for k in np.flatnonzero(near) if wanted[turned[k].bone]]
        for each in chosen:
            keyed.setdefault(each.bone, []).append(poses[index].angles[each.bone] * channels)
        if chosen:
            samples.append(PoseSample(poses[index], turned, solved, chosen))

    if task.scope != "ACTION" and wanted.any():
        bones = np.flatnonzero(wanted).tolist()
        driven = [b for b in bones if np.linalg.norm(poses[0].angles[b] * channels) >= MIN_ANGLE]
        if not driven:
            missing = "twisted" if channels[1] else "bent"
            name = task.names[bones[0]]
            raise UserError(f'"{name}" is not {missing} in this pose: set Driver to Rotation')
        # A second key at the same rotation would also act in the first one's pose.
        if fresh := [bone for bone in driven if novelty(0, bone) >= SAME_POSE]:
            take(0, fresh, False)
    while remaining and task.scope != "POSE" and len(samples) < MAX_POSES:
        best = max(remaining, key=lambda index: sum(d * d for d in novel(index).values()))
        if not novel(best):
            break
        take(best, list(novel(best)), True)
    return samples


def choose_volume_keys(
    task: CorrectiveTask, changes: dict[SkinnedPose, VolumeChanges], keys: list[CorrectiveKey]
) -> list[tuple[SkinnedPose, int]]:
    """The poses and bones that need a key for their volume alone, beside the solved `keys`.

    Those are thick joints that turn little, such as a spine's, and joints with hard weights.
    """
    poses, found = list(changes), []
    amounts = np.abs([change.by_joint for change in changes.values()])
    needed = amounts > MIN_VOLUME_FRACTION * amounts.sum(axis=1).max()
    for bone in np.flatnonzero(needed.any(axis=0)).tolist() if task.bone is None else ():
        known = task.keyed.get(bone, []) + [key.angles for key in keys if key.bone == bone]
        angles = np.array([driving_angles(pose, bone, task.channels) for pose in poses])
        sizes = np.linalg.norm(angles, axis=1) * needed[:, bone]
        for index in np.argsort(-sizes)[: np.count_nonzero(sizes >= MIN_ANGLE)]:
            cosines = unit_vectors(np.reshape(known, (-1, 3))) @ angles[index] / sizes[index]
            if not (cosines > MAX_COSINE).any():
                known.append(angles[index])
                found.append((poses[index], bone))
    return found


def driving_angles(pose: SkinnedPose, bone: int, channels: Floats | None) -> Floats:
    """(3,) the angles of a bone that its key's driver follows."""
    angles = pose.angles[bone] * (1 if channels is None else channels)
    return np.where(np.abs(angles) > 1e-4, angles, 0.0)
