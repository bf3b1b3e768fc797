"""The BVH in space, against a search of every triangle."""

import numpy as np
import pytest
from trimesh.triangles import closest_point

from flipfree.solver import Progress
from flipfree.solver.geometry.triangle_tree import TriangleTree
from flipfree.solver.uv.textures.baking.projection import project


@pytest.mark.parametrize("count", [1, 8, 9, 33, 700])
def test_the_nearest_facing_triangle_is_found(count):
    random = np.random.default_rng(count)
    corners = random.uniform(0, 1, (count, 1, 3)) + random.normal(0, 0.1, (count, 3, 3))
    corners[0] = [[-9, -9, 0.4], [9, -9, 0.4], [0, 9, 0.4]]
    corners[2::50, 1] = corners[2::50, 0]  # these have no area
    target = np.array([[[0, 0, 0.5], [2, 0, 0.5], [0, 2, 0.5]]])
    tree, up = TriangleTree.of(corners, np.zeros(count, bool)), np.tile([0.0, 0, 1], (1, 3, 1))
    samples, _ = project(
        np.zeros((12, 12), np.int32), 12 * target[..., :2], target, up, 0.0, tree, Progress()
    )
    facing = np.flatnonzero(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1))[:, 2] > 0)
    assert (samples.found >= 0).mean() > 0.5
    for y, x in np.argwhere(samples.found >= 0):
        point, (v, w) = np.array([x + 0.5, y + 0.5, 6]) / 12, samples.weights[y, x]
        closest = closest_point(corners[facing], np.tile(point, (len(facing), 1)))
        found = np.array([1 - v - w, v, w]) @ corners[samples.found[y, x]]
        assert np.allclose(
            found, closest[np.linalg.norm(closest - point, axis=1).argmin()], 0, 1e-5
        )
