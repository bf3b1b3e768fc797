"""Where a correction may move the skin: where skinning collapses it, and where it meets itself."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Bools, Floats, Ints
from ....geometry import groups
from ....geometry.measures import unit_vectors
from ...contact.sampling import vertex_normals
from ..character import SkinnedPose
from ..joints.blends import JointBlend
from ..joints.hinge import Hinge
from ..joints.skeleton import BoneSamples
from ..joints.skin import WeldedSkin, smoothstep

# Skin is half free where skinning loses this fraction of the limb's width.
HALF_FREE = 0.012
# In radii of the limb: how far a joint acts, how far round a contact the flesh gives, and how
# near to each other two limbs are at rest if they touch.
REACH, CONTACT_MARGIN, TOUCHING = 5.0, 2.5, 0.2
# Contact is the joints' doing if they account for this much of the rotation between its two sides.
MIN_ACCOUNTED = 0.6
# Around a contact, only the flesh of the bones that have this much of its weight gives.
MIN_CONTACT_WEIGHT = 0.02
_MOST_FREE = 0.98


class JointClaims(NamedTuple):
    """What each of j joints needs of each of n vertices."""

    strengths: Floats  # (j, n) from 0 upwards; at 1 the vertex is half free
    swelling: Floats  # (j, n, 3) at rest: the displacement that gives the joint more volume

    @property
    def freedom(self) -> Floats:
        """(n,) from 0, where a vertex stays as it is skinned, to 1, where it follows the proxy."""
        total = self.strengths.sum(axis=0)
        return total / (1 + total)

    @property
    def shares(self) -> Floats:
        """(j, n) each joint's fraction of each vertex's correction."""
        roots = np.sqrt(self.strengths)
        return groups.divide(roots, roots.sum(axis=0, keepdims=True))


@dataclass(frozen=True, eq=False)
class TurnedJoints:
    """The joints that are being corrected in a pose, among all that are turned."""

    pose: SkinnedPose
    corrected: list[JointBlend]
    turned: list[JointBlend]
    bones: BoneSamples

    @property
    def radius(self) -> float:
        """The mean radius of the corrected joints."""
        return float(np.mean([each.radius for each in self.corrected]))

    def is_foreign(self, one: Ints, other: Ints) -> Bools:
        """(k,) which pairs of vertices other joints bring together, as a hand and a thigh.

        No key could know when those meet, so they are left to pass through each other.
        """
        parts, total = self._causes(one, other)
        return (parts.sum(axis=0) < MIN_ACCOUNTED * total) & (total > 0.1)

    def claims(self, skin: WeldedSkin, crossings: Ints) -> JointClaims:
        """`crossings` (k, 2) are the triangles that the pose has brought through each other.

        Without any, only vertices that skinning blends are claimed.
        """
        pose, corners, strengths, swelling = self.pose, skin.triangles[crossings], [], []
        parts, total = self._causes(corners[:, 0].ravel(), corners[:, 1].ravel())
        parts *= parts.sum(axis=0) >= MIN_ACCOUNTED * total
        parts, mobility = parts.reshape(len(parts), -1, 3).sum(axis=2), skin.mobility
        for joint, part in zip(self.corrected, parts, strict=True):
            crossed = np.unique(corners[(part > 0) & (2 * part >= parts.max(axis=0))])
            free = _around(skin, pose, crossed, CONTACT_MARGIN * joint.radius)
            strength = (joint.collapse / HALF_FREE) ** 2 + free / (1 / _MOST_FREE - free)
            hinge = Hinge.of(joint, pose, skin.parents)
            distances = np.linalg.norm(pose.reference - hinge.centre, axis=1) / joint.radius
            own = mobility * smoothstep(distances, REACH, 0.7 * REACH)
            own *= smoothstep(self.clearance(skin, joint), 1, 4)
            strengths.append(own * strength / (1 + (1 - own) * strength))
            spread = own * (1 - skin.stiffness) * (joint.blending + free * (1 - joint.blending))
            swelling.append(spread[:, None] * hinge.swelling(self.bones.radial))
        return JointClaims(np.array(strengths), np.array(swelling))

    def clearance(self, skin: WeldedSkin, joint: JointBlend) -> Floats:
        """(n,) at most 1 on flesh that is no part of the joint's limb, but touches it at rest."""
        rest, gap = self.pose.reference, TOUCHING * joint.radius
        limb, other = (
            np.flatnonzero(~skin.rigid & (s > 0.9)) for s in (joint.side, 1 - joint.side)
        )
        normals = unit_vectors(vertex_normals(rest, skin.triangles))
        distances, nearest = KDTree(rest[limb]).query(rest[other], distance_upper_bound=gap)
        other, limb = other[distances < gap], limb[nearest[distances < gap]]
        is_facing = (normals[other] * normals[limb]).sum(axis=1) < -0.5
        touching = rest[other[is_facing & (skin.pieces[other] == skin.pieces[limb])]]
        distances = KDTree(touching).query(rest, distance_upper_bound=4 * gap)[0]
        return np.where(joint.side < 0.5, distances / gap, np.inf)

    def _causes(self, one: Ints, other: Ints) -> tuple[Floats, Floats]:
        """The angle between k pairs of vertices: (j, k) from each joint nearby, and (k,) total."""
        pose, total = self.pose, np.zeros(len(one))
        parts = np.zeros((len(self.corrected), len(one)))
        for joint in self.turned:
            part = joint.angle * np.abs(joint.side[one] - joint.side[other])
            total += part
            if joint in self.corrected:
                offsets = pose.reference[np.stack([one, other])] - pose.reference_heads[joint.bone]
                is_near = (np.linalg.norm(offsets, axis=2) <= REACH * joint.radius).all(axis=0)
                parts[self.corrected.index(joint)] = part * is_near
        return parts, total


def _around(skin: WeldedSkin, pose: SkinnedPose, vertices: Ints, margin: float) -> Floats:
    """(n,) 1 at these vertices, falling smoothly to 0 over the flesh of their own bones."""
    rest = pose.reference
    distances = KDTree(rest[vertices]).query(rest, distance_upper_bound=margin)[0]
    bones = skin.weights[vertices].sum(axis=0) > MIN_CONTACT_WEIGHT * len(vertices)
    return np.maximum(1 - (distances / margin) ** 2, 0) ** 2 * (skin.weights @ (1.0 * bones))
