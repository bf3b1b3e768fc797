"""What `tools/dev.py` runs on other processors and versions of numba, where compiling is slow."""

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver.runtime import threads
from tests.support import maps, meshes


@pytest.fixture
def thread_count():
    yield threads.set_thread_count
    threads.set_thread_count(0)


def test_a_developable_surface_flattens_without_distortion():
    vertices, triangles = meshes.half_pipe()
    uv = solver.parameterize(vertices, triangles).positions
    np.testing.assert_allclose(maps.singular_values(vertices, triangles, uv)[0], 1, atol=1e-3)


def test_threads_change_nothing_in_a_large_map(thread_count):
    vertices, triangles = meshes.bump(130)
    found = []
    for count in 1, 4:
        thread_count(count)
        found.append(solver.parameterize(vertices, triangles).positions)
    np.testing.assert_array_equal(*found)
    assert not np.any(maps.flipped(vertices, triangles, found[0]))


def test_a_torus_is_cut_flattened_and_packed():
    surface = solver.Surface.from_faces(*meshes.torus())
    uvs = solver.unwrap(surface, solver.UVSettings(cuts="auto")).uvs
    a, b, c = (np.float64(uvs)[surface.triangles] @ [1, 1j]).T
    areas = ((b - a).conj() * (c - a)).imag / 2
    assert areas.min() > 0 and 0.4 < areas.sum() < 1
    assert uvs.min() >= 0 and uvs.max() <= 1
