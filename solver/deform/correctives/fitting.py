"""From a character's poses to its corrective keys."""

import numpy as np

from ...arrays import Floats
from ...errors import UserError
from ...result import require_solved
from ...runtime.progress import Progress
from .blends import JointBlend, group_blends
from .character import SkinnedPose
from .checking import PoseCheck
from .freedom import JointClaims, TurnedJoints
from .pose_space import SAME_POSE, KeyWeight, distance_to_nearest
from .region import JointRegion
from .sampling import PoseSample, choose_samples, driving_angles
from .skin import WeldedSkin
from .solve import solve_region
from .symmetry import mirrored_offsets
from .task import CorrectiveKey, CorrectiveTask, TwinBones

# In a pose that has no key of its own, this fraction more faces may cross than under skinning.
SLACK = 0.08
# Where skinning keeps less than this of the limb's width, a key cannot restore it.
MIN_WIDTH = 0.01


def fit_keys(task: CorrectiveTask, progress: Progress) -> list[CorrectiveKey]:
    """The keys, which take no pose of the task further through itself than it was."""
    progress.begin("Finding the joints")
    skin = WeldedSkin.of(task.character)
    poses = [skin.pose(each) for each in task.candidates]
    samples, check = choose_samples(skin, task, poses), PoseCheck(skin)
    if not samples:
        raise _nothing_to_correct(task)
    keys, collapses = [], []
    for number, sample in enumerate(samples):
        stage = f"Pose {number + 1} of {len(samples)}: " * (len(samples) > 1)
        corrections = _solve_pose(skin, task, sample, check, stage, progress)
        for joint in sample.keyed:
            angles = driving_angles(sample.pose, joint.bone, task.channels)
            offsets = _unskinned(sample.pose, corrections[joint])
            keys.append(CorrectiveKey(joint.bone, angles, None, offsets))
            collapses.append(_collapses(sample.pose, joint))

    exact = [sample.pose for sample in samples]
    others = [pose for pose in poses if pose not in exact] + list(map(skin.pose, task.checks))
    sources = [poses.index(sample.pose) for sample in samples for _ in sample.keyed]
    images: dict[int, CorrectiveKey] = {}
    if task.mirror is not None:
        mirrored = [task.mirror.poses[task.candidates[index]] for index in sources]
        images = _images(skin, task, task.mirror, keys, mirrored)
        exact += map(skin.pose, dict.fromkeys(mirrored))
    keys, collapses = keys + list(images.values()), collapses + [collapses[k] for k in images]
    if task.channels is not None:
        for index, (key, is_eased) in enumerate(zip(keys, collapses, strict=True)):
            known = [each * task.channels for each in task.keyed.get(key.bone, [])]
            known += [each.angles for each in keys if each.bone == key.bone]
            keys[index] = key._replace(weight=KeyWeight.between(key.angles, known, is_eased))
    else:
        exact, others = exact[:1], []

    progress.begin("Checking for intersections")
    weights = np.array([[key_value(key, pose) for key in keys] for pose in exact + others])
    slack = np.repeat([0, SLACK], [len(exact), len(others)])
    check.fade([key.offsets for key in keys], exact + others, weights, slack, progress)
    return [key._replace(offsets=key.offsets[skin.welded]) for key in keys]


def key_value(key: CorrectiveKey, pose: SkinnedPose) -> float:
    """What a key's driver gives in a pose. A key with none is on, unless it is a mirror image."""
    return float(not key.is_image) if key.weight is None else key.weight(pose.angles[key.bone])


