"""`solver.parameterize`, on surfaces whose answer is known."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.transform import Rotation

from flipfree import solver
from flipfree.solver.runtime import memory, threads
from tests.support import maps, meshes, shared
from tests.support.solids import joined

both_methods = pytest.mark.parametrize("method", ["auto", "admm"])
both_energies = pytest.mark.parametrize("energy", ["symmetric_gradient", "symmetric_dirichlet"])


def edge_lengths(points, faces):
    return np.linalg.norm(points[faces] - points[np.roll(faces, 1, axis=1)], axis=2)


def winding_numbers(uv, faces):
    """The map's angle sum at each vertex, over 2π."""
    corners = uv.view(complex)[faces, 0]
    ahead, behind = (np.roll(corners, k, axis=1) - corners for k in (-1, 1))
    return np.bincount(faces.ravel(), np.angle(behind / ahead).ravel()) / (2 * np.pi)


@both_methods
@both_energies
@pytest.mark.parametrize("cells", [1, 8, 40])
def test_a_developable_surface_keeps_its_lengths(method, energy, cells):
    vertices, faces = meshes.half_pipe(cells + 1, cells)
    result = solver.parameterize(vertices, faces, energy=energy, method=method)
    assert (result.status, result.flipped) == ("converged", 0)
    assert np.allclose(
        edge_lengths(result.positions, faces), edge_lengths(vertices, faces), rtol=5e-3
    )


@both_methods
@pytest.mark.parametrize("size", [1e-5, 1e5])
def test_position_scale_and_vertex_order_do_not_matter(method, size):
    vertices, faces = meshes.bump(24)
    order = np.random.default_rng(0).permutation(len(vertices))
    moved = size * (Rotation.from_rotvec([1, 2, 3]).apply(vertices[order]) + 100)
    renumbered = np.argsort(order)[faces]
    plain = solver.parameterize(vertices, faces, method=method)
    other = solver.parameterize(moved, renumbered, method=method)
    assert other.energy == pytest.approx(plain.energy, rel=1e-6)
    assert np.allclose(
        edge_lengths(other.positions, renumbered) / size, edge_lengths(plain.positions, faces), 1e-3
    )


def test_the_thread_count_does_not_change_a_single_bit():
    maps = []
    for count in 1, 3, 0:
        threads.set_thread_count(count)
        maps.append(solver.parameterize(*meshes.bump(110)).positions)
    assert np.array_equal(maps[0], maps[1])
    assert np.array_equal(maps[0], maps[2])


def test_pieces_solved_together_come_out_as_they_do_alone():
    small, large = meshes.bump(4), meshes.bump(30, height=1.0)
    vertices, faces = joined(*[small] * 300, (large[0] * 50, large[1]))
    together = edge_lengths(solver.parameterize(vertices, faces).positions, faces)
    alone = [edge_lengths(solver.parameterize(*each).positions, each[1]) for each in (small, large)]
    assert np.allclose(together, np.vstack([alone[0]] * 300 + [alone[1] * 50]), rtol=1e-2)


def test_a_plate_with_a_slot_longer_than_its_outer_boundary_is_undistorted():
    vertices, faces = meshes.grid(20, 20)
    x, y = (vertices[faces].mean(1)[:, :2] * 20).astype(int).T
    slot = (y > 1) & (y < 18) & (x > 1) & (x < 17) & ((x % 2 == 0) | (y == 2))
    assert solver.parameterize(vertices, faces[~slot]).energy == pytest.approx(1, abs=1e-6)


@both_methods
def test_a_non_manifold_vertex_is_accepted(method):
    vertices, faces = meshes.half_pipe(4, 4)
    vertices, faces = joined((vertices, faces), (vertices - vertices[0] + vertices[24], faces))
    faces[faces == 25] = 24
    assert solver.parameterize(vertices, faces, method=method).energy == pytest.approx(1, abs=1e-4)


@both_energies
@pytest.mark.parametrize("length", [100, 120, 200, 280])
def test_a_limb_too_long_for_tuttes_map_unwraps(energy, length):
    planar, faces = meshes.grid(6, length, (2 * np.pi, length))
    vertices = np.column_stack([np.cos(planar[:, 0]), np.sin(planar[:, 0]), planar[:, 1]])
    faces = np.where(faces % 7 == 6, faces - 6, faces)  # a tube,
    faces = np.vstack([faces, [(0, k + 1, k) for k in range(1, 5)]])  # closed at one end
    result = solver.parameterize(vertices, faces, energy=energy)
    assert (result.status, result.flipped) == ("converged", 0)
    assert winding_numbers(result.positions, faces).max() == pytest.approx(1)


