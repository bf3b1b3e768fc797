"""What Correct Pose is asked to do, and the keys that it answers with."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...arrays import Floats
from .character import Character, SkinnedPose
from .pose_space import KeyWeight


class TwinBones(NamedTuple):
    """A character's left and right."""

    reflection: Floats  # (4, 4)
    twins: dict[int, int]  # each bone that has one, and its opposite
    poses: dict[SkinnedPose, SkinnedPose]  # each pose that may get keys, and its mirror image


@dataclass(frozen=True, eq=False)
class CorrectiveTask:
    """The input of `correct`."""

    character: Character
    names: list[str]  # of the bones, for messages
    scope: str  # "POSE", "RANGE" or "ACTION"
    candidates: list[SkinnedPose]  # that may get keys. Unless for an action, the first must
    checks: list[SkinnedPose]  # other poses, which the keys must not make worse
    frames: list[SkinnedPose]  # those of both that are the action's, in order
    bone: int | None  # the only joint to correct
    channels: Floats | None  # (3,) 1 for each angle that drives a key; None for no driver
    resolution: int
    contact: bool
    keyed: dict[int, list[Floats]] = field(default_factory=dict)  # the angles of each bone's keys
    mirror: TwinBones | None = None


class CorrectiveKey(NamedTuple):
    """A shape key for the whole character."""

    bone: int
    angles: Floats  # (3,) the bone's, in the key's pose
    weight: KeyWeight | None  # None if it has no driver
    offsets: Floats  # (n, 3) in the armature's space, before skinning
    is_image: bool = False


class Correction(NamedTuple):
    """The answer of `correct`. Both are empty if the pose has its keys already."""

    keys: list[CorrectiveKey]
    left_alone: dict[int, str]  # by bone, why a joint that was turned got no key
