"""What keys may not do: move the skin far or fast, fold or tear it, or take it through itself.

The bounds hold in the corrected poses, on the way there from rest, and in up to 96 frames of the
armature's action. Sizes are fractions of the character's; a lone limb, whose bones do not branch,
has only its thickness to go by.

- A separate part that is wholly on one bone, or has the same weights all over, does not move.
- No edge is torn, against the skinned surface.
- A key acts within five radii of its joint, and not on a limb that touches its own at rest.
- No vertex moves further than its limb is thick, or than 5%. Hands, feet and soles move at most
  0.4%.
- From one frame to the next, the keys' changing values move a vertex by at most two fifths of its
  limit.
- No more faces cross than under skinning, or 4% more in a pose that was not to be corrected.
- In a solved pose no face newly crosses another object: covered skin sinks under its sleeve
  instead. Stretched skin there, as under a raised arm, bends at most 20° more than at rest or as
  skinned.
"""

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Bools, Floats, Ints, arange
from ....geometry import groups
from ....geometry.graphs import incidence, row_normalised
from ....geometry.measures import normals, unit_vectors
from ....geometry.surfaces import crossing_triangles
from ...contact.detection import JoinedPieces
from ...surface.tearing import TearTest
from ..character import SkinnedPose
from ..joints.skin import WeldedSkin, smoothstep

# As fractions of a character's size: the most that any vertex moves, and one of a hand or a foot;
# the most that the flesh beyond a joint spans if it is such an extremity; and the height of a sole.
MAX_MOVE, MAX_EXTREMITY_MOVE, EXTREMITY, SOLE = 0.05, 0.004, 0.15, 0.02
# From one frame to the next, a vertex's correction changes by at most this fraction of its limit.
MAX_STEP = 0.4
# In a pose that the keys are not meant for, this fraction more faces may cross than as skinned.
SLACK = 0.04
# Skin that is so stretched, as under a raised arm, bends at most so much more than it did.
MIN_STRETCH, MAX_FOLD = 1.5, np.radians(20)
# In each round, covered skin that comes through sinks by this fraction of its way to the bones.
SINKING = 0.05
# The pairs of two triangles' six edges whose cross products may separate them.
_AXES = np.array([(0, 1), (3, 4), *((i, j) for i in range(3) for j in range(3, 6))]).T


def _move_limits(skin: WeldedSkin, radial: Floats, up: Floats) -> Floats:
    """(n,) how far each vertex may move: its limb's thickness, from (n, 3) offsets off the bones.

    A lone limb, whose bones do not branch, has no character's size and no hands or feet.
    """
    radii = row_normalised(skin.weights.T) @ np.linalg.norm(radial, axis=1)
    limits, rest = 2 * skin.weights @ radii, skin.rest[skin.objects >= 0] / skin.size
    flesh = skin.subtrees[:, skin.weights.argmax(axis=1)[skin.objects >= 0]]
    if np.bincount(skin.parents[flesh.any(axis=1) & (skin.parents >= 0)]).max(initial=0) < 2:
        return limits
    is_small = [own.any() and np.ptp(rest[own], axis=0).max() < EXTREMITY for own in flesh]
    heights = skin.rest @ up / skin.size - (rest @ up).min()
    held = np.maximum(
        smoothstep(skin.weights @ is_small, 0.4, 0.7), smoothstep(heights, 4 * SOLE, SOLE)
    )
    return np.minimum(limits, skin.size * MAX_MOVE ** (1 - held) * MAX_EXTREMITY_MOVE**held)


