"""The turned joints of a pose, and the vertices that skinning blends across each of them."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Bools, Floats
from ....geometry.components import components_of_edges
from ..character import MIN_ANGLE, SkinnedPose
from .skin import WeldedSkin

# A vertex with at most this fraction of its weight across a joint follows one side rigidly.
RIGID_FRACTION = 0.01
# A bone is a joint only if its fraction of the weight varies this much over the vertices.
MIN_WEIGHT_RANGE = 0.2
# Joints share a proxy if this fraction of one's blend is in the other's, and neither is this many
# times thicker than the other.
MIN_OVERLAP, MAX_RADIUS_RATIO = 0.1, 2.5


@dataclass(frozen=True, eq=False)
class JointBlend:
    """The joint at the head of a bone."""

    bone: int
    angle: float  # between the flesh on its two sides, in radians
    radius: float  # of the limb there
    side: Floats  # (n,) from 0 on the parent's side to 1 on the bone's

    @property
    def blending(self) -> Floats:
        """(n,) from 0, where a vertex follows one side, to 1 half way between the two."""
        across = np.maximum(np.minimum(self.side, 1 - self.side) - RIGID_FRACTION, 0)
        return 4 * across * (1 - across)

    @property
    def collapse(self) -> Floats:
        """(n,) the fraction of the limb's width that linear blend skinning loses."""
        return 1 - np.sqrt(1 - self.blending * np.sin(self.angle / 2) ** 2)


def joint_angles(skin: WeldedSkin, pose: SkinnedPose) -> Floats:
    """(b,) how far each joint is turned: 0 if no edge has weights on both of its sides.

    A control bone may turn further than the flesh on either side of it does, which then counts.
    """
    overlaps = skin.shared_flesh
    one, other = overlaps.row, overlaps.col
    traces = np.einsum("kij,kij->k", pose.rotations[one], pose.rotations[other])
    between = np.arccos(np.clip((traces - 1) / 2, -1, 1))
    across = (skin.subtrees[:-1, one] & ~skin.subtrees[:-1, other]) * overlaps.data
    flesh = across @ between / np.maximum(across.sum(axis=1), np.finfo(float).tiny)
    return np.minimum(flesh, np.linalg.norm(pose.angles, axis=1))


def find_blends(skin: WeldedSkin, pose: SkinnedPose) -> list[JointBlend]:
    """Every joint that is turned, and has flesh on both of its sides."""
    angles = joint_angles(skin, pose)
    turned = np.flatnonzero(angles >= MIN_ANGLE).tolist()
    blends = (blend_at(skin, pose, bone, float(angles[bone])) for bone in turned)
    return [each for each in blends if each is not None]


def blend_at(skin: WeldedSkin, pose: SkinnedPose, bone: int, angle: float) -> JointBlend | None:
    """The joint, if it is one. With no vertex between its sides, the faces across it count."""
    if np.ptp(weights := skin.beyond(bone)) < MIN_WEIGHT_RANGE:
        return None
    side = (weights - weights.min()) / np.ptp(weights)
    if np.minimum(side, 1 - side).max() <= RIGID_FRACTION:
        side = np.where(skin.rigid, side, (side + skin.ring_means @ side) / 2)
    if not (blending := JointBlend(bone, 0.0, 0.0, side).blending).any():
        return None
    core = pose.reference[blending >= blending.max() / 2]
    radius = float(np.quantile(np.linalg.norm(core - pose.reference_heads[bone], axis=1), 0.3))
    return JointBlend(bone, angle, radius, side) if radius > 0 else None


def overlapping(blends: list[JointBlend]) -> Bools:
    """(j, j) which joints blend the same vertices."""
    fields = np.array([each.blending for each in blends])
    shared = fields @ fields.T
    return shared >= MIN_OVERLAP * np.minimum(shared.diagonal(), shared.diagonal()[:, None])


def group_blends(blends: list[JointBlend]) -> list[list[JointBlend]]:
    """The sets of joints that share a proxy, thickest first."""
    blends, found = sorted(blends, key=lambda each: -each.radius), []
    while blends:
        alike = [each for each in blends if MAX_RADIUS_RATIO * each.radius >= blends[0].radius]
        labels = components_of_edges(len(alike), np.argwhere(overlapping(alike)))
        found.append([alike[k] for k in np.flatnonzero(labels == labels[0])])
        blends = [each for each in blends if each not in found[-1]]
    return found
