"""The volume of all poses at once: how much more each key is to swell, by least squares.

A key is solved in one pose, but acts in many, beside the keys of other joints and after the check
has faded part of it.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import lsq_linear

from ...arrays import Floats, Ints
from ...geometry import groups
from ...runtime.progress import Progress
from .character import SkinnedPose
from .checking import TrialPoses
from .enclosed_volume import EnclosedVolumes
from .joint_volumes import VolumeChanges

# The weights of the errors, relative to that of the largest joint's own volume: of the whole, in a
# solved pose and in another; and of the amount by which the whole is further off than skinning's.
SOLVED_WEIGHT, UNSOLVED_WEIGHT, WORSE_WEIGHT = 6.0, 1.5, 20.0
# The last, in a pose that the keys were not asked to correct.
INCIDENTAL_WEIGHT = 0.5
# For each field: its Tikhonov weight, and its least and greatest amount. The wide field costs more
# than the local one, so that a nod leaves the face alone. An amount costs the same at any joint, so
# a paw is not swollen to make up for a shoulder.
DAMPING, LOWEST, HIGHEST = np.array([[0.1, 0.3, 0.2], [-0.25, -0.2, -0.7], [0.3, 0.2, 0.0]])
_FIELDS = len(DAMPING)
# Keys also make up for the joints that have none, by at most this fraction of their own volume.
MAX_ABSORBED = 0.25
# A pose is aimed to be off by at most this fraction of what it is under skinning.
MARGIN = 0.7
# A step is not taken if it changes no pose by this fraction of what skinning changes, and
# none is worse than under skinning.
MIN_STEP = 0.03
MAX_ACTIVE_SETS = 6


class VolumeBalance:
    """Gauss-Newton steps on the amounts of three fields for each of k keys.

    Two are those of `SwellingFields`, and the third is the key itself, of which less may be kept.
    """

    def __init__(
        self,
        volumes: EnclosedVolumes,
        trials: TrialPoses,
        changes: dict[SkinnedPose, VolumeChanges],
        bones: Ints,
        fields: list[sparse.csr_array],
        originals: Ints,
        is_whole: bool,
    ) -> None:
        """`changes` has the poses that are to be corrected, and `bones` (k,) each key's joint.

        A mirror image swells as its key does: `originals` (k,) has that key, or else its own index.
        Unless `is_whole`, the volume of joints that have no key is none of the keys' concern.
        """
        self._volumes, self._trials, self._changes = volumes, trials, changes
        self._fields, self._amounts = (
            sparse.vstack(fields, format="csr"),
            np.zeros(_FIELDS * len(bones)),
        )
        self._joints, of_key = np.unique(bones, return_inverse=True)
        self._members = 1.0 * (of_key == np.unique(of_key)[:, None])  # (j, k)
        self._is_whole, self._capacities = is_whole, np.zeros(len(self._amounts))
        distinct, shared = np.unique(originals, return_inverse=True)
        self._sharing = np.kron(np.eye(len(distinct))[shared], np.eye(_FIELDS))  # (3 k, unknowns)
        self._skinned: dict[int, tuple[float, float]] = {}

    def step(self, offsets: Sequence[Floats], progress: Progress) -> list[Floats] | None:
        """What to add to each key's (n, 3) offsets; None if that would change little."""
        trials, scale = self._trials, 0.0
        wholes, joints, is_worse = [], [], False
        for index, pose in enumerate(trials.poses):
            progress.report(index / len(trials.poses))
            change = self._changes.get(pose)
            if not trials.values[index].any() or not (change or self._is_whole):
                continue
            moves, values = trials.displacements(index, offsets), trials.values[index]
            gradient = self._volumes.gradient(pose.posed + moves / 2)
            gradient = np.einsum("ni,nij->nj", gradient, pose.jacobians).ravel()
            row = values.repeat(_FIELDS) * (self._fields @ gradient)
            self._capacities = np.maximum(self._capacities, np.abs(row))
            goal, skinned = self._goal(index)
            error = self._volumes.change(pose.posed + moves) - goal
            weight = SOLVED_WEIGHT if index < trials.solved else UNSOLVED_WEIGHT * bool(change)
            strictness = WORSE_WEIGHT if change else INCIDENTAL_WEIGHT
            wholes.append([*row, error, MARGIN * abs(skinned - goal), weight, strictness])
            if change:
                own = [
                    v and v * (gradient @ o.ravel()) for v, o in zip(values, offsets, strict=True)
                ]
                errors = change.by_joint[self._joints] + self._members @ own
                joints.append(
                    np.column_stack([self._members.repeat(_FIELDS, axis=1) * row, errors])
                )
                is_worse |= abs(error) > abs(skinned - goal)
                scale = max(scale, abs(skinned - goal), np.abs(change.by_joint[self._joints]).max())
        if not (joints and self._capacities.any()):
            return None
        steps = self._solve(np.array(wholes), np.array(joints))
        if not is_worse and np.abs(np.array(wholes)[:, :-4] @ steps).max() <= MIN_STEP * scale:
            return None
        self._amounts += steps
        pairs = (slice(_FIELDS * k, _FIELDS * (k + 1)) for k in range(len(offsets)))
        return [(steps[each] @ self._fields[each]).reshape(-1, 3) for each in pairs]

    def restrict(self, kept: Floats) -> None:
        """Swell no more where the check has kept only these (k, n) fractions of the keys."""
        entries = self._fields.tocoo()
        self._fields.data *= kept[entries.row // _FIELDS, entries.col // 3] ** 2

    def _goal(self, index: int) -> tuple[float, float]:
        """The volumes that a pose is to have, and that it has under skinning."""
        if index not in self._skinned:
            pose, left = self._trials.poses[index], 0.0
            if change := self._changes.get(pose):
                own = change.by_joint[self._joints]
                most, left = (
                    MAX_ABSORBED * self._is_whole * np.abs(own).sum(),
                    change.total - own.sum(),
                )
                left -= np.clip(left, -most, most)
            volumes = map(self._volumes.change, (pose.reference, pose.posed))
            self._skinned[index] = next(volumes) + left, next(volumes)
        return self._skinned[index]

    def _solve(self, wholes: Floats, joints: Floats) -> Floats:
        """(3 k,) from rows of derivatives that end in an error, and then in the wholes' terms."""
        rows, (errors, limits, weights, strictness) = wholes[:, :-4], wholes[:, -4:].T
        # The same error in volume shows more on a smaller joint.
        largest = self._capacities.max()
        sizes = (self._members * self._capacities.reshape(-1, _FIELDS)[:, :2].max(axis=1)).max(
            axis=1
        )
        joints = joints * np.sqrt(groups.divide(largest, sizes))[:, None]
        damping = np.resize(DAMPING, len(self._amounts)) * largest
        fixed = np.vstack(
            [
                weights[:, None] * wholes[:, :-3],
                joints.reshape(-1, joints.shape[2]),
                np.column_stack([np.diag(damping), damping * self._amounts]),
            ]
        )
        fixed, sides = np.array(np.linalg.qr(fixed, mode="r")), np.zeros(len(errors))
        amounts = self._amounts[self._sharing.argmax(axis=0)]
        bounds = [np.resize(each, len(amounts)) - amounts for each in (LOWEST, HIGHEST)]
        for _ in range(MAX_ACTIVE_SETS):
            active = np.column_stack([rows, errors - sides * limits])
            system = np.vstack([fixed, np.abs(sides * strictness)[:, None] * active]) / largest
            matrix, right = system[:, :-1] @ self._sharing, -system[:, -1]
            steps = self._sharing @ lsq_linear(matrix, right, bounds, "bvls").x
            after = errors + rows @ steps
            if not (broken := (np.abs(after) > limits) & (sides == 0)).any():
                break
            sides[broken] = np.sign(after[broken])
        return steps
