"""The check that keys make no pose worse: where they would, they are faded out."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.components import component_labels
from ...geometry.graphs import adjacency, element_edges, incidence, row_normalised
from ...geometry.surfaces import crossing_triangles
from ...runtime.progress import Progress
from ..contact.detection import JoinedPieces
from .character import SkinnedPose
from .skin import WeldedSkin

# Each pass keeps this much of the keys at a face that they newly cross. Later passes keep none.
FADES = (0.8, 0.7, 0.6, 0.5, 0.5)
# The flesh of one bone may move as a whole by this fraction of the character's size.
MAX_DRIFT = 0.018


class PoseCheck:
    """Counts the faces that cross in a pose but not at rest: all, and those between two pieces."""

    def __init__(self, skin: WeldedSkin) -> None:
        self._skin, edges = skin, element_edges(skin.triangles)
        self._pieces = component_labels(len(skin.rest), edges)[skin.triangles[:, 0]]
        self._neighbours = row_normalised(adjacency(len(skin.rest), edges))
        shape = skin.polygons.max(initial=0) + 1, len(skin.rest)
        self._corners = incidence(skin.polygons.repeat(3), skin.triangles.ravel(), shape)
        pairs = crossing_triangles(skin.rest, skin.triangles)
        self._at_rest, self._joined = self._faces(pairs), JoinedPieces(self._pieces, pairs)
        self._bones = skin.weights.argmax(axis=1)
        self._skinned: dict[SkinnedPose, Ints] = {}

    def new_crossings(self, pose: SkinnedPose) -> Ints:
        """(k, 2) the triangles that skinning takes through each other, having been clear."""
        pairs = self._crossings(pose)
        was_crossed = self._at_rest[0, self._skin.polygons[pairs]].any(axis=1)
        return pairs[~was_crossed & ~self._joined(*pairs.T)]

    def fade(
        self,
        offsets: Sequence[Floats],
        poses: Sequence[SkinnedPose],
        weights: Floats,
        slack: Floats,
        progress: Progress,
    ) -> None:
        """Scale down k keys' (n, 3) offsets, in place, until no pose is worse than it was.

        `weights` (p, k) are the keys' values in each pose, in which the count of faces may rise by
        the fraction `slack` (p,). This ends, since a key that is faded out changes nothing.
        """
        clear, index, passes = 0, 0, np.zeros(len(self._skin.rest), np.int64)
        while clear < len(poses):
            progress.report(clear / len(poses))
            active = [(offsets[k], weights[index, k]) for k in np.flatnonzero(weights[index])]
            mix = sum((weight * each for each, weight in active), np.zeros_like(self._skin.rest))
            moves = poses[index].displacements(mix)
            culprits = self._drifting(moves) | self._crossing(poses[index], moves, slack[index])
            if not culprits.any():
                clear, index = clear + 1, (index + 1) % len(poses)
                continue
            loss = culprits * (1 - np.append(FADES, 0)[np.minimum(passes, len(FADES))])
            for _ in range(2):
                loss = np.maximum(loss, self._neighbours @ loss)
            for each, _ in active:
                each *= (1 - loss)[:, None]
            clear, passes = 0, passes + culprits

    def _drifting(self, displacements: Floats) -> Bools:
        """(n,) the moved vertices of the bones whose flesh these displacements take too far."""
        skin = self._skin
        means = groups.means(
            self._bones, displacements, len(skin.parents), 1.0 * np.bincount(skin.welded)
        )
        is_far = np.linalg.norm(means, axis=1) > MAX_DRIFT * np.ptp(skin.rest, axis=0).max()
        return is_far[self._bones] & displacements.any(axis=1)

    def _crossing(self, pose: SkinnedPose, displacements: Floats, slack: float) -> Bools:
        """(n,) the moved vertices of the crossings that displacements add, if they add too many."""
        triangles, moves = self._skin.triangles, displacements.any(axis=1)
        if not moves.any():
            return moves
        before, moved = self._crossings(pose), moves[triangles].any(axis=1)
        changed = crossing_triangles(pose.posed + displacements, triangles, moved)
        after = np.vstack([before[~moved[before].any(axis=1)], changed])
        was, now = (self._faces(pairs) & ~self._at_rest for pairs in (before, after))
        is_worse = now.sum(axis=1) > (1 + slack) * was.sum(axis=1)
        added = np.zeros(now.shape[1], bool)
        for kind in np.flatnonzero(is_worse):
            clusters = self._clusters(np.vstack([before, changed]), len(added))
            growth = np.bincount(clusters, 1.0 * now[kind] - was[kind])
            added |= now[kind] & ~was[kind] & (growth[clusters] > 0)
        guilty = changed[added[self._skin.polygons[changed]].any(axis=1)]
        return groups.present(triangles[guilty], len(moves)) & moves

    def _clusters(self, pairs: Ints, count: int) -> Ints:
        """A label for each face, shared by those of one overlap, which may have moved or grown."""
        triangles, polygons = self._skin.triangles, self._skin.polygons
        crossed = np.unique(pairs)
        corners = np.column_stack([polygons[crossed].repeat(3), count + triangles[crossed].ravel()])
        return component_labels(
            count + len(self._skin.rest), np.vstack([polygons[pairs], corners])
        )[:count]

    def _crossings(self, pose: SkinnedPose) -> Ints:
        if pose not in self._skinned:
            self._skinned[pose] = crossing_triangles(pose.posed, self._skin.triangles)
        return self._skinned[pose]

    def _faces(self, pairs: Ints) -> Bools:
        """(2, f) the faces of these pairs that share no vertex; and those in different pieces."""
        polygons, layered = self._skin.polygons, np.diff(self._pieces[pairs])[:, 0] != 0
        one, other = (self._corners[polygons[each]] for each in pairs.T)
        apart, count = one.multiply(other).sum(axis=1) == 0, self._corners.shape[0]
        return np.array([groups.present(polygons[pairs[kept]], count) for kept in (apart, layered)])
