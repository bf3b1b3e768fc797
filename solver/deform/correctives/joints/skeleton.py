"""The bones inside the flesh: the points at which they hold it, and their path to a pose."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ....arrays import Floats, Ints
from ....geometry import groups
from ....geometry.graphs import row_normalised
from ..character import SkinnedPose
from .skin import WeldedSkin

# A bone has flesh if some vertex has this much of its weight on it.
MIN_WEIGHT = 0.1
# Bones are sampled at intervals of this fraction of the character's size.
SPACING = 0.003


class BoneMotions(NamedTuple):
    """For each bone, the rigid motion x ↦ rotation x + translation."""

    rotations: Floats  # (b, 3, 3)
    translations: Floats  # (b, 3)

    @classmethod
    def towards(cls, skin: WeldedSkin, pose: SkinnedPose, fraction: float) -> "BoneMotions":
        """Forward kinematics, with each joint this fraction of the way from reference to pose."""
        before, rotations = pose.reference_heads, pose.rotations.copy()
        heads, parents = pose.heads.copy(), skin.parents
        inverses = pose.rotations[parents].transpose(0, 2, 1)
        turns = Rotation.from_matrix(inverses @ pose.rotations).as_rotvec()
        turns = Rotation.from_rotvec(fraction * turns).as_matrix()
        offsets = np.einsum("bij,bj->bi", inverses, pose.heads - pose.heads[parents])
        offsets = fraction * offsets + (1 - fraction) * (before - before[parents])
        for bone, parent in skin.links:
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


class BoneSamples(NamedTuple):
    """Points along the bones that have flesh, in a pose's reference."""

    points: Floats  # (k, 3)
    owners: Ints  # (k,) the bone of each
    radial: Floats  # (n, 3) to each vertex from its own bones

    @classmethod
    def of(cls, skin: WeldedSkin, pose: SkinnedPose) -> "BoneSamples":
        """A bone runs from its head to that of each child that has flesh and moves with it.

        With none, it runs through the middle of its flesh. Importers make up the tails.
        """
        heads, spacing, table = pose.reference_heads, SPACING * skin.size, skin.weights.tocoo()
        has_flesh = groups.present(table.col[table.data > MIN_WEIGHT], len(heads))
        has_flesh[-1] = False
        centres = row_normalised(skin.weights.T) @ pose.reference
        hosts, nearest, points = skin.parents.copy(), pose.reference[table.row], {}
        for bone, parent in skin.links:
            hosts[bone] = parent if has_flesh[parent] else hosts[parent]
        for bone in np.flatnonzero(has_flesh):
            children = has_flesh & (hosts == bone)
            spans = heads[children] - heads[bone]
            drift = pose.heads[bone] + spans @ pose.rotations[bone].T - pose.heads[children]
            drift, lengths = np.linalg.norm([drift, spans], axis=2)
            spans = spans[(drift < 5 * spacing) & (lengths > 2 * spacing)]
            spans = spans if len(spans) else 1.5 * (centres - heads)[[bone]]
            counts = (np.linalg.norm(spans, axis=1) // spacing).astype(np.int64) + 2
            span, step = groups.ragged_indices(counts)
            own = points[bone] = heads[bone] + (step / (counts - 1)[span])[:, None] * spans[span]
            nearest[table.col == bone] = own[KDTree(own).query(nearest[table.col == bone])[1]]
        axial = groups.sums(table.row, table.data[:, None] * nearest, len(skin.rest))
        owners = np.repeat(list(points), [len(each) for each in points.values()])
        return cls(np.vstack(list(points.values())), owners, pose.reference - axial)


def largest_turn(weights: sparse.csr_array, rotations: Floats) -> float:
    """The largest angle between two bones that share one of these (n, b) weighted vertices."""
    one, other = (weights.T @ weights > MIN_WEIGHT).nonzero()
    traces = np.einsum("kij,kij->k", rotations[one], rotations[other])
    return float(np.arccos(np.clip((traces.min(initial=3) - 1) / 2, -1, 1)))
