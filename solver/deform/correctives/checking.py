"""The check that keys make no pose worse: where they would, they are faded out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...runtime.progress import Progress
from .character import SkinnedPose
from .intersections import IntersectedShape, Intersections
from .layers import covered
from .skin import WeldedSkin

# Covered skin that comes through first sinks by this fraction of its way to the bones, so often.
SINKING, MAX_SINKINGS = 0.06, 6
# Each pass keeps this much of the keys at a face that they newly cross. Later passes keep none.
FADES = (0.8, 0.7, 0.6, 0.5, 0.5)
# In a pose that has no key of its own, crossings and self-overlap may grow by this fraction. With
# quads it is less, as the count of crossings then also depends on how they are split.
SLACK, QUAD_SLACK = 0.08, 0.03
# The flesh of one bone may move as a whole by this fraction of the character's size.
MAX_DRIFT = 0.018


@dataclass(frozen=True, eq=False)
class TrialPoses:
    """The p poses in which k keys are tried."""

    poses: list[SkinnedPose]
    values: Floats  # (p, k) of the keys
    solved: int  # so many of the first poses have keys of their own

    def displacements(self, index: int, offsets: Sequence[Floats]) -> Floats:
        """(n, 3) how far keys with these (n, 3) offsets move the skin in one of the poses."""
        mix = np.zeros_like(offsets[0])
        for key in np.flatnonzero(self.values[index]):
            mix += self.values[index, key] * offsets[key]
        return self.poses[index].displacements(mix)


class PoseCheck:
    """Compares corrected poses with skinning: their intersections, and the drift of their flesh."""

    def __init__(self, skin: WeldedSkin, radial: Floats) -> None:
        """`radial` (n, 3) goes to each vertex from its bones."""
        self._is_covered, self._sinking = covered(skin), -SINKING * radial
        self._skin, self._intersections = skin, Intersections(skin)
        self._bones = skin.weights.argmax(axis=1)
        self._slack = QUAD_SLACK if np.bincount(skin.polygons).max(initial=0) > 1 else SLACK
        self._sinkings = np.zeros(len(skin.rest), np.int64)
        self._shapes: dict[SkinnedPose, IntersectedShape] = {}

    def new_crossings(self, pose: SkinnedPose) -> Ints:
        """(k, 2) the triangles that skinning takes through each other, having been clear."""
        return self._intersections.newly_crossed(self._skinned(pose).pairs)

    def fade(
        self,
        offsets: Sequence[Floats],
        trials: TrialPoses,
        progress: Progress,
        accepted: Sequence[Floats] | None = None,
    ) -> Floats:
        """Scale down k keys' (n, 3) offsets, in place, until no pose is worse than it was.

        They may be additions to offsets that are already `accepted`. This ends, since what is
        faded out changes nothing. Returns (k, n) the fraction that is kept.
        """
        skin, count = self._skin, len(trials.poses)
        kept = np.ones((len(offsets), len(skin.rest)))
        starts: dict[int, IntersectedShape] = {}
        unchecked, passes = np.ones(count, bool), np.zeros(len(skin.rest), np.int64)
        index = 0
        while unchecked.any():
            progress.report(1 - unchecked.mean())
            index = (index + int(np.roll(unchecked, -index).argmax())) % count
            skinned, is_solved = self._skinned(trials.poses[index]), index < trials.solved
            if accepted is not None and index not in starts:
                starts[index] = skinned.moved(trials.displacements(index, accepted))
            start, moves = starts.get(index, skinned), trials.displacements(index, offsets)
            now, is_moved = start.moved(moves), moves.any(axis=1)
            keys = np.flatnonzero(trials.values[index])
            culprits = self._corners(now.exposed(skinned, is_solved)) & is_moved
            sunk = culprits & self._is_covered & (self._sinkings < MAX_SINKINGS)
            if accepted is None and sunk.any():
                self._sink([offsets[key] for key in keys], sunk)
                unchecked |= trials.values[:, keys].any(axis=1)
                continue
            culprits |= (
                self._corners(now.excess(skinned, start, self._slack * (not is_solved))) & is_moved
            )
            culprits |= self._drifting(now.positions - skinned.positions) & is_moved
            unchecked[index] = False
            loss = culprits * (1 - np.append(FADES, 0)[np.minimum(passes, len(FADES))])
            for _ in range(2):
                loss = np.maximum(loss, skin.ring_means @ loss)
            passes, faded = passes + culprits, np.flatnonzero(loss)
            for key in keys:
                if offsets[key][faded].any():
                    offsets[key][faded] *= 1 - loss[faded, None]
                    kept[key] *= 1 - loss
                    unchecked |= trials.values[:, key] > 0
        return kept

    def _corners(self, triangles: Ints) -> Bools:
        return groups.present(self._skin.triangles[triangles], len(self._skin.rest))

    def _sink(self, offsets: list[Floats], vertices: Bools) -> None:
        """Draw these (n,) vertices towards the bones, and their neighbours less, in each key."""
        amounts = np.maximum(vertices, self._skin.ring_means @ vertices) * self._is_covered
        for each in offsets:
            each += (amounts * each.any(axis=1))[:, None] * self._sinking
        self._sinkings += vertices

    def _drifting(self, displacements: Floats) -> Bools:
        """(n,) the vertices of the bones whose flesh these displacements take too far."""
        skin = self._skin
        counts = 1.0 * np.bincount(skin.welded) * ~skin.attached
        means = groups.means(self._bones, displacements, len(skin.parents), counts)
        return (np.linalg.norm(means, axis=1) > MAX_DRIFT * skin.size)[self._bones]

    def _skinned(self, pose: SkinnedPose) -> IntersectedShape:
        if pose not in self._shapes:
            self._shapes[pose] = self._intersections.of(pose.posed)
        return self._shapes[pose]
