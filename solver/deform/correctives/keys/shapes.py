"""What a key is made of: the solved flesh and its swelling, as offsets before skinning."""

import numpy as np

from ....arrays import Floats
from ....errors import UserError
from ....geometry import groups
from ...proxy.weights import shepard_weights
from ..character import SkinnedPose
from ..joints.blends import JointBlend

# The most that the fit scales flesh from its bones, or towards them.
MAX_SWELLING = 0.2
# Where skinning keeps less than this of the limb's width, a key cannot restore it.
MIN_WIDTH = 0.01
# A vertex's mirror image may be off by this fraction of the character's size: 17 mm on a person.
SYMMETRY_TOLERANCE = 1e-2


def key_fields(
    pose: SkinnedPose, joint: JointBlend, moves: Floats, swelling: Floats, limits: Floats
) -> Floats:
    """(2, n, 3) the offsets that make the solved moves, and those of the greatest swelling.

    Both are smoothly shortened to the (n,) limits, and to the arc through which the joint turns.
    """
    fields = np.array([moves, MAX_SWELLING * min(joint.angle, 1) * swelling])
    limits = np.minimum(limits, joint.radius * joint.angle)
    fields /= (1 + groups.divide(np.linalg.norm(fields, axis=2), limits, 1e9) ** 6)[..., None] ** (
        1 / 6
    )
    moves, moved = fields[0], moves.any(axis=1)
    offsets, inverses = 0 * moves, np.linalg.pinv(np.float64(pose.jacobians[moved]), MIN_WIDTH)
    offsets[moved] = np.einsum("nij,nj->ni", inverses, moves[moved])
    if np.abs(pose.displacements(offsets) - moves).max() > 0.5 * np.abs(moves).max():
        raise UserError(
            "In this pose the armature collapses part of the mesh, so no shape key can restore "
            "it. Turn the joint a little less, or turn on Preserve Volume"
        )
    return np.array([offsets, fields[1]])


def mirrored(rest: Floats, fields: Floats, reflection: Floats, name: str) -> Floats:
    """The image of (f, n, 3) offsets under a (4, 4) reflection, for the bone of this name."""
    tolerance, linear = SYMMETRY_TOLERANCE * np.ptp(rest, axis=0).max(), reflection[:3, :3].T
    weights, distances = shepard_weights(rest, rest @ linear + reflection[:3, 3], tolerance)
    lengths = np.linalg.norm(fields[0], axis=1)
    if (distances[lengths > 0.1 * lengths.max()] > tolerance).any():
        raise UserError(
            f'The character is not symmetric around "{name}". Use Mesh > Snap to Symmetry, or '
            "turn off Mirror and correct each side"
        )
    return np.array([weights @ each @ linear for each in fields])
