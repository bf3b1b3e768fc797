"""A model that is stored with another axis up unwraps as the one with Z up does."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import UVSettings, unwrap
from tests.support import meshes, surfaces

TURNS = {  # where x, y and z go
    ("y", "-y"): [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    ("y", "z"): [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    ("-y", "-z"): [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
    ("x", "-y"): [[0, 0, -1], [0, 1, 0], [1, 0, 0]],
    ("-x", "-y"): [[0, 0, 1], [0, 1, 0], [-1, 0, 0]],
    ("-z", "-y"): [[-1, 0, 0], [0, 1, 0], [0, 0, -1]],
}


@pytest.mark.parametrize(("up", "front"), TURNS)
def test_seams_and_upright_islands_follow_the_up_axis(up, front):
    points, faces = meshes.sphere()
    egg = surfaces.of((points * [1, 0.8, 1.5] + 0.2 * points[:, [2]] ** 2 * [0, 1, 0], faces))
    turned = replace(egg, positions=egg.positions @ np.array(TURNS[up, front]))
    expected = unwrap(egg).uvs
    assert (unwrap(turned, UVSettings(up=up, front=front)).uvs == expected).all()
    assert (unwrap(turned).uvs != expected).any()
