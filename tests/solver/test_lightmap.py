"""`solver.lightmap`, on arrays."""

import numpy as np

from flipfree import solver
from tests.support.files import POINTS, QUADS


def test_each_side_of_a_box_is_an_island_inside_the_padding():
    result = solver.lightmap(solver.Surface.from_faces(POINTS, QUADS), resolution=32, padding=2)
    sides = result.uvs.reshape(6, 4, 2) * 32
    assert result.islands == 6 and sides.min() > 0.999 and sides.max() < 31.001
    gaps = np.linalg.norm(sides[:, None, :, None] - sides[None, :, None, :], axis=-1)
    assert gaps[~np.eye(6, dtype=bool)].min() > 1.999
