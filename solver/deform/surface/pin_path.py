"""A path between two sets of pin targets, on which each handle keeps its shape."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Floats, Ints
from ...geometry import procrustes
from ...geometry.measures import unit_vectors


def screw_path(first: Floats, last: Floats, regions: Ints, fraction: float) -> Floats:
    """(k, 3) points this fraction of the way, each of the (k,) regions by a screw motion.

    So a hand that was turned about the shoulder goes along its arc. What is not rigid is linear.
    """
    fit = procrustes.fit(first, last, regions, regions.max() + 1)
    turns = Rotation.from_matrix(fit.rotations).as_rotvec()
    axes, chords = unit_vectors(turns), fit.destinations - fit.origins
    along = axes * (axes * chords).sum(axis=1, keepdims=True)
    cycles = np.linalg.norm(turns, axis=1, keepdims=True) / (2 * np.pi)
    across = Rotation.from_rotvec((fraction - 1) / 2 * turns).apply(chords - along)
    centres = fit.origins + fraction * (
        along + np.sinc(fraction * cycles) / np.sinc(cycles) * across
    )
    rigid = fit._replace(
        rotations=Rotation.from_rotvec(fraction * turns).as_matrix(), destinations=centres
    )
    return rigid.apply(first, regions) + fraction * (last - fit.apply(first, regions))
