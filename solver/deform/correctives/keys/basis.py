"""The unknowns of a key: how much of its solved shape each patch of it keeps, and how it swells."""

import numpy as np
from scipy import sparse

from ....arrays import Floats, arange
from ....errors import UserError
from ....geometry import groups
from ..character import SkinnedPose

PATCHES = 32
# The most that the fit scales flesh from its bones, or towards them.
MAX_SWELLING = 0.25
# Where skinning keeps less than this of the limb's width, a key cannot restore it.
MIN_WIDTH = 0.01


def key_basis(
    pose: SkinnedPose, moves: Floats, swelling: Floats, limits: Floats
) -> sparse.csr_array:
    """(2 PATCHES, 3 n) offsets: the solved (n, 3) moves patch by patch, and then the swelling.

    The patches are a smooth partition of unity, around farthest-point samples.
    """
    moved = np.flatnonzero(moves.any(axis=1) | swelling.any(axis=1))
    moves, swelling = (_clamped(a[moved], limits[moved]) for a in (moves, MAX_SWELLING * swelling))
    jacobians, points = pose.jacobians[moved].astype(np.float64), pose.reference[moved]
    offsets = np.einsum("nij,nj->ni", np.linalg.pinv(jacobians, MIN_WIDTH), moves)
    missed = np.einsum("nij,nj->ni", jacobians, offsets) - moves
    if np.abs(missed).max() > 0.5 * np.abs(moves).max():
        raise UserError(
            "In this pose the armature collapses part of the mesh, so no shape key can restore "
            "it. Turn the joint a little less, or turn on Preserve Volume"
        )
    distances, seed = np.full((PATCHES, len(moved)), np.inf), np.abs(moves).sum(axis=1).argmax()
    for row in distances:
        row[:] = np.linalg.norm(points - points[seed], axis=1)
        seed = distances.min(axis=0).argmax()
    weights = np.maximum((2 * distances[:, seed].min()) ** 2 + 1e-30 - distances**2, 0) ** 2
    fields = (weights / weights.sum(axis=0))[..., None] * np.array([offsets, swelling])[:, None]
    table = sparse.coo_array(fields.reshape(2 * PATCHES, -1))
    columns = (3 * moved[:, None] + arange(3)).ravel()[table.col]
    return sparse.csr_array((table.data, (table.row, columns)), (2 * PATCHES, pose.posed.size))


def _clamped(moves: Floats, limits: Floats) -> Floats:
    """The (k, 3) moves, smoothly shortened to less than their limits."""
    ratios = groups.divide(np.linalg.norm(moves, axis=1), limits, 1e9)
    return moves / (1 + ratios[:, None] ** 4) ** 0.25
