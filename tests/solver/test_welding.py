"""Welding of split vertices, and the two sides of two-sided faces."""

import numpy as np
import pytest

from flipfree.solver import Surface, UVSettings, suggest_seams, unwrap
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.welding import welded
from tests.support import judge, meshes

TETRAHEDRON = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])


def two_sided(points, faces, is_soup):
    faces = np.vstack([faces, faces[:, ::-1]])
    if is_soup:
        points, faces = points[faces.ravel()], np.arange(faces.size).reshape(faces.shape)
    return Surface.from_faces(points, faces, more_texture=np.full(len(points), 0.5))


@pytest.mark.parametrize("is_soup", [False, True])
def test_each_side_of_a_two_sided_sheet_is_one_island(is_soup):
    surface = two_sided(*meshes.bump(4, height=0.1), is_soup)
    result = unwrap(surface, UVSettings(cuts="auto", distortion_limit=2))
    assert result.face_islands.tolist() == [0] * 32 + [1] * 32
    assert judge.complaints(surface, result.uvs) == []
    assert welded(joined := welded(surface)) is joined


def test_the_seams_of_a_back_side_are_edges_of_the_mesh_as_it_was_given():
    surface = two_sided(*meshes.tube(), is_soup=False)
    seams = suggest_seams(surface)
    assert len(seams) > 0 and np.isin(seams, surface.corner_edges).all()


def test_closed_solids_that_touch_in_a_face_stay_whole():
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1.0]])
    faces = np.vstack([TETRAHEDRON, TETRAHEDRON[:, ::-1] + 4])
    surface = Surface.from_faces(np.vstack([points, points * [1, 1, -1]]), faces)
    assert Charts.at_seams(welded(surface)).count == 2


def test_a_bevel_of_no_width_is_not_two_sided():
    points, faces = meshes.torus(16, 8, quads=True)
    angles = np.arctan2(points[:, 1], points[:, 0])
    middle = points[np.abs(angles) < 0.1]
    for ring in (np.flatnonzero(np.abs(angles - angle) < 0.1) for angle in (-np.pi / 8, np.pi / 8)):
        turned = np.column_stack([np.hypot(*points[ring, :2].T), 0 * ring, points[ring, 2]])
        points[ring] = middle[np.linalg.norm(turned[:, None] - middle, axis=2).argmin(axis=1)]
    surface = Surface.from_faces(points, faces)
    assert len(np.unique(points, axis=0)) == 14 * 8 and welded(surface) is surface
