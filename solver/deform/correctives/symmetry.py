"""The mirror image of a key, on a character that need be only nearly symmetric."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats

# A vertex's mirror image may be off by this fraction of the character's size: 17 mm on a person.
SYMMETRY_TOLERANCE = 1e-2
NEIGHBOURS = 4


def mirrored_offsets(rest: Floats, offsets: Floats, reflection: Floats) -> Floats | None:
    """(n, 3) the offsets' image under a (4, 4) reflection; None if it has no vertices to fall on.

    They are interpolated by inverse distance weighting (Shepard 1968), which is exact where the
    two sides match.
    """
    tolerance = SYMMETRY_TOLERANCE * np.ptp(rest, axis=0).max()
    ranks = range(1, min(NEIGHBOURS, len(rest)) + 1)
    distances, nearest = KDTree(rest).query(rest @ reflection[:3, :3].T + reflection[:3, 3], ranks)
    lengths = np.linalg.norm(offsets, axis=1)
    if (distances[lengths > 0.1 * lengths.max(), 0] > tolerance).any():
        return None
    weights = np.maximum(distances / tolerance, 1e-6) ** -4
    weights *= (distances <= 2 * tolerance) / weights.sum(axis=1, keepdims=True)
    weights[weights < 1e-6] = 0
    return np.einsum("nk,nki->ni", weights, offsets[nearest]) @ reflection[:3, :3].T
