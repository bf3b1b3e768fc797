"""`solver.lightmap`, on arrays."""

import numpy as np

from flipfree import solver
from tests.support import meshes, surfaces
from tests.support.files import POINTS, QUADS


def test_each_side_of_a_box_is_an_island_inside_the_padding():
    result = solver.lightmap(solver.Surface.from_faces(POINTS, QUADS), resolution=32, padding=2)
    sides = result.uvs.reshape(6, 4, 2) * 32
    assert result.islands == 6 and sides.min() > 0.999 and sides.max() < 31.001
    gaps = np.linalg.norm(sides[:, None, :, None] - sides[None, :, None, :], axis=-1)
    assert gaps[~np.eye(6, dtype=bool)].min() > 1.999


def test_the_pins_of_the_painted_map_change_nothing():
    sheet = surfaces.of(meshes.grid(2, 2))
    pinned = surfaces.with_pins(sheet, {0: (0.1, 0.1), 2: (0.3, 0.2)})
    assert (solver.lightmap(pinned, 32).uvs == solver.lightmap(sheet, 32).uvs).all()
