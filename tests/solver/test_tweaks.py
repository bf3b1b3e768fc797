"""Pins with a reach, on arrays."""

import numpy as np
import pytest

from flipfree.solver import Progress
from flipfree.solver.deform.posing.bound import BoundMesh
from flipfree.solver.deform.posing.followers import FollowerMesh
from flipfree.solver.deform.posing.solver import Pins, PoseSolver
from flipfree.solver.deform.posing.space import BindingSpace
from flipfree.solver.deform.proxy.bind import bind
from flipfree.solver.deform.proxy.binding import EditOrigin
from flipfree.solver.deform.surface.rigid_parts import rigid_parts
from flipfree.solver.deform.tweaks.goal import Goal, Obstacle, Skinning, Tweak, influence
from flipfree.solver.deform.tweaks.solver import TweakSolver
from flipfree.solver.deform.tweaks.surface import JoinedSurface
from flipfree.solver.geometry.rays import segment_hits
from tests.support import meshes, solids

SPACE = BindingSpace(np.eye(3))


def solver_for(vertices, faces):
    bound = BoundMesh.of(bind(vertices, faces, resolution=3), solids.edges_of(faces), SPACE, [], "")
    return TweakSolver(bound, FollowerMesh(vertices, faces, np.eye(4), None, True), {})


def nearest(vertices, point):
    return int(np.linalg.norm(vertices - point, axis=1).argmin())


def pull(vertices, point, shift, reach, **options):
    pin = np.array([nearest(vertices, point)])
    return Tweak(Pins(pin, vertices[pin] + shift), reach, **options)


def offsets(mesh, *tweaks):
    count = len(mesh[0])
    unposed = Skinning(
        mesh[0], np.arange(count), np.zeros(count, int), np.ones(count), np.eye(3)[None]
    )
    shape = solver_for(*mesh).pose(Goal(None, tweaks, unposed), Progress())
    assert not shape.flipped
    return shape.positions - mesh[0]


def sheet(cells=40):
    vertices, faces = meshes.grid(cells, cells, (2, 2))
    return np.column_stack([vertices[:, :2] - 1, np.zeros(len(vertices))]), faces


def test_distances_on_a_grid_are_nearly_round_and_never_short():
    vertices, faces = sheet()
    surface = JoinedSurface(FollowerMesh(vertices, faces, np.eye(4)), SPACE, [])
    found = surface.neighbourhood(surface.point_of[[nearest(vertices, 0)]], 0.6)
    true = np.linalg.norm(surface.points[found.points], axis=1) / 0.6
    assert len(true) > 600
    assert (found.distances >= true - 1e-9).all() and (found.distances <= 1.09 * true).all()


@pytest.mark.parametrize("shift", [(0.2, 0, 0), (-0.15, 0, 0), (0, 0.1, 0.2)])
def test_a_pull_on_a_ball_ends_smoothly_at_its_reach(shift):
    mesh = vertices, _ = solids.ball(around=96)
    tweak = pull(vertices, (1, 0, 0), shift, 0.7)
    moved, size = offsets(mesh, tweak), np.linalg.norm(shift)
    arcs = np.arccos(np.clip(vertices @ vertices[tweak.pins.vertices[0]], -1, 1)) / 0.7
    lengths = np.linalg.norm(moved, axis=1) / size
    np.testing.assert_allclose(moved[tweak.pins.vertices[0]], shift, atol=1e-9)
    assert not moved[arcs > 1].any()
    assert lengths[arcs < 0.2].min() > 0.75, "no spike"
    assert lengths[arcs > 0.93].max() < 0.035, "half of what a cone would have"


def test_a_flat_mesh_stays_flat_and_nothing_flips():
    mesh = vertices, faces = sheet()
    moved = offsets(mesh, pull(vertices, 0, (0.45, 0, 0), 0.6))
    points = (vertices + moved)[:, :2]
    assert (np.linalg.det(points[faces[:, 1:]] - points[faces[:, :1]]) > 0).all()
    assert np.abs(moved[:, 2]).max() < 1e-12 and moved[:, 0].max() == pytest.approx(0.45, abs=0.02)
    assert not moved[np.linalg.norm(vertices, axis=1) > 0.6].any()


def test_a_limb_that_is_near_but_not_along_the_surface_stays():
    one, faces = solids.cylinder(around=16, along=20)
    mesh = vertices, _ = solids.joined((one, faces), (one + np.array([1.05, 0, 0]), faces))
    moved = offsets(mesh, pull(one, (0.5, 0, 2), (-0.1, 0, 0), 0.9))
    assert moved[: len(one)].any() and not moved[len(one) :].any()
    assert len(vertices) == 2 * len(one)


def test_the_end_of_a_limb_that_is_just_within_reach_goes_along_whole():
    mesh = vertices, _ = solids.cylinder(0.1, 4, 12, 80)
    moved = offsets(mesh, pull(vertices, (0.1, 0, 3.2), (0.15, 0, 0), 1.0))
    tip, ring = moved[vertices[:, 2] > 3.99, 0], moved[np.isclose(vertices[:, 2], 3.8), 0]
    assert tip.min() > ring.mean() > 0.15


