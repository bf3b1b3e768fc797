"""`solver.deform`, `solver.map_volume` and `solver.Deformer`."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flipfree import solver
from tests.support import maps, meshes, shared

both_methods = pytest.mark.parametrize("method", ["auto", "admm"])
both_dimensions = pytest.mark.parametrize("d", [2, 3])


def beam(d, length=4):
    """A beam of unit section along x, and the vertices of its two ends."""
    if d == 2:
        vertices, elements = meshes.grid(3 * length, 3, (length, 1))
    else:
        vertices, elements = meshes.bar((2 * length, 2, 2), (length, 1, 1))
    return vertices[:, :d], elements, *(np.flatnonzero(vertices[:, 0] == x) for x in (0, length))


def determinants(positions, elements):
    return np.linalg.det(positions[elements[:, 1:]] - positions[elements[:, :1]])


def assert_valid(result, vertices, elements, pins, targets):
    assert (result.status, result.flipped) == ("converged", 0)
    assert (determinants(result.positions, elements) / determinants(vertices, elements) > 0).all()
    assert np.allclose(result.positions[pins], targets, rtol=0, atol=1e-12)


@both_methods
@both_dimensions
def test_a_rigid_motion_of_the_pins_moves_the_mesh_rigidly(method, d):
    vertices, elements, left, right = beam(d)
    pins = np.append(left, right)
    moved = vertices @ Rotation.from_rotvec([0, 0, 3]).as_matrix()[:d, :d] + 7
    result = solver.deform(vertices, elements, pins, moved[pins], method=method)
    assert np.allclose(result.positions, moved, atol=1e-7)


@both_methods
@both_dimensions
def test_one_pin_translates_its_piece_and_a_piece_with_none_stays(method, d):
    vertices, elements, _, _ = beam(d)
    both = np.vstack([vertices, vertices + 5]), np.vstack([elements, elements + len(vertices)])
    result = solver.deform(*both, [3], [vertices[3] + 2], method=method)
    assert np.allclose(result.positions, np.vstack([vertices + 2, vertices + 5]), atol=1e-7)


@both_dimensions
@pytest.mark.parametrize("energy", ["symmetric_gradient", "symmetric_dirichlet"])
def test_both_methods_and_either_winding_agree(d, energy):
    vertices, elements, left, right = beam(d, 2)
    pins = np.append(left, right)
    targets = vertices[pins] + vertices[pins, :1] * [0.2, 0.4, 0.1][:d]
    mixed = elements.copy()
    mixed[::2, :2] = elements[::2, 1::-1]
    auto = solver.deform(vertices, elements, pins, targets, energy=energy)
    for table, method in (mixed, "auto"), (mixed, "admm"):
        other = solver.deform(vertices, table, pins, targets, energy=energy, method=method)
        assert_valid(other, vertices, table, pins, targets)
        assert np.allclose(other.positions, auto.positions, atol=1e-3)


@both_dimensions
@pytest.mark.parametrize("pose", ["ring", "doubled", "crushed"])
def test_pins_may_move_very_far(d, pose):
    vertices, elements, left, right = beam(d, 12)
    x, y = vertices[:, 0], vertices[:, 1]
    posed = vertices.copy()
    if pose == "ring":
        radius, angle = 12 / (2 * np.pi) + 0.5 - y, 2 * np.pi * x / 12.3
        posed[:, 0], posed[:, 1] = radius * np.sin(angle), -radius * np.cos(angle)
    else:
        posed[:, 0] *= 2 if pose == "doubled" else 0.05
    pins = np.append(left, right)
    result = solver.deform(vertices, elements, pins, posed[pins])
    assert_valid(result, vertices, elements, pins, posed[pins])


def test_an_end_rotated_by_180_degrees_twists_the_bar():
    vertices, elements, left, right = beam(3)
    pins = np.append(left, right)
    targets = np.vstack([vertices[left], vertices[right] * [1, -1, -1] + [0, 1, 1]])
    result = solver.deform(vertices, elements, pins, targets)
    assert_valid(result, vertices, elements, pins, targets)
    assert result.energy < 1.3


@both_methods
def test_a_volume_map_follows_a_boundary_twisted_by_180_degrees(method):
    vertices, tets = meshes.bar((12, 4, 4), (3, 1, 1))
    pins = np.flatnonzero(((vertices == 0) | (vertices == vertices.max(0))).any(1))
    rotations = Rotation.from_rotvec(np.outer(vertices[pins, 0] * np.pi / 3, [1, 0, 0]))
    targets = rotations.apply(vertices[pins] - 0.5)
    result = solver.map_volume(vertices, tets, pins, targets, method=method)
    assert_valid(result, vertices, tets, pins, targets)


def test_a_volume_map_of_an_affine_boundary_is_affine():
    vertices, tets = meshes.bar((4, 4, 4), (1, 1, 1))
    pins = np.flatnonzero(np.isin(vertices, [0, 1]).any(1))
    moved = vertices @ [[2, 0.3, 0], [0, 1, 0.2], [0, 0, 0.5]]
    assert np.allclose(solver.map_volume(vertices, tets, pins, moved[pins]).positions, moved)


@both_methods
@both_dimensions
def test_pins_that_force_a_flip_give_a_status_and_the_element(method, d):
    vertices, elements, _, _ = beam(d)
    pins = elements[5]
    targets = vertices[pins[[1, 0, *range(2, d + 1)]]]
    result = solver.deform(vertices, elements, pins, targets, method=method)
    assert (result.status, result.energy) == ("infeasible", np.inf)
    assert 5 in result.flipped_elements
    flipped = np.flatnonzero(determinants(result.positions, elements) <= 0)
    assert np.array_equal(result.flipped_elements, flipped)
    assert np.array_equal(result.positions[pins], targets)


@both_dimensions
def test_stiff_elements_stretch_less(d):
    vertices, elements, left, right = beam(d)
    pins, stiff = np.append(left, right), vertices[elements].mean(1)[:, 0] < 2
    targets = vertices[pins] * [1.5, 1, 1][:d]
    result = solver.deform(vertices, elements, pins, targets, weights=np.where(stiff, 1000, 1))
    assert np.allclose(result.positions[vertices[:, 0] == 2, 0], 2, atol=0.02)


@both_methods
@both_dimensions
def test_a_deformer_follows_a_drag_with_warm_starts(method, d):
    vertices, elements, left, right = beam(d, 2)
    pins = np.append(left, right[0])
    deformer, targets = solver.Deformer(vertices, elements, pins, method=method), vertices[pins]
    for _ in range(4):
        targets[-1, 1] += 0.1
        result = deformer.update(targets)
        assert_valid(result, vertices, elements, pins, targets)
    assert result.energy == pytest.approx(solver.deform(vertices, elements, pins, targets).energy)
    assert deformer.update(targets).iterations <= 3


@both_dimensions
def test_timed_updates_never_flip_and_eventually_reach_the_targets(d):
    vertices, elements, left, right = beam(d)
    pins = np.append(left, right)
    rotation = Rotation.from_rotvec([0, 0, np.pi]).as_matrix()[:d, :d]
    targets = np.vstack([vertices[left], vertices[right] @ rotation + [4, 3, 0][:d]])
    deformer = solver.Deformer(vertices, elements, pins)
    first = deformer.update(targets, seconds=0)
    assert (first.status, first.flipped) == ("max_iterations", 0)
    for _ in range(300):
        result = deformer.update(targets, seconds=0)
        assert result.flipped == 0
        if result.status != "max_iterations":
            break
    assert_valid(result, vertices, elements, pins, targets)


def test_a_deformer_takes_new_constraint_values():
    vertices, elements, left, right = beam(3)
    matrix = np.zeros((1, len(vertices)))
    matrix[0, right] = 1 / len(right)
    constraints = solver.Constraints(matrix, matrix @ vertices)
    deformer = solver.Deformer(vertices, elements, left, constraints=constraints)
    result = deformer.update(vertices[left], [[3, 2, 1]])
    assert np.allclose(matrix @ result.positions, [[3, 2, 1]], rtol=0, atol=1e-11)
    assert (result.status, result.flipped) == ("converged", 0)


def test_triangles_in_space_are_refused():
    with pytest.raises(ValueError, match=r"shape \(m, 4\)"):
        solver.deform(*meshes.bump(), [0], [[0, 0, 0]])


@both_methods
@both_dimensions
def test_a_bent_beam_is_less_distorted_than_a_circular_arc(method, d):
    vertices, elements, left, right = beam(d, 8)
    arc, pins = vertices.copy(), np.append(left, right)
    angles, radii = vertices[:, 0] / 4, 4.5 - vertices[:, 1]
    arc[:, 0], arc[:, 1] = radii * np.sin(angles), 4.5 - radii * np.cos(angles)
    result = solver.deform(vertices, elements, pins, arc[pins], method=method)
    assert_valid(result, vertices, elements, pins, arc[pins])
    scored = maps.distortion(vertices, elements, result.positions, "dirichlet")
    assert result.energy == pytest.approx(scored)
    assert 1 < scored < maps.distortion(vertices, elements, arc, "dirichlet")


def test_a_volume_map_is_less_distorted_than_the_twist_that_moved_its_boundary():
    vertices, elements = meshes.bar((12, 4, 4))
    pins = np.flatnonzero(((vertices == 0) | (vertices == vertices.max(axis=0))).any(axis=1))
    twisted = Rotation.from_rotvec(vertices * [0.6, 0, 0]).apply(vertices)
    result = solver.map_volume(vertices, elements, pins, twisted[pins])
    scored = maps.distortion(vertices, elements, result.positions, "gradient")
    assert result.energy == pytest.approx(scored)
    assert 1 < scored < maps.distortion(vertices, elements, twisted, "gradient")


@pytest.mark.parametrize(
    ("name", "method"),
    [("pants", "admm"), *((name, "auto") for name in ("pants", "arm", "worm", "stuffedtoy"))],
)
def test_the_papers_deformations_reach_the_reference(name, method, score):
    mesh = shared.mesh(f"deform/{name}")
    result = solver.deform(mesh.vertices, mesh.elements, mesh.pins, mesh.targets, method=method)
    assert_valid(result, mesh.vertices, mesh.elements, mesh.pins, mesh.targets)
    scored = score.distortion(mesh.vertices, mesh.elements, result.positions, "dirichlet")
    assert scored <= 1.001 * shared.reference()["deform"][name]["dirichlet"]


def test_a_real_pose_reaches_the_reference(score):
    mesh = shared.mesh("volume/human")
    result = solver.map_volume(mesh.vertices, mesh.elements, mesh.pins, mesh.targets[2])
    scored = score.distortion(mesh.vertices, mesh.elements, result.positions, "gradient")
    assert scored <= 1.001 * shared.reference()["volume"]["human-2"]["gradient"]


def test_timed_updates_eventually_report_infeasible_pins():
    vertices, elements, _, _ = beam(2)
    pins = elements[5]
    targets = vertices[pins] * [1, -1]
    deformer = solver.Deformer(vertices, elements, pins)
    assert "infeasible" in [deformer.update(targets, seconds=0).status for _ in range(20)]
    assert deformer.update(vertices[pins]).energy == pytest.approx(1)
