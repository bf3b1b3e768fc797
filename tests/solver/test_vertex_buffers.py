"""Split vertices, triangles and UVs for a game engine."""

import numpy as np
import pytest

from flipfree import solver
from tests.support.files import POINTS, QUADS


def test_a_box_with_a_uv_square_on_each_face_has_24_vertices():
    surface = solver.Surface.from_faces(np.vstack([POINTS, [9, 9, 9]]), QUADS)
    uvs = np.arange(48, dtype=np.float32).reshape(24, 2)
    mesh = solver.vertex_buffers(surface, uvs)
    assert len(mesh.positions) == 24 + 1 and mesh.sources[:9].tolist() == list(range(9))
    assert (mesh.uvs[mesh.triangles] == uvs[surface.triangles]).all()
    assert (mesh.sources[mesh.triangles] == surface.corner_vertices[surface.triangles]).all()
    assert (mesh.positions == surface.positions[mesh.sources]).all()


def test_only_vertices_on_seams_are_split():
    surface = solver.Surface.from_faces(POINTS, QUADS)
    uvs = POINTS[surface.corner_vertices, :2]
    assert len(solver.vertex_buffers(surface, uvs).positions) == 8
    uvs[:4] += 5
    assert len(solver.vertex_buffers(surface, uvs).positions) == 12
    with pytest.raises(ValueError, match="shape"):
        solver.vertex_buffers(surface, uvs[:8])