def test_both_sides_of_a_thin_wall_move():
    steps = np.linspace(-1, 1, 21)
    mesh = vertices, _ = solids.blocks(
        np.ones((20, 20, 1), bool), steps, steps, np.array([0, 0.03])
    )
    moved = offsets(mesh, pull(vertices, (0, 0, 0.03), (0, 0, -0.2), 0.6))
    assert moved[nearest(vertices, 0), 2] == pytest.approx(-0.2, abs=0.01)


def test_a_small_part_on_the_skin_goes_along_rigidly():
    body, stud = solids.ball(around=48), solids.ball((1.02, 0.3, 0), 0.1, 8)
    mesh = vertices, _ = solids.joined(body, stud)
    own = (vertices + offsets(mesh, pull(vertices, (1, 0, 0), (0.3, 0, 0), 0.9)))[len(body[0]) :]
    assert (own - stud[0])[:, 0].mean() > 0.1
    gaps = [np.linalg.norm(each[:, None] - each, axis=2) for each in (own, stud[0])]
    np.testing.assert_allclose(*gaps, atol=1e-9)


def test_a_small_part_that_clings_like_a_glove_is_not_rigid():
    limb = solids.cylinder(0.1, 4, 12, 80)
    glove, stud = solids.cylinder(0.11, 0.4, 12, 8), solids.ball((0.14, 0, 2), 0.05, 8)
    vertices, faces = solids.joined(limb, glove, stud)
    parts = rigid_parts(vertices, faces, np.zeros(len(vertices)), np.ones(len(vertices), bool))
    assert np.array_equal(parts >= 0, np.arange(len(parts)) >= len(parts) - len(stud[0]))


def test_tweaks_that_meet_both_reach_their_targets_unless_their_timing_differs():
    mesh = vertices, _ = solids.ball(around=48)
    one = pull(vertices, (1, 0, 0), (0.1, 0, 0), 0.8)
    other = pull(vertices, (1, 0.4, 0), (0.1, 0, 0), 0.8)
    pins = np.append(one.pins.vertices, other.pins.vertices)
    np.testing.assert_allclose(offsets(mesh, one, other)[pins], [(0.1, 0, 0)] * 2, atol=1e-9)
    later = other._replace(influence=0.5, timing=(1,))
    added = offsets(mesh, one) + offsets(mesh, other) / 2
    np.testing.assert_allclose(offsets(mesh, one, later), added, atol=1e-9)


def test_a_ball_is_pressed_flat_by_a_floor():
    mesh = vertices, _ = solids.ball(around=48)
    points, faces = sheet(1)
    floor = Obstacle(5 * points - (0, 0, 0.85), faces)
    after = vertices + offsets(mesh, pull(vertices, (0, 0, -1), 0, 1.3, obstacle=floor))
    assert -0.85 < after[:, 2].min() < -0.84
    beside = (vertices[:, 2] > -0.83) & (vertices[:, 2] < -0.75)
    assert (after - vertices)[beside, 2].min() > 0.005, "what does not touch the floor gives too"
    clear = floor._replace(points=floor.points - (0, 0, 0.2))
    assert not offsets(mesh, pull(vertices, (0, 0, -1), 0, 1.3, obstacle=clear)).round(9).any()


def test_segments_hit_a_ball_where_they_should():
    starts = np.random.default_rng(0).normal(size=(50, 3))
    starts *= 2 / np.linalg.norm(starts, axis=1, keepdims=True)
    hits = segment_hits(starts, -starts, *solids.ball(around=48))
    assert np.array_equal(np.bincount(hits.segments), [2] * 50)
    np.testing.assert_allclose(np.abs(hits.fractions - 0.5), 0.25, atol=0.003)


def test_influence_eases_on_both_sides():
    values = [influence(frame, 10, 12, 4, 0) for frame in (5, 6, 7, 8, 10, 12, 13)]
    assert values == [0, 0, 5 / 32, 0.5, 1, 1, 0]


def test_a_tweak_that_folds_what_pins_with_no_reach_have_squashed_counts_as_flipped():
    vertices, faces = sheet(30)
    solver, sides = solver_for(vertices, faces), np.flatnonzero(np.abs(vertices[:, 0]) > 0.99)
    origin = EditOrigin(vertices, None, None, None, None)
    solver.whole = PoseSolver(solver.bound, faces, None, origin, sides)
    tweak = pull(vertices, 0, (0.3, 0, 0), 0.6)
    for scale, is_folded in (0.95, False), (0.3, True):
        pins = Pins(sides, vertices[sides] * [scale, 1, 1])
        shape = solver.pose(Goal(pins, (tweak,)), Progress())
        areas = np.linalg.det(np.diff(shape.positions[faces, :2], axis=1))
        assert shape.flipped == (areas < 0).sum() and shape.at_flips.any() == is_folded
