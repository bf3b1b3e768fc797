"""Horizontal, vertical and straight chains, their conflicts, and rectangles."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flipfree import solver
from flipfree.solver.geometry.plane import phasors
from flipfree.solver.uv.tools.rectangle import rectangles
from tests.support import guides, meshes


def unwrapped(surface, **settings):
    result = solver.unwrap(surface, solver.UVSettings(**settings))
    guides.assert_flip_free(surface, result.uvs)
    return result, guides.at_vertices(surface.corner_vertices, result.uvs)


@pytest.mark.parametrize("settings", [{}, {"energy": "symmetric_dirichlet"}, {"method": "admm"}])
def test_all_three_kinds_hold_together(settings):
    vertices, faces, rows = guides.hill()
    surface = guides.surface(
        vertices, faces, horizontal=[rows[4]], vertical=[rows[:, 3]], straight=[rows[:, 8]]
    )
    result, uv = unwrapped(surface, upright=False, **settings)
    assert np.ptp(uv[rows[4], 1]) == 0 and np.ptp(uv[rows[:, 3], 0]) == 0
    guides.assert_straight(uv, vertices, rows[:, 8])
    assert result.oriented.all()


@given(
    st.integers(0, 8), st.integers(0, 8), st.permutations(["horizontal", "vertical", "straight"])
)
def test_any_row_and_column_can_be_straightened(row, column, kinds):
    vertices, faces, rows = guides.hill(8)
    chains = dict(zip(kinds, [rows[row], rows[:, column]], strict=False))
    _, uv = unwrapped(guides.surface(vertices, faces, **{k: [v] for k, v in chains.items()}))
    for kind, path in chains.items():
        if kind == "straight":
            guides.assert_straight(uv, vertices, path)
        else:
            assert np.ptp(uv[path, int(kind == "horizontal")]) == 0


def test_a_mark_that_only_rotates_the_island_adds_no_distortion():
    vertices, faces = meshes.half_pipe(quads=True)
    result, uv = unwrapped(guides.surface(vertices, faces, vertical=[np.arange(13)]))
    assert np.ptp(uv[:13, 0]) == 0
    assert result.distortion == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("kind", ["horizontal", "straight"])
@pytest.mark.parametrize("degrees", [330, 1080])
def test_a_curled_chain_is_unrolled_and_never_folded(kind, degrees):
    vertices, faces, rows = guides.ramp(degrees)
    _, uv = unwrapped(guides.surface(vertices, faces, **{kind: [rows[0]]}))
    steps = np.diff(uv[rows[0]], axis=0)
    assert (steps @ steps[0] > 0).all()


def test_a_chain_of_thousands_of_edges_is_exact():
    vertices, faces = meshes.grid(3000, 2, (30, 1), quads=True)
    vertices[:, 1] += np.sin(vertices[:, 0] / 4)
    path = 3001 + np.arange(3001)
    _, uv = unwrapped(guides.surface(vertices, faces, straight=[path]))
    guides.assert_straight(uv, vertices, path)


def test_straight_chains_continue_through_crossings_and_end_at_corners():
    vertices, faces, rows = guides.hill()
    paths = [rows[0], rows[:, 0], rows[4], rows[:, 7]]
    _, uv = unwrapped(guides.surface(vertices, faces, straight=paths))
    for path in paths:
        guides.assert_straight(uv, vertices, path)


def test_a_lattice_of_chains_survives_the_rounding_of_its_vertices():
    vertices, faces = meshes.grid(10, 10, quads=True)
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    vertices = (vertices ** [1.5, 1, 1] @ rotation).astype(np.float32)
    rows = np.arange(121).reshape(11, 11)
    result, _ = unwrapped(guides.surface(vertices, faces, straight=[*rows, *rows.T]))
    assert result.distortion == pytest.approx(1, abs=1e-6)


def test_pins_that_are_in_line_to_float32_are_no_conflict():
    vertices, faces, rows = guides.hill()
    _, before = unwrapped(guides.surface(vertices, faces, straight=[rows[:, 2]]))
    pins = rows[[0, 5, 6, 12], 2]
    _, uv = unwrapped(guides.surface(vertices, faces, before, pins, straight=[rows[:, 2]]))
    assert (uv[pins] == before[pins]).all()
    guides.assert_straight(uv, vertices, rows[:, 2])


def test_in_place_keeps_the_rotation_of_an_island_with_a_straight_chain():
    vertices, faces, rows = guides.hill()
    before = (vertices[:, :2] @ [1, 1j]) * 0.3 * phasors(0.7) + 3.5 + 1.5j
    surface = guides.surface(
        vertices, faces, np.c_[before.real, before.imag], straight=[rows[:, 2]]
    )
    _, uv = unwrapped(surface, placement="in_place")
    guides.assert_straight(uv, vertices, rows[:, 2])
    assert abs(np.angle(np.vdot(before - before.mean(), uv @ [1, 1j]), deg=True)) < 1
    assert abs((uv @ [1, 1j]).mean() - before.mean()) < 0.02


def test_overlap_prevention_keeps_the_chains(score):
    vertices, faces, rows = guides.ramp(540)
    surface = guides.surface(vertices, faces, horizontal=[rows[:, 20]], straight=[rows[1, :6]])
    triangles = surface.corner_vertices[surface.triangles]
    assert score.crossings(triangles, unwrapped(surface, prevent_overlap=False)[1])
    _, uv = unwrapped(surface)
    assert score.crossings(triangles, uv) == 0
    assert np.ptp(uv[rows[:, 20], 1]) == 0
    guides.assert_straight(uv, vertices, rows[1, :6])


def conflict(surface, words):
    with pytest.raises(solver.UVError, match=words) as caught:
        solver.unwrap(surface)
    return caught.value.faces


@pytest.mark.parametrize("rise", [0.1, 1e-5])
def test_pins_off_a_chain_are_named_with_the_faces_between_them(rise):
    vertices, faces, rows = guides.hill()
    uv = vertices[:, :2].copy()
    uv[rows[3, 6], 1] += rise
    surface = guides.surface(vertices, faces, uv, rows[3, [2, 6]], horizontal=[rows[3], rows[9]])
    found = conflict(surface, "horizontal edges cannot pass through its pins")
    assert found == np.flatnonzero(np.isin(faces, rows[3, 2:7]).any(axis=1)).tolist()


def test_a_face_squashed_onto_a_line_is_named():
    vertices, faces = meshes.grid(4, 4)
    surface = guides.surface(vertices, faces, horizontal=[faces[10]])
    assert conflict(surface, "horizontal edges would squash 1 face") == [10]


def test_chains_that_force_two_vertices_together_are_named():
    vertices, faces = meshes.grid(4, 4, quads=True)
    surface = guides.surface(vertices, faces, horizontal=[[6, 7, 12]], vertical=[[6, 11, 12]])
    assert 5 in conflict(surface, "horizontal and vertical edges would squash")


@pytest.mark.parametrize("kind", ["horizontal", "straight"])
def test_a_closed_loop_is_named(kind):
    angles = np.arange(12) * np.pi / 6
    vertices = np.vstack([np.c_[np.cos(angles), np.sin(angles), np.zeros(12)], [0, 0, 0]])
    faces = [[k, (k + 1) % 12, 12] for k in range(12)]
    surface = guides.surface(vertices, faces, **{kind: [[*range(12), 0]]})
    assert len(conflict(surface, f"{kind} edges close a loop")) == 12


def test_the_boundary_of_a_tube_is_no_closed_loop_once_it_is_cut():
    vertices, faces = meshes.tube(quads=True)
    vertices[:, :2] *= 1 + 0.2 * vertices[:, 2:]
    loop = np.flatnonzero(vertices[:, 2] == 0)
    loop = loop[np.argsort(np.arctan2(*vertices[loop, :2].T))]
    surface = guides.surface(vertices, faces, horizontal=[[*loop, loop[0]]])
    result = solver.unwrap(surface)
    assert len(result.cuts) and np.ptp(result.uvs[np.isin(surface.corner_vertices, loop), 1]) == 0
    guides.assert_flip_free(surface, result.uvs)


@pytest.mark.parametrize("marks", [np.full(23, 1), np.full(25, 1), np.full(24, 4), np.full(24, -1)])
def test_marks_of_the_wrong_shape_or_value_are_refused(marks):
    surface = solver.Surface.from_faces(*meshes.grid(2, 2))  # 24 corners
    with pytest.raises(ValueError, match="edge_marks must"):
        solver.unwrap(replace(surface, edge_marks=marks))


@pytest.mark.parametrize("quads", [True, False])
@pytest.mark.parametrize("sheet", [guides.hill, lambda quads: guides.ramp(720, quads=quads)])
def test_an_island_with_four_corners_becomes_a_rectangle_and_stays_one(sheet, quads):
    vertices, faces, rows = sheet(quads=quads)
    surface = guides.surface(vertices, faces)
    result = rectangles(surface)
    marks = result.marks
    guides.assert_flip_free(surface, result.uvs)
    guides.assert_rectangle(guides.at_vertices(surface.corner_vertices, result.uvs), rows)
    guides.assert_rectangle(unwrapped(replace(surface, edge_marks=marks))[1], rows)


def test_a_hole_is_no_side_of_a_rectangle():
    vertices, faces, rows = guides.hill()
    surface = guides.surface(vertices, np.delete(faces, 30, axis=0))
    result = rectangles(surface)
    marks = result.marks
    assert np.count_nonzero(marks) == 48
    guides.assert_rectangle(guides.at_vertices(surface.corner_vertices, result.uvs), rows)


def test_islands_without_four_corners_are_left_alone_or_refused():
    angles = np.arange(6) * np.pi / 3
    hexagon = solver.Surface.from_faces(
        np.c_[np.cos(angles), np.sin(angles), 0 * angles], [range(6)]
    )
    with pytest.raises(solver.UVError, match="four clear corners"):
        rectangles(hexagon)
    result = rectangles(solver.Surface.joined([hexagon, guides.surface(*guides.hill()[:2])]))
    marks = result.marks
    assert result.warnings == ("Skipped 1 island without four clear corners.",)
    assert not result.uvs[:6].any() and not marks[:6].any()
