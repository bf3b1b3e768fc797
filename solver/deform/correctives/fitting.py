"""From a character's poses to its corrective keys."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...errors import UserError
from ...result import require_solved
from ...runtime.progress import Progress
from .balancing import VolumeBalance
from .blends import JointBlend, group_blends
from .character import SkinnedPose
from .checking import PoseCheck, TrialPoses
from .enclosed_volume import EnclosedVolumes
from .freedom import JointClaims, TurnedJoints
from .joint_volumes import VolumeChanges
from .pose_space import SAME_POSE, KeyWeight, distance_to_nearest
from .region import JointRegion
from .sampling import PoseSample, choose_samples, choose_volume_keys, driving_angles
from .skin import WeldedSkin
from .solve import solve_region
from .swelling import SwellingFields
from .symmetry import mirrored_offsets
from .task import CorrectiveKey, CorrectiveTask, TwinBones

# Where skinning keeps less than this of the limb's width, a key cannot restore it.
MIN_WIDTH = 0.01
# The most times that the volume is balanced, and the result checked.
BALANCE_ROUNDS = 4


class _Draft(NamedTuple):
    """A key that has no driver yet, and has not been checked."""

    key: CorrectiveKey
    pose: SkinnedPose
    is_eased: bool
    original: int | None = None  # the draft of which it is the mirror image


def fit_keys(task: CorrectiveTask, progress: Progress) -> list[CorrectiveKey]:
    """The keys, which take no pose of the task further through itself than it was.

    There are none if the one pose to correct has its keys already.
    """
    progress.begin("Finding the joints")
    skin = WeldedSkin.of(task.character)
    poses = [skin.pose(each) for each in task.candidates]
    if not (samples := choose_samples(skin, task, poses)):
        if task.scope == "POSE" and _has_keys(task, poses[0]):
            return []
        raise _nothing_to_correct(task)
    swelling = SwellingFields(skin, poses[0], task.contact)
    check, drafts = PoseCheck(skin, swelling.radial), []
    for number, sample in enumerate(samples):
        stage = f"Pose {number + 1} of {len(samples)}: " * (len(samples) > 1)
        corrections, pose = _solve_pose(skin, task, sample, check, stage, progress), sample.pose
        for joint in sample.keyed:
            angles = driving_angles(pose, joint.bone, task.channels)
            key = CorrectiveKey(joint.bone, angles, None, _unskinned(pose, corrections[joint]))
            drafts.append(_Draft(key, pose, _collapses(pose, joint)))

    progress.begin("Measuring the volume")
    volumes, changes = EnclosedVolumes.of(skin.rest, skin.triangles), {}
    for number, pose in enumerate(poses):
        progress.report(number / len(poses))
        changes[pose] = VolumeChanges.of(skin, volumes, pose)
    for pose, bone in choose_volume_keys(task, changes, [each.key for each in drafts]):
        angles = driving_angles(pose, bone, task.channels)
        key = CorrectiveKey(bone, angles, None, np.zeros_like(skin.rest))
        drafts.append(_Draft(key, pose, False))
    exact = [sample.pose for sample in samples]
    if task.mirror is not None:
        sources = {pose: task.candidates[poses.index(pose)] for _, pose, *_ in drafts}
        mirrored = {pose: skin.pose(task.mirror.poses[each]) for pose, each in sources.items()}
        drafts += _images(skin, task, task.mirror, drafts, mirrored)
        exact += [mirrored[pose] for pose in exact]
        changes |= {pose: VolumeChanges.of(skin, volumes, pose) for pose in mirrored.values()}

    keys = _driven(task, drafts)
    others = [pose for pose in changes if pose not in exact] + list(map(skin.pose, task.checks))
    tried = exact[:1] if task.channels is None else exact + others
    values = np.array([[key_value(key, pose) for key in keys] for pose in tried])
    trials, bones = TrialPoses(tried, values, len(exact)), np.array([key.bone for key in keys])
    fields = [
        sparse.vstack([swelling(pose, key.bone), sparse.csr_array(key.offsets.reshape(1, -1))])
        for key, pose, *_ in drafts
    ]
    originals = np.array([k if d.original is None else d.original for k, d in enumerate(drafts)])
    balance = VolumeBalance(volumes, trials, changes, bones, fields, originals, task.bone is None)
    _settle([key.offsets for key in keys], trials, check, balance, progress)
    return [key._replace(offsets=key.offsets[skin.welded]) for key in keys]


def _driven(task: CorrectiveTask, drafts: list[_Draft]) -> list[CorrectiveKey]:
    """The keys, each with the weight that is 0 in the poses of its joint's others."""
    if task.channels is None:
        return [each.key for each in drafts]
    keys = []
    for key, _, is_eased, _ in drafts:
        known = [each * task.channels for each in task.keyed.get(key.bone, [])]
        known += [each.key.angles for each in drafts if each.key.bone == key.bone]
        keys.append(key._replace(weight=KeyWeight.between(key.angles, known, is_eased)))
    return keys


def _settle(
    offsets: list[Floats],
    trials: TrialPoses,
    check: PoseCheck,
    balance: VolumeBalance,
    progress: Progress,
) -> None:
    """Change the keys' offsets in place: fade them, then restore the volume where that can be."""
    progress.begin("Checking for intersections")
    kept = check.fade(offsets, trials, progress)
    for _ in range(BALANCE_ROUNDS):
        progress.begin("Balancing the volume")
        balance.restrict(kept)
        if (additions := balance.step(offsets, progress)) is None:
            break
        progress.begin("Checking for intersections")
        kept = check.fade(additions, trials, progress, accepted=offsets)
        for each, addition in zip(offsets, additions, strict=True):
            each += addition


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
        if not free.any():  # an attachment holds it all
            corrections |= {joint: np.zeros_like(posed) for joint in group}
            continue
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
    drafts: list[_Draft],
    mirrored: dict[SkinnedPose, SkinnedPose],
) -> list[_Draft]:
    """The keys' mirror images, except where the twin has a key of its own there."""
    keys, images = [each.key for each in drafts], []
    if not any(key.bone in mirror.twins for key in keys):
        raise UserError(
            f'"{task.names[keys[0].bone]}" has no twin on the other side. Give the two bones '
            "names that end in .L and .R, or turn off Mirror"
        )
    for index, (key, pose, is_eased, _) in enumerate(drafts):
        if (twin := mirror.twins.get(key.bone)) is None:
            continue
        angles = driving_angles(mirrored[pose], twin, task.channels)
        known = task.keyed.get(twin, []) + [each.angles for each in keys if each.bone == twin]
        if distance_to_nearest(angles, known) < SAME_POSE:
            continue
        if (offsets := mirrored_offsets(skin.rest, key.offsets, mirror.reflection)) is None:
            raise UserError(
                f'The character is not symmetric around "{task.names[twin]}". Use Mesh > Snap to '
                "Symmetry, or turn off Mirror and correct each side"
            )
        image = CorrectiveKey(twin, angles, None, offsets, is_image=True)
        images.append(_Draft(image, mirrored[pose], is_eased, index))
    return images


def _has_keys(task: CorrectiveTask, pose: SkinnedPose) -> bool:
    channels = np.ones(3) if task.channels is None else task.channels
    return any(
        np.linalg.norm((angles - pose.angles[bone]) * channels) < SAME_POSE
        for bone, known in task.keyed.items()
        if task.bone in (None, bone)
        for angles in known
    )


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