def _solve_pose(
    skin: WeldedSkin,
    task: CorrectiveTask,
    sample: PoseSample,
    check: PoseCheck,
    stage: str,
    progress: Progress,
) -> dict[JointBlend, Floats]:
    """(n, 3) each solved joint's part of the correction, in the pose."""
    pose, corrections = sample.pose, dict[JointBlend, Floats]()
    crossings = check.new_crossings(pose) if task.contact else None
    claims = TurnedJoints(pose, sample.solved, sample.turned).claims(skin, crossings)
    posed = pose.posed.copy()
    for group in group_blends(sample.solved):
        name = task.names[group[0].bone]
        progress.begin(f"{stage}Solving {name}")
        rows = [sample.solved.index(each) for each in group]
        own = JointClaims(claims.strengths[rows], claims.spreads[rows])
        joints, free = TurnedJoints(pose, group, sample.turned), own.freedom > 0
        resolution = round(task.resolution * len(group) ** 0.2)
        region = JointRegion.around(skin, pose.reference, free, joints.radius, resolution, progress)
        here = posed[region.vertices], own.of_vertices(region.vertices)
        solved, result = solve_region(skin, joints, region, *here, task.contact, progress)
        require_solved(result.status, f'Cannot correct "{name}"')
        change = np.zeros_like(posed)
        change[region.vertices] = solved - posed[region.vertices]
        corrections |= {j: s[:, None] * change for j, s in zip(group, own.shares, strict=True)}
        posed += change
    return corrections


def _unskinned(pose: SkinnedPose, displacements: Floats) -> Floats:
    """(n, 3) the offsets that skinning turns into these displacements."""
    offsets, moved = np.zeros_like(displacements), displacements.any(axis=1)
    inverses = np.linalg.pinv(pose.jacobians[moved].astype(np.float64), MIN_WIDTH)
    offsets[moved] = np.einsum("nij,nj->ni", inverses, displacements[moved])
    missed = np.abs(pose.displacements(offsets) - displacements).max()
    if missed > 0.5 * np.abs(displacements).max():
        raise UserError(
            "In this pose the armature collapses part of the mesh, so no shape key can restore "
            "it. Turn the joint a little less, or turn on Preserve Volume"
        )
    return offsets


def _collapses(pose: SkinnedPose, joint: JointBlend) -> bool:
    """Whether this joint is under linear blend skinning, rather than Preserve Volume."""
    middle = joint.blending >= joint.blending.max() / 2
    widths = np.linalg.svd(pose.jacobians[middle], compute_uv=False)
    return bool((widths[:, 0] - widths[:, 2]).sum() > widths[:, 0] @ joint.collapse[middle] / 2)


def _images(
    skin: WeldedSkin,
    task: CorrectiveTask,
    mirror: TwinBones,
    keys: list[CorrectiveKey],
    poses: list[SkinnedPose],
) -> dict[int, CorrectiveKey]:
    """The keys' mirror images, by index, except where the twin has a key of its own there."""
    if not any(key.bone in mirror.twins for key in keys):
        raise UserError(
            f'"{task.names[keys[0].bone]}" has no twin on the other side. Give the two bones '
            "names that end in .L and .R, or turn off Mirror"
        )
    images = {}
    for index, (key, pose) in enumerate(zip(keys, poses, strict=True)):
        if (twin := mirror.twins.get(key.bone)) is None:
            continue
        angles = driving_angles(pose, twin, task.channels)
        known = task.keyed.get(twin, []) + [each.angles for each in keys if each.bone == twin]
        if distance_to_nearest(angles, known) < SAME_POSE:
            continue
        if (offsets := mirrored_offsets(skin.rest, key.offsets, mirror.reflection)) is None:
            raise UserError(
                f'The character is not symmetric around "{task.names[twin]}". Use Mesh > Snap to '
                "Symmetry, or turn off Mirror and correct each side"
            )
        images[index] = CorrectiveKey(twin, angles, None, offsets, is_image=True)
    return images


def _nothing_to_correct(task: CorrectiveTask) -> UserError:
    if task.scope == "POSE" or (not task.keyed and task.scope == "RANGE"):
        return UserError(
            "No vertex is weighted to both sides of a turned bone. Smooth the weights across the "
            "joint"
        )
    return UserError(
        "No joint turns far from rest and from the keys that it has, so there is nothing to add. "
        "To correct one frame, set Correct to This Pose"
    )