class PoseBounds:
    """Judges (n, 3) moves of a posed skin against the same pose with none."""

    def __init__(self, skin: WeldedSkin, radial: Floats, up: Floats) -> None:
        self.skin, self._radial, self.limits = skin, radial, _move_limits(skin, radial, up)
        shape = skin.polygons.max() + 1, len(skin.rest)
        self._corners = incidence(skin.polygons.repeat(3), skin.triangles.ravel(), shape)
        self._centres, pairs = row_normalised(self._corners) @ skin.rest, self._pairs(skin.rest)
        self._at_rest, self._skinned = self._faces(pairs), dict[SkinnedPose, Ints]()
        self._joined = JoinedPieces(skin.pieces[skin.triangles[:, 0]], pairs)
        shape = len(skin.triangles), len(skin.rest)
        table = incidence(arange(shape[0]).repeat(3), skin.triangles.ravel(), shape)
        self._adjacent = np.array((table @ table.T == 2).nonzero())
        self._tears = TearTest(skin.rest, skin.triangles, skin.rest, skin.triangles)

    def crossed_flesh(self, pose: SkinnedPose) -> Ints:
        """(k, 2) the triangles that skinning crosses, that are not rigid and were clear at rest."""
        skin, pairs = self.skin, self._crossing(pose)
        is_out = self._at_rest[0, skin.polygons[pairs]] | skin.rigid[skin.triangles[pairs, 0]]
        return pairs[~is_out.any(axis=1) & ~self._joined(*pairs.T)]

    def within_limits(self, moves: Floats, steps: Floats) -> Floats:
        """(n,) the fraction to keep of the moves, and of their steps from the frame before."""
        lengths = np.linalg.norm([moves, steps / MAX_STEP], axis=2).max(axis=0)
        return np.where(lengths > self.limits, 0.9 * groups.divide(self.limits, lengths), 1)

    def projection(self, pose: SkinnedPose, moves: Floats, weight: float) -> tuple[Bools, Floats]:
        """(n,) the vertices of new crossings, folds and tears, and (n, 3) offsets to undo them."""
        skin, count = self.skin, len(moves)
        crossed = skin.triangles[self._new_crossings(pose, moves, weight)]
        is_inner = skin.covered[crossed].all(axis=2) & (np.diff(skin.pieces[crossed[..., 0]]) != 0)
        inner, are_layers = groups.present(crossed[is_inner], count), is_inner.any(axis=1)
        folded = groups.present(self._new_folds(pose, moves) if weight == 1 else crossed[:0], count)
        folded[self._new_tears(pose, moves)] = True
        parting = _parting(crossed[~are_layers], pose.posed, pose.posed + moves)
        pushes = groups.means(*parting, count) + folded[:, None] * (skin.ring_means @ moves - moves)
        pushes = (
            np.einsum("nij,ni->nj", pose.jacobians, pushes)
            - SINKING * inner[:, None] * self._radial
        )
        pushes = np.where(pushes.any(axis=1)[:, None], pushes, skin.ring_means @ pushes)
        return folded | groups.present(crossed, count), pushes

    def _new_tears(self, pose: SkinnedPose, moves: Floats) -> Ints:
        """(e, 2) the edges that the moves tear, with the skinned surface as their body."""
        edges = self._tears.torn_edges(pose.posed, pose.posed + moves)
        return edges[moves.any(axis=1)[edges].any(axis=1)]

    def _new_folds(self, pose: SkinnedPose, moves: Floats) -> Ints:
        shapes = pose.reference, pose.posed, pose.posed + moves
        vectors = np.array([normals(each, self.skin.triangles) for each in shapes])
        areas = np.linalg.norm(vectors, axis=2)[:, self._adjacent]
        cosines = groups.divide(
            vectors[:, self._adjacent].prod(axis=1).sum(axis=2), areas.prod(axis=1)
        )
        *before, now = np.arccos(np.clip(cosines, -1, 1))
        is_stretched = (areas[1] > MIN_STRETCH * areas[0]).all(axis=0)
        return self.skin.triangles[
            self._adjacent[0, is_stretched & (now > np.maximum(*before) + MAX_FOLD)]
        ]

    def _new_crossings(self, pose: SkinnedPose, moves: Floats, weight: float) -> Ints:
        """(k, 2) the triangles to blame if more faces cross. If solved, any between objects."""
        skin, before = self.skin, self._crossing(pose)
        moved = moves.any(axis=1)[skin.triangles].any(axis=1)
        pairs = self._pairs(pose.posed + moves, moved)
        now = self._faces(np.vstack([before[~moved[before].any(axis=1)], pairs])) & ~self._at_rest
        was = self._faces(before) & ~self._at_rest
        excess = now.sum(axis=1) - np.int64((1 + SLACK * (not weight)) * was.sum(axis=1))
        guilty = now & ~was & [[True], [weight == 1 or excess[1] > 0]]
        # Where flesh comes out of flesh, other faces cross nearby. So the furthest are to blame.
        faces = np.flatnonzero(guilty[0])
        distances = KDTree(self._centres[was[0]]).query(self._centres[faces])[0]
        guilty[0, faces[np.argsort(-distances)[max(3 * excess[0], 0) :]]] = False
        return pairs[(guilty[:, skin.polygons[pairs]].any(axis=2) & self._kinds(pairs)).any(axis=0)]

    def _crossing(self, pose: SkinnedPose) -> Ints:
        if pose not in self._skinned:
            self._skinned[pose] = self._pairs(pose.posed)
        return self._skinned[pose]

    def _pairs(self, positions: Floats, among: Bools | None = None) -> Ints:
        pairs = crossing_triangles(positions, self.skin.triangles, among)
        one, other = (self._corners[each] for each in self.skin.polygons[pairs.T])
        return pairs[one.multiply(other).sum(axis=1) == 0]

    def _kinds(self, pairs: Ints) -> Bools:
        """(2, k) the pairs among the skinned meshes, and those between two objects."""
        one, other = self.skin.objects[self.skin.triangles[pairs.T, 0]]
        return np.array([(one >= 0) & (other >= 0), one != other])

    def _faces(self, pairs: Ints) -> Bools:
        polygons, count = self.skin.polygons[pairs], len(self._centres)
        return np.array([groups.present(polygons[kind], count) for kind in self._kinds(pairs)])


def _parting(corners: Ints, clear: Floats, crossed: Floats) -> tuple[Ints, Floats]:
    """Vertices and their pushes that part (k, 2, 3) triangles, by the separating axis theorem.

    Of the axes that separate them where they are `clear`, it takes the one of least penetration.
    """
    ends = np.stack([corners[:, 0].repeat(3, axis=1), np.tile(corners[:, 1], 3)], axis=2)
    gaps = []
    for points in clear, crossed:
        edges = np.diff(points[corners[:, :, [0, 1, 2, 0]]], axis=2).reshape(-1, 6, 3)
        axes = unit_vectors(np.cross(*np.moveaxis(edges[:, _AXES], 1, 0)).reshape(-1, 3))
        axes = np.hstack([sign * axes.reshape(-1, 11, 3) for sign in (1, -1)])
        gaps.append(np.einsum("kai,kei->kae", axes, np.diff(points[ends], axis=2)[:, :, 0]))
    before, now = np.min(gaps, axis=3)
    best = arange(len(ends)), np.where(before > 0, now, -np.inf).argmax(axis=1)
    pair, end = np.nonzero(gaps[1][best] < 0)
    lacking = np.maximum(before[best], 0)[pair] / 3 - gaps[1][best][pair, end]
    pushes = (lacking[:, None] * axes[best][pair])[:, None] * [[-0.7], [0.7]]
    return ends[pair, end].ravel(), pushes.reshape(-1, 3)