def test_small_holes_in_a_crumpled_sheet_leave_no_vertex_wound():
    rng = np.random.default_rng(0)
    vertices, faces = meshes.grid(60, 60)
    vertices[:, 2] = rng.normal(0, 0.012, len(vertices))
    x, y = (vertices[faces].mean(1)[:, :2] * 60).astype(int).T
    faces = faces[(x % 3 != 1) | (y % 3 != 1)]
    result = solver.parameterize(vertices, faces)
    inner = np.bincount(faces.ravel()) == 6
    assert (result.status, result.flipped) == ("converged", 0)
    assert inner.any()
    assert np.allclose(winding_numbers(result.positions, faces)[inner], 1)


def test_a_start_with_a_wound_vertex_is_replaced():
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    boundary = np.column_stack([np.cos(angles), np.sin(angles), 0.6 * np.sin(6 * angles)])
    faces = np.column_stack([np.arange(24), np.roll(np.arange(24), -1), np.full(24, 24)])
    double_cover = np.vstack([np.column_stack([np.cos(2 * angles), np.sin(2 * angles)]), [0, 0]])
    result = solver.parameterize(np.vstack([boundary, [0, 0, 0]]), faces, start=double_cover)
    assert winding_numbers(double_cover, faces)[24] == pytest.approx(2)
    assert (winding_numbers(result.positions, faces)[24], result.flipped) == (pytest.approx(1), 0)


@pytest.mark.parametrize("kind", ["noise", "point", "mirror"])
def test_a_tangled_start_reaches_the_same_minimum(kind):
    vertices, faces = meshes.bump()
    noise = np.random.default_rng(0).random((len(vertices), 2))
    start = {"noise": noise, "point": 0 * noise, "mirror": vertices[:, :2] * [-1, 1]}[kind]
    result = solver.parameterize(vertices, faces, start=start)
    assert (result.status, result.flipped) == ("converged", 0)
    assert result.energy == pytest.approx(solver.parameterize(vertices, faces).energy, rel=1e-5)


def test_degenerate_faces_do_not_disturb_the_rest():
    vertices, faces = meshes.grid(6, 6)
    vertices[24] = vertices[25]
    uv = solver.parameterize(vertices, faces).positions
    assert np.allclose(edge_lengths(uv, faces), edge_lengths(vertices, faces), atol=1e-4)


@both_methods
def test_pins_and_both_forms_of_constraint_are_met(method):
    vertices, faces = meshes.bump(8)
    n, pins, targets = len(vertices), [0, 8], [[0, 0], [1.2, 0]]
    middle = np.zeros((2, n))
    middle[:, [72, 80]] = 0.5  # twice, as redundant rows are allowed
    horizontal = sparse.coo_array((np.ones(7), (range(7), 2 * np.arange(1, 8) + 1)), (7, 2 * n))
    for matrix, values in (middle, [[0.6, 1.3]] * 2), (horizontal, np.zeros(7)):
        constraints = solver.Constraints(matrix, values)
        result = solver.parameterize(
            vertices, faces, pins, targets, constraints=constraints, method=method
        )
        assert (result.status, result.flipped) == ("converged", 0)
        assert np.array_equal(result.positions[pins], targets)
        found = matrix @ (result.positions if matrix is middle else result.positions.ravel())
        assert np.allclose(found, values, rtol=0, atol=1e-12)


def test_a_constraint_can_couple_two_pieces():
    vertices, faces = joined(meshes.grid(2, 2), meshes.grid(2, 2))
    coupling = np.zeros((2, 18))
    coupling[0, [2, 9]] = coupling[1, [8, 15]] = 1, -1
    result = solver.parameterize(
        vertices, faces, constraints=solver.Constraints(coupling, np.zeros((2, 2)))
    )
    assert np.allclose(coupling @ result.positions, 0, atol=1e-12)
    assert result.energy == pytest.approx(1, abs=1e-6)


