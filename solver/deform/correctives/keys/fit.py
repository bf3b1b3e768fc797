"""All keys at once, as one quadratic programme, solved by cutting planes (Kelley 1960).

It keeps the keys near the solved flesh, and the joints near their volume, within the bounds of
every pose. A key of zeros is within them, so there is always an answer.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from ....arrays import Floats, Ints, arange
from ....geometry import groups
from ....runtime.progress import Progress
from ...contact.sampling import vertex_areas
from ..character import SkinnedPose
from ..joints.enclosed_volume import EnclosedVolumes
from ..joints.skin import WeldedSkin
from .basis import PATCHES
from .bounds import HalfSpaces, NewCrossings, within_limits

# The weight of a joint's mean error in thickness, against that of a key's distance from the flesh.
VOLUME_WEIGHT = 100.0
# From one frame to the next, the correction changes by at most this fraction of a vertex's limit.
MAX_STEP = 0.5
# A key is seen if it moves the skin by this fraction of the character's size, or of its limb's
# thickness in the largest key.
MIN_MOVE = 0.003
# After so many rounds, a patch that still breaks a bound is set to zero.
MAX_ROUNDS = 12


class Trial(NamedTuple):
    """A pose in which k keys are tried."""

    pose: SkinnedPose
    values: Floats  # (k,) of the keys
    previous: Floats  # (k,) their values a frame earlier, or else the same
    weight: float  # of its volume: 1 if it is solved, and 0 if it is only to get no worse


def fit_offsets(
    skin: WeldedSkin,
    bases: list[sparse.csr_array],
    bones: Ints,
    originals: Ints,
    trials: list[Trial],
    limits: Floats,
    crossings: NewCrossings,
    progress: Progress,
) -> Floats:
    """(k, n, 3) the offsets of k keys, from the `key_basis` and the bone of each.

    `originals` (k,) has each key's own index, or that of the earlier key that it is an image of.
    """
    fit, rounds = _Programme(skin, bases, originals), 0
    fit.add_volumes(bones, [each for each in trials if each.weight])
    while True:
        offsets, is_feasible = fit.solve(), True
        for number, (pose, values, previous, weight) in enumerate(trials):
            progress.report(min((rounds + number / len(trials)) / MAX_ROUNDS, 1))
            if not (values.any() or previous.any()):
                continue
            moves, step = (_moves(pose, each, offsets) for each in (values, values - previous))
            for mix, broken in (
                (values, within_limits(moves, limits)),
                (values, crossings.no_more(pose, moves, weight == 1)),
                (values - previous, within_limits(step, MAX_STEP * limits)),
            ):
                if len(broken.floors):
                    is_feasible &= not fit.restrict(pose, mix, broken, rounds >= MAX_ROUNDS)
        if is_feasible:
            return offsets
        rounds += 1


def _moves(pose: SkinnedPose, values: Floats, offsets: Floats) -> Floats:
    return pose.displacements(np.einsum("k,kni->ni", values[values != 0], offsets[values != 0]))


class _Programme:
    """Minimises ½ Σ cost (z − ideal)² + ½ Σ violation² / compliance, for amounts z in a box.

    Each violation is that of a row: row · z = goal for a volume, and ≥ goal for a bound.
    """

    def __init__(self, skin: WeldedSkin, bases: list[sparse.csr_array], originals: Ints) -> None:
        self._skin, self._bases, self._fields = skin, bases, sparse.vstack(bases, format="csc")
        count = originals.max() + 1
        self._ties = sparse.kron(np.eye(count)[originals], sparse.eye_array(2 * PATCHES), "csr")
        self._areas = vertex_areas(skin.rest, skin.triangles)
        costs = self._fields.power(2) @ self._areas.repeat(3) @ self._ties
        self._costs = (
            costs + 1e-4 * costs.reshape(count, -1).max(axis=1).repeat(2 * PATCHES) + 1e-300
        )
        self._ideal = np.tile(np.repeat([1.0, 0.0], PATCHES), count)
        self._box = np.array([self._ideal - 1, np.ones_like(costs)])
        self._rows: list[sparse.csr_array] = []
        self._terms = np.zeros((0, 4))  # each row's goal, compliance, least multiplier, multiplier

    def add_volumes(self, bones: Ints, trials: list[Trial]) -> None:
        """A row for the flesh of each joint in each pose, and one for that of them all."""
        skin, offsets = self._skin, self._offsets(self._ideal)
        moved = np.array([abs(each).sum(axis=0).reshape(-1, 3).any(axis=1) for each in self._bases])
        for keys in np.unique([*(bones == bone for bone in bones), bones >= 0], axis=0):
            own = moved[keys].any(axis=0)
            volume = EnclosedVolumes.of(skin.rest, skin.triangles[own[skin.triangles].any(axis=1)])
            for pose, values, _, weight in (each for each in trials if each.values[keys].any()):
                moves = _moves(pose, values, offsets)
                gradient = np.einsum(
                    "ni,nij->nj", volume.gradient(pose.posed + moves / 2), pose.jacobians
                )
                row = (self._fields @ gradient.ravel() * values.repeat(2 * PATCHES)) @ self._ties
                goal = (
                    row @ self._ideal
                    + volume.change(pose.reference)
                    - volume.change(pose.posed + moves)
                )
                compliance = self._areas[own].sum() / (VOLUME_WEIGHT * weight)
                self._add(sparse.csr_array(row[None]), goal, compliance, -np.inf)

    def restrict(
        self, pose: SkinnedPose, values: Floats, bounds: HalfSpaces, is_last: bool
    ) -> bool:
        """Add rows for bounds in a pose, or if `is_last` zero the amounts that enter them."""
        normals = np.einsum(
            "kci,kcij->kcj", bounds.normals, pose.jacobians[bounds.vertices]
        ).ravel()
        columns = (3 * bounds.vertices[..., None] + arange(3)).ravel()
        shape = len(bounds.floors), pose.posed.size
        rows = sparse.csr_array((normals, columns, arange(0, len(columns) + 1, 6)), shape)
        rows = rows @ self._fields.T @ sparse.diags_array(values.repeat(2 * PATCHES)) @ self._ties
        if is_last:
            self._box[:, rows.indices] = 0
        else:
            import os
            if os.environ.get("BOX"):
                push = rows.multiply(self._z[None]).tocsr()
                worst = np.unique(np.asarray(push.argmin(axis=1)).ravel()[np.diff(push.indptr) > 0])
                self._box[:, worst] = np.clip(self._box[:, worst], -0.6 * abs(self._z[worst]), 0.6 * abs(self._z[worst]))
            else:
                self._add(rows, bounds.floors, 0, 0)
        return bool(rows.nnz)

    def solve(self) -> Floats:
        """(k, n, 3) the offsets, by L-BFGS-B on the dual problem, whose inner minimum is a clip."""
        rows = sparse.vstack([sparse.csr_array((0, len(self._costs))), *self._rows], format="csr")
        goals, compliances, least, start = self._terms.T
        unit = np.sqrt(self._costs @ self._ideal) or 1.0
        scales = unit * groups.divide(
            np.ones(len(goals)), np.sqrt(rows.power(2) @ (1 / self._costs) + compliances)
        )
        columns = rows.T

        def amounts(scaled: Floats) -> Floats:
            return np.clip(self._ideal + columns @ (scales * scaled) / self._costs, *self._box)

        def negated_dual(scaled: Floats) -> tuple[float, Floats]:
            z, multipliers = amounts(scaled), scales * scaled
            slack = rows @ z - goals + compliances * multipliers
            value = (
                multipliers @ (slack - compliances * multipliers / 2)
                - self._costs @ (z - self._ideal) ** 2 / 2
            )
            return value / unit**2, scales * slack / unit**2

        options = {"maxiter": 400, "ftol": 1e-12, "gtol": 1e-7}
        if len(start):
            start[:] = minimize(
                negated_dual,
                start,
                method="L-BFGS-B",
                jac=True,
                bounds=Bounds(least),
                options=options,
            ).x
        offsets = self._offsets(amounts(start))
        sizes = np.linalg.norm(offsets, axis=2).max(axis=1)
        unseen = sizes < min(MIN_MOVE * self._skin.size, sizes.max() / 4)
        self._box[:, unseen.repeat(2 * PATCHES) @ self._ties > 0] = 0
        self._z = amounts(start)
        return self._offsets(amounts(start))

    def _add(
        self, rows: sparse.csr_array, goals: Floats | float, compliance: float, least: float
    ) -> None:
        self._rows.append(rows)
        terms = np.column_stack(
            np.broadcast_arrays(goals, compliance, least, np.zeros(rows.shape[0]))
        )
        self._terms = np.vstack([self._terms, terms])

    def _offsets(self, amounts: Floats) -> Floats:
        each = zip((self._ties @ amounts).reshape(-1, 2 * PATCHES), self._bases, strict=True)
        return np.array([own @ basis for own, basis in each]).reshape(len(self._bases), -1, 3)
