"""How much of the volume that a pose loses or gains is due to each joint."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Floats
from ...geometry import groups
from .blends import joint_angles
from .character import SkinnedPose
from .enclosed_volume import EnclosedVolumes
from .skeleton import BoneMotions
from .skin import WeldedSkin

# Two-point Gauss-Legendre quadrature, on the way from rest to the pose.
_FRACTIONS = 0.5 + np.array([-1, 1]) / 12**0.5


class VolumeChanges(NamedTuple):
    """The volume in a pose, less that in its reference."""

    total: float
    by_joint: Floats  # (b,) from each bone's rotation. Bones that slide account for the rest

    @classmethod
    def of(cls, skin: WeldedSkin, volumes: EnclosedVolumes, pose: SkinnedPose) -> "VolumeChanges":
        """Under linear blending, a joint's part is the work that a unit pressure does on it.

        What else moves a vertex, such as Preserve Volume or an earlier key, is shared among the
        joints that blend it.
        """
        relative = pose.rotations[skin.parents].transpose(0, 2, 1) @ pose.rotations
        turns = Rotation.from_matrix(relative).as_rotvec() * (skin.parents >= 0)[:, None]
        by_joint = np.zeros(len(turns))
        for fraction in _FRACTIONS:
            motions = BoneMotions.towards(pose, skin.parents, fraction)
            axes = np.einsum("bij,bj->bi", motions.rotations[skin.parents], turns)
            by_joint += (axes * _torques(skin, volumes, pose, motions)).sum(axis=1) / 2

        linear = BoneMotions.towards(pose, skin.parents, 1.0).blend(skin.weights, pose.reference)
        added = (volumes.gradient((linear + pose.posed) / 2) * (pose.posed - linear)).sum(axis=1)
        angles = np.append(joint_angles(skin, pose), 0)
        turned = np.flatnonzero(angles)
        sides = skin.weights @ (1.0 * skin.subtrees[turned].T)
        blending = np.maximum(sides * (1 - sides), 0) * angles[turned] ** 2
        by_joint[turned] += groups.divide(added, blending.sum(axis=1)) @ blending
        return cls(volumes.change(pose.posed) - volumes.change(pose.reference), by_joint[:-1])


def _torques(
    skin: WeldedSkin, volumes: EnclosedVolumes, pose: SkinnedPose, motions: BoneMotions
) -> Floats:
    """(b + 1, 3) the gradient of the volume by a rotation of each subtree about its head."""
    gradient = volumes.gradient(motions.blend(skin.weights, pose.reference))
    forces = skin.weights.T @ gradient
    moments = skin.weights.T @ (gradient[:, :, None] * pose.reference[:, None]).reshape(-1, 9)
    torques = np.cross(motions.rotations, moments.reshape(-1, 3, 3), axis=1).sum(axis=2)
    torques += np.cross(motions.translations, forces)
    heads = np.einsum("bij,bj->bi", motions.rotations, pose.reference_heads) + motions.translations
    return skin.subtrees @ torques - np.cross(heads, skin.subtrees @ forces)
