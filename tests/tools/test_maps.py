"""The measures that judge the solver, on maps whose answers are known."""

import numpy as np
import pytest

from tests.support import maps, meshes, solids


@pytest.mark.parametrize("mesh", [meshes.grid(), meshes.bar()], ids=["triangles", "tetrahedra"])
def test_distortion_and_flips_of_linear_maps(mesh):
    rest, elements = mesh
    flat = rest[:, : elements.shape[1] - 1]
    assert maps.distortion(*mesh, 2 * flat, "dirichlet") == pytest.approx((4 + 1 / 4) / 2)
    assert maps.distortion(*mesh, 2 * flat, "gradient") == pytest.approx(4 - np.log(4))
    for energy in "dirichlet", "gradient":
        assert maps.distortion(*mesh, 2 * flat, energy, best_scale=True) == pytest.approx(1)
        assert maps.distortion(*mesh, flat[:, ::-1], energy) == np.inf
    assert maps.flipped(*mesh, flat[:, ::-1]) == maps.flipped(*mesh, 0 * flat) == len(elements)


def test_a_fan_that_goes_round_twice_is_wound_and_its_outline_is_a_pentagram():
    k = np.arange(5)
    fan = np.column_stack([0 * k + 5, k, (k + 1) % 5])
    for turns, wound, crossings in (1, 0, 0), (2, 1, 5):
        uv = np.append(np.exp(2j * np.pi * turns * k / 5), 0).view(float).reshape(-1, 2)
        assert (maps.wound(fan, uv), maps.crossings(fan, uv)) == (wound, crossings)


def test_the_doubled_volume_of_two_cubes_is_their_intersection():
    cube, faces = solids.blocks(np.ones((1, 1, 1), bool), *[[0, 1]] * 3)
    for offset, volume in (0.5, 1 / 8), (1.5, 0):
        both = solids.joined((cube, faces), (cube + offset, faces))
        assert maps.doubled_volume(*both, 0.01) == pytest.approx(volume, abs=1e-6)
