"""The bones inside the flesh: the points at which they hold it, and their path to a pose."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ...arrays import Floats, Ints
from ...geometry import groups
from ...geometry.graphs import row_normalised
from ...geometry.groups import ragged_indices
from .character import SkinnedPose
from .skin import WeldedSkin

# A bone has flesh if some vertex has this much of its weight on it.
MIN_WEIGHT = 0.1


class BoneMotions(NamedTuple):
    """For each bone, the rigid motion x ↦ rotation x + translation."""

    rotations: Floats  # (b, 3, 3)
    translations: Floats  # (b, 3)

    @classmethod
    def towards(cls, pose: SkinnedPose, parents: Ints, fraction: float) -> "BoneMotions":
        """Forward kinematics, with each joint this fraction of the way from reference to pose."""
        before, rotations = pose.reference_heads, pose.rotations.copy()
        heads, children = pose.heads.copy(), np.flatnonzero(parents >= 0)
        inverses = pose.rotations[parents].transpose(0, 2, 1)
        turns = Rotation.from_matrix(inverses @ pose.rotations).as_rotvec()
        turns = Rotation.from_rotvec(fraction * turns).as_matrix()
        offsets = np.einsum("bij,bj->bi", inverses, pose.heads - pose.heads[parents])
        offsets = fraction * offsets + (1 - fraction) * (before - before[parents])
        for bone, parent in zip(children, parents[children], strict=True):
            rotations[bone] = rotations[parent] @ turns[bone]
            heads[bone] = heads[parent] + rotations[parent] @ offsets[bone]
        return cls(rotations, heads - np.einsum("bij,bj->bi", rotations, before))

    def seen_from(self, bone: int) -> "BoneMotions":
        """The same, followed by the inverse of one bone's motion."""
        rotation, translation = self.rotations[bone], self.translations[bone]
        return BoneMotions(
            rotation.T @ self.rotations, (self.translations - translation) @ rotation
        )

    def turns(self, weights: sparse.csr_array) -> Floats:
        """(n, 3, 3) quaternion blends of the rotations, each on the side of its heaviest bone."""
        table, quaternions = weights.tocoo(), Rotation.from_matrix(self.rotations).as_quat()
        own, heaviest = quaternions[table.col], quaternions[weights.argmax(axis=1)[table.row]]
        signed = np.copysign(table.data, (own * heaviest).sum(axis=1))[:, None] * own
        return Rotation.from_quat(groups.sums(table.row, signed, weights.shape[0])).as_matrix()

    def blend(self, weights: sparse.csr_array, points: Floats) -> Floats:
        """Linear blend skinning of (n, 3) points with (n, b) weights."""
        linear = (weights @ self.rotations.reshape(-1, 9)).reshape(-1, 3, 3)
        return np.einsum("nij,nj->ni", linear, points) + weights @ self.translations


def bone_samples(
    skin: WeldedSkin, pose: SkinnedPose, bones: Ints, spacing: float
) -> tuple[Floats, Ints]:
    """Points (k, 3) along those of the bones that have flesh, and (k,) the bone of each.

    A bone runs from its head to the head of each child that has flesh and moves with it, or else
    through the middle of its own flesh. Tails are not used: importers make them up.
    """
    heads, has_flesh = pose.reference_heads, skin.weights.max(axis=0).toarray().ravel() > MIN_WEIGHT
    has_flesh[-1] = False
    centres = row_normalised(skin.weights.T) @ pose.reference
    nearest, segments = skin.parents.copy(), []
    for bone in np.flatnonzero(skin.parents >= 0):
        if not has_flesh[nearest[bone]]:
            nearest[bone] = nearest[nearest[bone]]
    for bone in bones[has_flesh[bones]]:
        ends = heads[has_flesh & (nearest == bone)]
        moved = pose.heads[bone] + (ends - heads[bone]) @ pose.rotations[bone].T
        drift = np.linalg.norm(moved - pose.heads[has_flesh & (nearest == bone)], axis=1)
        ends = ends[(drift < spacing) & (np.linalg.norm(ends - heads[bone], axis=1) > spacing / 2)]
        ends = ends if len(ends) else [heads[bone] + 1.5 * (centres[bone] - heads[bone])]
        segments += [(bone, *end) for end in ends]
    table = np.reshape(segments, (-1, 4))
    owners = table[:, 0].astype(np.int64)
    spans = table[:, 1:] - heads[owners]
    counts = np.ceil(np.linalg.norm(spans, axis=1) / spacing).astype(np.int64) + 1
    segment, step = ragged_indices(counts)
    fractions = step / np.maximum(counts - 1, 1)[segment]
    return heads[owners[segment]] + fractions[:, None] * spans[segment], owners[segment]


def largest_turn(weights: sparse.csr_array, rotations: Floats) -> float:
    """The largest angle between two bones that share one of these (n, b) weighted vertices."""
    one, other = (weights.T @ weights > MIN_WEIGHT).nonzero()
    traces = np.einsum("kij,kij->k", rotations[one], rotations[other])
    return float(np.arccos(np.clip((traces.min(initial=3) - 1) / 2, -1, 1)))


def radial_offsets(rest: Floats, weights: sparse.csr_array, points: Floats, owners: Ints) -> Floats:
    """(n, 3) to each vertex from its own bones, which are sampled as `bone_samples` has them."""
    table = weights.tocoo()
    nearest = rest[table.row]
    for bone in np.unique(owners):
        own, entries = points[owners == bone], table.col == bone
        nearest[entries] = own[KDTree(own).query(nearest[entries])[1]]
    return rest - groups.sums(table.row, table.data[:, None] * nearest, len(rest))
