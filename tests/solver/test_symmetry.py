"""Detection of mirror planes, and exactly symmetric UVs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from flipfree import solver
from flipfree.solver.geometry.plane import phasors
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.mirrors import find_mirrors
from tests.support import guides, meshes


def symmetric(surface, **settings):
    result = solver.unwrap(surface, solver.UVSettings(symmetry=True, **settings))
    guides.assert_flip_free(surface, result.uvs)
    return result


def symmetric_uv(surface, **settings):
    result = symmetric(surface, **settings)
    assert result.warnings == () and result.oriented.all()
    return guides.at_vertices(surface.corner_vertices, result.uvs)


@given(st.integers(0, 1000), st.integers(3, 10))
def test_any_plane_and_any_triangulation_give_upright_symmetric_uvs(seed, cells):
    random = np.random.default_rng(seed)
    vertices, quads, rows = guides.hill(cells)
    quads = np.where(random.random((len(quads), 1)) < 0.5, quads, np.roll(quads, 1, axis=1))
    faces = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3) if seed % 2 else quads
    moved = Rotation.random(random_state=seed).apply(vertices) + 10 * random.normal(size=3)
    uv = symmetric_uv(guides.surface(moved.astype(np.float32), faces), upright=seed % 3 > 0)
    guides.assert_upright_mirror(uv, rows, rows[:, ::-1])


def test_up_on_the_model_is_up_in_the_image():
    vertices, faces, rows = guides.hill()
    uv = symmetric_uv(guides.surface(vertices[:, [0, 2, 1]] * [1, 1, -1], faces))
    assert (uv[rows[0], 1] > uv[rows[-1], 1]).all()


def test_of_several_mirrors_the_one_from_left_to_right_is_taken():
    rows = np.arange(169).reshape(13, 13)
    guides.assert_upright_mirror(symmetric_uv(guides.surface(*meshes.bump())), rows, rows[:, ::-1])


def test_a_mirror_is_found_where_inertia_has_no_axes():
    angles = np.arange(10) * np.pi / 5
    star = np.c_[np.cos(angles), np.sin(angles), 0 * angles] * np.tile([[1], [0.5]], (5, 1))
    vertices = Rotation.random(random_state=3).apply(np.vstack([star, [0, 0, 0.3]]))
    surface = guides.surface(vertices, [[k, (k + 1) % 10, 10] for k in range(10)])
    images = find_mirrors(Charts.at_seams(surface))
    assert (images >= 0).all() and (images == np.arange(11)).sum() == 3


@pytest.mark.parametrize("columns", [[6], [3, 9]])
def test_the_two_sides_of_a_seam_are_told_apart(columns):
    vertices, faces, rows = guides.hill()
    surface = guides.surface(vertices, faces, seams=[rows[:7, column] for column in columns])
    result = symmetric(surface)
    corners = np.arange(faces.size).reshape(12, 12, 4)
    assert result.warnings == ()
    guides.assert_upright_mirror(result.uvs.astype(float), corners, corners[:, ::-1, [1, 0, 3, 2]])


@pytest.mark.parametrize("cuts", ["needed", "auto"])
@pytest.mark.parametrize(
    "mesh", [meshes.sphere(), meshes.tube(quads=True), meshes.torus(quads=True)]
)
def test_the_largest_island_of_a_cut_model_is_symmetric(mesh, cuts):
    surface = guides.surface(*mesh)
    result = symmetric(surface, cuts=cuts)
    assert len(result.cuts)
    largest = result.face_islands == np.bincount(result.face_islands).argmax()
    guides.assert_own_mirror_image(result.uvs[largest[surface.corner_faces()]])


def test_islands_with_no_mirror_are_unwrapped_freely_and_counted():
    vertices, faces, rows = guides.hill()
    dented = vertices.copy()
    dented[rows[3, 3], 2] += 0.02
    parts = [
        guides.surface(dented, faces),
        guides.surface(vertices, faces, seams=[rows[:4, 2]]),
        guides.surface(vertices, faces),
    ]
    result = symmetric(solver.Surface.joined(parts), upright=False)
    assert result.oriented.tolist() == [False, False, True]
    assert result.warnings[0].startswith("2 islands of 3 unwrapped without symmetry: the shape")


def test_a_planar_island_is_not_symmetric_about_its_own_plane():
    triangle = guides.surface(np.array([[0, 0, 0], [3, 0, 0], [1, 1, 0]]), [[0, 1, 2]])
    assert "no mirror plane" in symmetric(triangle).warnings[0]


def test_a_mirror_that_would_squash_a_triangle_is_passed_over():
    vertices = np.array([[0, 0, 0], [0, 1, 0], [0, 2, 0], [1, 1, 0], [-1, 1, 0]])
    kite = guides.surface(vertices, [[0, 3, 2], [0, 2, 1], [0, 1, 4], [1, 2, 4]])
    result = solver.unwrap(kite, solver.UVSettings(symmetry=True))
    assert result.distortion == pytest.approx(1, abs=1e-4)


def test_marks_on_one_side_or_across_the_middle_keep_the_symmetry():
    vertices, faces, rows = guides.hill()
    vertices += 1e-5 * np.random.default_rng(0).normal(size=vertices.shape)
    chains = {"horizontal": [rows[0, :5]], "straight": [rows[8], rows[:, 2], rows[:, 10]]}
    uv = symmetric_uv(guides.surface(vertices, faces, **chains))
    guides.assert_upright_mirror(uv, rows, rows[:, ::-1])
    assert np.ptp(uv[rows[0, :5], 1]) == 0
    guides.assert_exact(uv[rows[8], 1] - uv[rows[8, 0], 1], uv)


def test_a_mark_that_contradicts_the_symmetry_is_named():
    vertices, faces, rows = guides.hill()
    surface = guides.surface(vertices, faces, horizontal=[rows[0], rows[5:7, 6]])
    with pytest.raises(solver.UVError, match="horizontal edges and its symmetry"):
        symmetric(surface)


@pytest.mark.parametrize("pins", [[5], [6, 162], [26, 38], [0, 156], [0, 12, 156, 168, 84]])
def test_pins_keep_their_uvs_and_determine_the_axis(pins):
    vertices, faces, rows = guides.hill()
    before = (symmetric_uv(guides.surface(vertices, faces)) @ [1, 1j]) * phasors(0.4) + 2
    before = np.c_[before.real, before.imag].astype(np.float32)
    uv = symmetric_uv(guides.surface(vertices, faces, before, pins))
    assert (uv[pins] == before[pins]).all()
    points = uv @ [1, 1j] - uv[6] @ [1, 1j]
    points *= 1j * phasors(-np.angle(points[162]))
    guides.assert_exact(np.abs(points[rows] + points[rows[:, ::-1]].conj()) / 2, uv)


def test_an_island_pinned_all_over_stays_as_it_is():
    vertices, faces, _ = guides.hill()
    before = symmetric_uv(guides.surface(vertices, faces))
    assert (symmetric_uv(guides.surface(vertices, faces, before, range(169))) == before).all()


def test_asymmetric_pins_keep_their_uvs_and_are_reported():
    vertices, faces, _ = guides.hill()
    before = vertices[:, :2].copy()
    before[168] += 0.1
    surface = guides.surface(vertices, faces, before, [0, 12, 156, 168])
    result = symmetric(surface)
    assert np.array_equal(result.uvs[surface.pinned], surface.uvs[surface.pinned])
    assert "pins" in result.warnings[0]


@pytest.mark.parametrize("degrees", [0, 35, 180])
def test_in_place_keeps_the_angle(degrees):
    vertices, faces, rows = guides.hill()
    rotation = phasors(np.radians(degrees))
    before = vertices[:, :2] @ [1, 1j] * rotation / 3
    surface = guides.surface(vertices, faces, np.c_[before.real, before.imag] + 0.5)
    points = symmetric_uv(surface, placement="in_place") @ [1, 1j]
    assert abs(np.angle((points[162] - points[6]) / rotation / 1j, deg=True)) < 1
    guides.assert_exact(
        np.abs(points[rows] - points[6]) - np.abs(points[rows[:, ::-1]] - points[6]), 2
    )
