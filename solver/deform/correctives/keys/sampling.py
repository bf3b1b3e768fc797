"""Which joints get a key in which poses: farthest-point sampling of each joint's rotations."""

from typing import NamedTuple

import numpy as np

from ....arrays import Floats
from ....errors import UserError
from ..character import MIN_ANGLE, SkinnedPose
from ..joints.blends import JointBlend, blend_at, find_blends, joint_angles, overlapping
from ..joints.skin import WeldedSkin
from ..pose_space import SAME_POSE, distance_to_nearest
from ..task import CorrectiveTask

# A joint is solved if its skin turns through an arc of this fraction of the character's size, or
# else of this fraction of the longest such arc.
MIN_ARC, MIN_FRACTION = 0.016, 0.4
# Over a range or an action, a joint gets a key wherever it is this far from all its others.
KEY_SPACING = np.radians(24)
# The most poses of an action that are solved.
MAX_POSES = 12


class PoseSample(NamedTuple):
    """A pose to solve."""

    pose: SkinnedPose
    turned: list[JointBlend]
    solved: list[JointBlend]  # those of them that are solved
    keyed: list[JointBlend]  # and those that get a key; the others share their vertices


def choose_samples(
    skin: WeldedSkin, task: CorrectiveTask, poses: list[SkinnedPose]
) -> tuple[list[PoseSample], list[int]]:
    """Choose among the task's candidates, which are the `poses` on this skin.

    Also returns the bones that would get keys if a driver could follow them.
    """
    channels = np.ones(3) if task.channels is None else task.channels
    keyed = {bone: [each * channels for each in known] for bone, known in task.keyed.items()}
    angles = np.array([joint_angles(skin, pose) for pose in poses])
    if task.bone is not None:
        angles *= np.eye(angles.shape[1])[task.bone]
    largest = angles.max(axis=0)
    arcs = np.zeros(len(largest))
    for bone in np.flatnonzero(largest >= MIN_ANGLE).tolist():
        if joint := blend_at(skin, poses[0], bone, largest[bone]):
            arcs[bone] = joint.radius * joint.angle
    wanted = arcs > min(MIN_ARC * skin.size, MIN_FRACTION * arcs.max())
    undrivable = wanted & ~task.character.drivable & (task.channels is not None)
    wanted &= ~undrivable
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

    if not arcs.any():
        raise UserError("No joint with flesh on both sides is turned. Smooth the weights across it")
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
    return samples, np.flatnonzero(undrivable).tolist()


def driving_angles(pose: SkinnedPose, bone: int, channels: Floats | None) -> Floats:
    """(3,) the angles of a bone that its key's driver follows."""
    angles = pose.angles[bone] * (1 if channels is None else channels)
    return np.where(np.abs(angles) > 1e-4, angles, 0.0)