@both_methods
def test_inconsistent_constraints_are_named(method):
    matrix = np.zeros((3, 81))
    matrix[0, 40] = matrix[1, [0, 1]] = matrix[2, 1] = 1
    constraints = solver.Constraints(matrix, [[0.5, 0.5], [1, 0], [0.1, 0]])
    with pytest.raises(solver.ConstraintConflict, match="inconsistent") as caught:
        solver.parameterize(*meshes.grid(), [0], [[0, 0]], constraints=constraints, method=method)
    assert list(caught.value.rows) == [1, 2]


def test_fit_scale_and_density_set_the_size():
    vertices, faces = meshes.grid()
    fitted = solver.parameterize(vertices, faces, [0, 8], [[0, 0], [0, 0.01]], fit_scale=True)
    dense = solver.parameterize(vertices, faces, density=3.0)
    assert np.allclose(
        edge_lengths(fitted.positions, faces), 0.01 * edge_lengths(vertices, faces), rtol=1e-4
    )
    assert np.allclose(
        edge_lengths(dense.positions, faces), 3 * edge_lengths(vertices, faces), rtol=1e-4
    )


@both_methods
def test_a_solve_can_be_cancelled_or_accepted(method):
    with pytest.raises(solver.Cancelled):
        solver.parameterize(
            *meshes.bump(30), method=method, progress=solver.Progress(cancelled=True)
        )
    early = solver.parameterize(
        *meshes.bump(30), method=method, progress=solver.Progress(accepted=True)
    )
    assert (early.status, early.flipped) == ("stopped", 0)


GRID = meshes.grid(2, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(zip(("vertices", "faces"), meshes.sphere(), strict=True)), "is closed"),
        ({"vertices": meshes.torus()[0], "faces": meshes.torus()[1][1:]}, "has a handle"),
        ({"faces": np.vstack([GRID[1][0, ::-1], GRID[1][1:]])}, "opposite winding"),
        ({"vertices": GRID[0] * [1, np.nan, 1]}, "finite"),
        ({"faces": GRID[1] + 1}, "refer to vertex 9"),
        ({"faces": GRID[1] * 0.5}, "integer"),
        ({"faces": GRID[1][:0]}, "m > 0"),
        ({"faces": [[0, 1, 1]]}, "repeats a vertex"),
        ({"pins": [0]}, "need targets"),
        ({"pins": [0], "targets": [[0, 0, 0]]}, "shape"),
        ({"pins": [3, 3], "targets": [[0, 0], [1, 0]]}, "vertex 3 has two different targets"),
        ({"start": "round"}, "'tutte'"),
        ({"energy": "arap"}, "'symmetric_gradient'"),
        ({"method": "slim"}, "'admm'"),
        ({"weights": -1}, "positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        solver.parameterize(**{"vertices": GRID[0], "faces": GRID[1]} | arguments)


def test_a_mesh_too_large_for_memory_is_refused_before_it_is_read():
    faces = np.broadcast_to(GRID[1][0], (memory.installed() // 1000, 3))
    with pytest.raises(ValueError, match="GB of memory"):
        solver.parameterize(GRID[0], faces)


@pytest.mark.parametrize("energy", ["gradient", "dirichlet"])
def test_a_large_spherical_cap_reaches_the_least_distortion(energy):
    vertices, faces = meshes.cap(rings=45)
    result = solver.parameterize(vertices, faces, energy=f"symmetric_{energy}")
    assert result.energy == pytest.approx(
        maps.distortion(vertices, faces, result.positions, energy)
    )
    best = maps.least_of_azimuthal_maps(vertices, faces, energy)
    assert 0.995 * best < result.energy < best
    assert maps.wound(faces, result.positions) == 0


@pytest.mark.parametrize("energy", ["gradient", "dirichlet"])
@pytest.mark.parametrize("name", ["goathead", "tooth", "deer", "cactus", "falconstatue"])
def test_real_meshes_reach_the_reference(name, energy, score):
    mesh = shared.mesh(f"uv/{name}")
    result = solver.parameterize(mesh.vertices, mesh.elements, energy=f"symmetric_{energy}")
    scored = score.distortion(mesh.vertices, mesh.elements, result.positions, energy)
    assert result.energy == pytest.approx(scored)
    assert scored <= shared.reference()["uv"][name][energy] * (1.01 if name == "deer" else 1.001)
    assert score.wound(mesh.elements, result.positions) == 0
