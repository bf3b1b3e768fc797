"""What keys may not do in any pose, as half-spaces that skinning alone always lies in."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Bools, Floats, Ints, arange
from ....geometry import groups
from ....geometry.graphs import incidence, row_normalised
from ....geometry.measures import unit_vectors
from ....geometry.surfaces import crossing_triangles
from ...contact.detection import JoinedPieces
from ..character import SkinnedPose
from ..joints.skin import WeldedSkin, smoothstep

# As fractions of a character's size: the most that any vertex moves, and one of a hand or a foot;
# and the most that the flesh beyond a joint spans if it is such an extremity.
MAX_MOVE, MAX_EXTREMITY_MOVE, EXTREMITY = 0.05, 0.004, 0.22
# A half-space leaves this fraction of the room that it guards, so the fit need not be exact.
MARGIN = 0.2


class HalfSpaces(NamedTuple):
    """For k of them: the sum of `normals` · the displacements of `vertices` ≥ `floors`."""

    vertices: Ints  # (k, 2)
    normals: Floats  # (k, 2, 3)
    floors: Floats  # (k,) at most 0


def move_limits(skin: WeldedSkin, radial: Floats, up: Floats) -> Floats:
    """(n,) how far each vertex may move: its limb's thickness, from (n, 3) offsets off the bones.

    A lone limb, whose bones do not branch, has no character's size and no hands or feet.
    """
    radii = row_normalised(skin.weights.T) @ np.linalg.norm(radial, axis=1)
    limits, bones = 2 * skin.weights @ radii, skin.weights.argmax(axis=1)
    flesh = skin.subtrees[:, np.unique(bones)].any(axis=1) & (skin.parents >= 0)
    if np.bincount(skin.parents[flesh]).max(initial=0) < 2:
        return limits
    spans = [
        np.ptp(skin.rest[own], axis=0).max() if (own := tree[bones] & (skin.objects >= 0)).any() else 0
        for tree in skin.subtrees
    ]
    beyond = smoothstep(skin.weights @ (np.array(spans) < EXTREMITY * skin.size), 0.4, 0.7)
    heights = skin.rest @ up - (skin.rest @ up)[skin.objects >= 0].min()
    beyond = np.maximum(beyond, smoothstep(heights / skin.size, 0.08, 0.02))
    return np.minimum(limits, skin.size * MAX_MOVE ** (1 - beyond) * MAX_EXTREMITY_MOVE**beyond)


def within_limits(moves: Floats, limits: Floats) -> HalfSpaces:
    """Those that take (n, 3) displacements back within their (n,) limits."""
    far = np.flatnonzero(np.linalg.norm(moves, axis=1) > limits)
    normals = unit_vectors(moves[far])[:, None] * [[-1], [0]]
    return HalfSpaces(np.column_stack([far, far]), normals, (MARGIN - 1) * limits[far])


class NewCrossings:
    """The faces of a skin that cross in a pose, but not at rest."""

    def __init__(self, skin: WeldedSkin) -> None:
        self._skin, shape = skin, (skin.polygons.max(initial=0) + 1, len(skin.rest))
        self._corners = incidence(skin.polygons.repeat(3), skin.triangles.ravel(), shape)
        pairs = self._pairs(skin.rest)
        self._at_rest = self._faces(pairs)
        self._joined = JoinedPieces(skin.pieces[skin.triangles[:, 0]], pairs)
        self._centres = row_normalised(self._corners) @ skin.rest
        self._skinned: dict[SkinnedPose, Ints] = {}

    def under_skinning(self, pose: SkinnedPose) -> Ints:
        """(k, 2) the triangles that cross with no keys."""
        if pose not in self._skinned:
            self._skinned[pose] = self._pairs(pose.posed)
        return self._skinned[pose]

    def in_flesh(self, pose: SkinnedPose) -> Ints:
        """Those of them that are not rigid, and were clear at rest."""
        skin, pairs = self._skin, self.under_skinning(pose)
        is_out = self._at_rest[0, skin.polygons[pairs]] | skin.rigid[skin.triangles[pairs, 0]]
        return pairs[~is_out.any(axis=1) & ~self._joined(*pairs.T)]

    def no_more(self, pose: SkinnedPose, moves: Floats, is_solved: bool) -> HalfSpaces:
        """Those that part triangles again, if (n, 3) `moves` make more faces cross than before.

        In a pose that `is_solved`, no face may newly cross another piece, whatever the count.
        """
        skin, before = self._skin, self.under_skinning(pose)
        moved = moves.any(axis=1)[skin.triangles].any(axis=1)
        pairs = self._pairs(pose.posed + moves, moved)
        now = self._faces(np.vstack([before[~moved[before].any(axis=1)], pairs])) & ~self._at_rest
        was = self._faces(before) & ~self._at_rest
        excess, guilty = now.sum(axis=1) - was.sum(axis=1), now & ~was
        guilty[1] &= is_solved or excess[1] > 0
        # Where flesh comes out of flesh, other faces cross nearby. So the furthest are to blame.
        faces = np.flatnonzero(guilty[0])
        distances = KDTree(self._centres[was[0]]).query(self._centres[faces])[0]
        guilty[0, faces[np.argsort(-distances)[max(2 * excess[0], 0) :]]] = False
        is_new = guilty[:, skin.polygons[pairs]].any(axis=2) & self._kinds(pairs)
        return _separating(skin.triangles[pairs[is_new.any(axis=0)]], pose.posed, moves)

    def _pairs(self, positions: Floats, among: Bools | None = None) -> Ints:
        pairs = crossing_triangles(positions, self._skin.triangles, among)
        one, other = (self._corners[each] for each in self._skin.polygons[pairs.T])
        return pairs[one.multiply(other).sum(axis=1) == 0]

    def _kinds(self, pairs: Ints) -> Bools:
        """(2, k) the pairs among the skinned meshes, and those between two objects."""
        one, other = self._skin.objects[self._skin.triangles[pairs.T, 0]]
        return np.array([(one >= 0) & (other >= 0), one != other])

    def _faces(self, pairs: Ints) -> Bools:
        polygons, count = self._skin.polygons[pairs], self._corners.shape[0]
        return np.array([groups.present(polygons[kind], count) for kind in self._kinds(pairs)])


def _separating(corners: Ints, skinned: Floats, moves: Floats) -> HalfSpaces:
    """For (k, 2, 3) pairs of triangles, the separating axis that the moves violate least."""
    one, other = np.moveaxis(np.diff(skinned[corners[:, :, [0, 1, 2, 0]]], axis=2), 1, 0)
    edges = np.hstack([one, other])
    first, second = np.array([(0, 1), (3, 4), *((i, j) for i in range(3) for j in range(3, 6))]).T
    axes = unit_vectors(np.cross(edges[:, first], edges[:, second]).reshape(-1, 3)).reshape(
        -1, 11, 3
    )
    axes = np.hstack([axes, -axes])
    ends = np.stack([corners[:, 0].repeat(3, axis=1), np.tile(corners[:, 1], 3)], axis=2)
    gaps, now = (
        axes @ np.diff(p[ends], axis=2)[:, :, 0].transpose(0, 2, 1)
        for p in (skinned, skinned + moves)
    )
    best = (
        arange(len(ends)),
        np.where(gaps.min(axis=2) > 0, now.min(axis=2), -np.inf).argmax(axis=1),
    )
    kept = np.maximum(MARGIN * gaps[best].min(axis=1, keepdims=True), 0)
    pair, end = np.nonzero(now[best] <= kept)
    normals = axes[best][pair, None] * [[-1], [1]]
    return HalfSpaces(ends[pair, end], normals, np.minimum(kept - gaps[best], 0)[pair, end])
