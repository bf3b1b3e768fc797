"""The mirror image of a key, on a character that need be only nearly symmetric."""

import numpy as np

from ...arrays import Floats
from ..proxy.weights import shepard_weights

# A vertex's mirror image may be off by this fraction of the character's size: 17 mm on a person.
SYMMETRY_TOLERANCE = 1e-2


def mirrored_offsets(rest: Floats, offsets: Floats, reflection: Floats) -> Floats | None:
    """(n, 3) the offsets' image under a (4, 4) reflection; None if it falls on no vertices."""
    tolerance, linear = SYMMETRY_TOLERANCE * np.ptp(rest, axis=0).max(), reflection[:3, :3].T
    weights, distances = shepard_weights(rest, rest @ linear + reflection[:3, 3], tolerance)
    lengths = np.linalg.norm(offsets, axis=1)
    if (distances[lengths > 0.1 * lengths.max()] > tolerance).any():
        return None
    return weights @ offsets @ linear
