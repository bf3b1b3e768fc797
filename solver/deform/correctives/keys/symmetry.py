"""The mirror image of a key, on a character that need be only nearly symmetric."""

import numpy as np
from scipy import sparse

from ....arrays import Floats
from ...proxy.weights import shepard_weights

# A vertex's mirror image may be off by this fraction of the character's size: 17 mm on a person.
SYMMETRY_TOLERANCE = 1e-2


def mirrored_basis(
    rest: Floats, basis: sparse.csr_array, reflection: Floats
) -> sparse.csr_array | None:
    """The image of (u, 3 n) offsets under a (4, 4) reflection; None if it falls on no vertices."""
    tolerance, linear = SYMMETRY_TOLERANCE * np.ptp(rest, axis=0).max(), reflection[:3, :3].T
    weights, distances = shepard_weights(rest, rest @ linear + reflection[:3, 3], tolerance)
    lengths = np.linalg.norm(basis.sum(axis=0).reshape(-1, 3), axis=1)
    if (distances[lengths > 0.1 * lengths.max()] > tolerance).any():
        return None
    return sparse.csr_array(basis @ sparse.kron(weights.T, linear))
