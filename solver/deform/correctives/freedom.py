"""Where a correction may move the skin: where skinning collapses it, and where it meets itself."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from .blends import JointBlend
from .character import SkinnedPose
from .skin import WeldedSkin

# Skin is half free where skinning loses this fraction of the limb's width.
HALF_FREE = 0.012
# In radii of the limb: how far from a joint its flesh can meet, and how far round that it gives.
REACH, CONTACT_MARGIN = 5.0, 2.5
# Contact is the joints' doing if they account for this much of the rotation between its two sides.
MIN_ACCOUNTED = 0.6
# Around a contact, only the flesh of the bones that have this much of its weight gives.
MIN_CONTACT_WEIGHT = 0.02
_LEAST_FREE, _MOST_FREE = 0.01, 0.98


class JointClaims(NamedTuple):
    """What each of j joints needs of each of n vertices."""

    strengths: Floats  # (j, n) from 0 upwards; at 1 the vertex is half free
    spreads: Floats  # (j, n) from 0 to 1: how the volume that the joint lacks is distributed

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

    def limited(self, mobility: Floats) -> "JointClaims":
        """The claims that give each vertex only this (n,) fraction of its freedom."""
        factors = mobility / (1 + (1 - mobility) * self.strengths.sum(axis=0))
        return JointClaims(factors * self.strengths, mobility * self.spreads)

    def of_vertices(self, vertices: Ints) -> "JointClaims":
        """The claims on these vertices alone."""
        return JointClaims(self.strengths[:, vertices], self.spreads[:, vertices])


@dataclass(frozen=True, eq=False)
class TurnedJoints:
    """The joints that are being corrected in a pose, among all that are turned."""

    pose: SkinnedPose
    corrected: list[JointBlend]
    turned: list[JointBlend]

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

    def claims(self, skin: WeldedSkin, crossings: Ints | None) -> JointClaims:
        """`crossings` (k, 2) are the triangles that the pose has brought through each other.

        Without them there is no contact, and only vertices that skinning blends are claimed.
        """
        strengths = np.array([(each.collapse / HALF_FREE) ** 2 for each in self.corrected])
        spreads = np.array([each.blending for each in self.corrected])
        if crossings is None:
            return JointClaims(strengths, spreads).limited(skin.mobility)
        corners = skin.triangles[crossings]
        parts, total = self._causes(corners[:, 0].ravel(), corners[:, 1].ravel())
        parts = (parts * (parts.sum(axis=0) >= MIN_ACCOUNTED * total)).reshape(len(parts), -1, 3)
        parts = parts.sum(axis=2)
        for index, joint in enumerate(self.corrected):
            crossed = np.unique(corners[(parts[index] > 0) & (2 * parts[index] >= parts.max(0))])
            free = _around(skin, self.pose, crossed, CONTACT_MARGIN * joint.radius)
            wide = bulge(skin, self.pose, joint)
            strengths[index] += free / (1 / _MOST_FREE - free) + _LEAST_FREE * wide * joint.angle**2
            spreads[index] = wide + free * (1 - wide)
        return JointClaims(strengths, spreads).limited(skin.mobility)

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


def bulge(skin: WeldedSkin, pose: SkinnedPose, joint: JointBlend) -> Floats:
    """(n,) from 1 at a joint to 0 along its limb: where the volume that it lacks may go."""
    middle = np.flatnonzero(joint.blending >= 0.8 * joint.blending.max())
    return _around(skin, pose, middle, CONTACT_MARGIN * joint.radius)


def _around(skin: WeldedSkin, pose: SkinnedPose, vertices: Ints, margin: float) -> Floats:
    """(n,) 1 at these vertices, falling smoothly to 0 over the flesh of their own bones."""
    rest = pose.reference
    if not len(vertices):
        return np.zeros(len(rest))
    distances = KDTree(rest[vertices]).query(rest, distance_upper_bound=margin)[0]
    bones = skin.weights[vertices].mean(axis=0) > MIN_CONTACT_WEIGHT
    return np.maximum(1 - (distances / margin) ** 2, 0) ** 2 * (skin.weights @ (1.0 * bones))
