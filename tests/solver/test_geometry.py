"""The shared geometric mechanisms, on cases that can be checked by hand or against SciPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flipfree.solver.geometry import groups, procrustes
from flipfree.solver.geometry.distortion import Metric, symmetric_dirichlet
from flipfree.solver.geometry.halfedges import BoundaryLoops, HalfEdges, genus, vertex_fans
from flipfree.solver.geometry.intersection import segments_cross
from flipfree.solver.geometry.measures import signed_areas, signed_measures, wound_vertices
from flipfree.solver.geometry.plane import as_real, phasors, polygon_areas
from flipfree.solver.geometry.rasterise import rasterise
from flipfree.solver.optimiser.elements.evaluation import evaluate
from flipfree.solver.optimiser.renumbering import renumbered_solid
from tests.support import meshes


def test_grouped_means_take_weights_and_rows_of_any_shape():
    labels, values = np.array([2, 0, 2]), np.array([[1.0, 10], [5, 50], [3, 30]])
    assert groups.means(labels, values, 3).tolist() == [[5, 50], [0, 0], [2, 20]]
    assert groups.means(labels, values, 3, np.array([3.0, 1, 1]))[2].tolist() == [1.5, 15]
    assert groups.sums(labels, values.reshape(3, 1, 2), 3)[2].tolist() == [[4, 40]]


@pytest.mark.parametrize("d", [2, 3])
def test_procrustes_recovers_each_groups_similarity(d):
    rng, labels = np.random.default_rng(0), np.arange(20) % 2
    axes = rng.normal(size=(2, 3)) * ([0, 0, 2] if d == 2 else 1)
    rotations, scales = Rotation.from_rotvec(axes).as_matrix()[:, :d, :d], np.array([0.5, 3])
    points = rng.normal(size=(20, d))
    targets = scales[labels, None] * np.einsum("kij,kj->ki", rotations[labels], points) + 7
    fit = procrustes.fit(points, targets, labels, 3, scaling=True)
    assert fit.rotations == pytest.approx(np.array([*rotations, np.eye(d)]), abs=1e-9)
    assert fit.scales == pytest.approx([0.5, 3, 1])
    assert fit.apply(points, labels) == pytest.approx(targets, abs=1e-9)


def test_procrustes_agrees_with_scipy_and_never_reflects():
    rng = np.random.default_rng(1)
    points, weights = rng.normal(size=(9, 3)), rng.uniform(1, 5, 9)
    points -= np.average(points, 0, weights)
    mirrored = points * [1, 2, -3]
    fit = procrustes.fit(points, mirrored, np.zeros(9, int), 1, weights)
    expected = Rotation.align_vectors(mirrored, points, weights)[0].as_matrix()
    assert fit.rotations[0] == pytest.approx(expected, abs=1e-9)


def test_two_points_in_space_get_the_smallest_rotation():
    points, targets = np.array([[0.0, 0, 0], [1, 0, 0]]), np.array([[0.0, 0, 0], [0, 1, 0]])
    fit = procrustes.fit(points, targets, np.zeros(2, int), 1)
    assert fit.rotations[0] == pytest.approx(np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]), abs=1e-4)


@pytest.mark.parametrize(("d", "expected"), [(2, (4.25 + 2) / 4), (3, (4.25 + 2 + 2) / 6)])
def test_distortion_of_an_element_stretched_twofold_along_one_axis(d, expected):
    rest, element = np.eye(d + 1, 3, -1) + 0.3 * np.eye(d + 1, 3, -2), np.arange(d + 1)[None]
    moved = Rotation.from_rotvec([1, 2, 3]).apply(rest * [2, 1, 1])
    before = Metric.of(rest[:, :d], element)
    assert symmetric_dirichlet(before, Metric.of(moved, element)) == pytest.approx(expected)
    assert symmetric_dirichlet(before, Metric.of(rest * [0, 1, 1], element)) == np.inf


@pytest.mark.parametrize("d", [2, 3])
def test_measured_distortion_is_the_energy_that_the_optimiser_lowers(d):
    rest, elements = meshes.grid(4, 3) if d == 2 else meshes.bar((3, 1, 1))
    renumbered, mesh = renumbered_solid(rest[:, :d], np.int32(elements), "symmetric_dirichlet")
    rest = rest[renumbered.vertices, :d]
    moved = rest * 1.2 + np.random.default_rng(2).uniform(-0.02, 0.02, rest.shape) * rest.max()
    measured = symmetric_dirichlet(Metric.of(rest, mesh.elements), Metric.of(moved, mesh.elements))
    assert d * mesh.weights[: mesh.m] * measured == pytest.approx(
        evaluate(mesh, moved, True).energy
    )


def test_signed_areas_and_volumes():
    corners = np.vstack([np.zeros(3), np.diag([2.0, 3, 4])])
    assert signed_measures(corners[:, :2], np.array([[0, 1, 2], [0, 2, 1]])).tolist() == [3, -3]
    assert signed_measures(corners, np.array([[0, 2, 1, 3]])) == pytest.approx(-4)
    square = np.array([0, 1, 1 + 1j, 1j])
    polygons = np.append(1e8 + square / 8, 2 * square[::-1])
    assert polygon_areas(polygons, np.array([0, 4, 8])).tolist() == [1 / 64, -4]


def test_a_collapsed_triangle_has_an_area_of_exactly_zero():
    points = np.random.default_rng(3).normal(size=(1001, 2))
    faces = np.column_stack([np.arange(1000), np.full((1000, 2), 1000)])
    assert not signed_areas(points, faces).any()


def test_segments_that_only_touch_do_not_cross():
    starts = np.array([1 - 1j, 1, 3 - 1j])
    crossing = segments_cross(np.zeros(3, complex), np.full(3, 2 + 0j), starts, starts + 2j)
    assert crossing.tolist() == [True, False, False]


@pytest.mark.parametrize("windings", [1, 2])
@pytest.mark.parametrize("n", [5, 7, 1001])
def test_a_vertex_is_wound_if_its_one_ring_goes_round_twice(windings, n):
    uv = as_real(np.append(phasors(windings * 2 * np.pi * np.arange(n) / n), 0))
    faces = np.array([np.roll([n, k, (k + 1) % n], k) for k in range(n)])
    assert (signed_areas(uv, faces) > 0).all()
    wound = wound_vertices(uv, faces, np.arange(n + 1) == n)
    assert wound.tolist() == [False] * n + [windings == 2]


def test_an_annulus_has_two_boundary_loops_and_no_handle():
    # Triangle 0 1 2 is the hole in triangle 3 4 5.
    faces = np.array([[0, 3, 4], [0, 4, 1], [1, 4, 5], [1, 5, 2], [2, 5, 3], [2, 3, 0]])
    halfedges = HalfEdges.of(faces, 6)
    paired = np.flatnonzero(halfedges.twins >= 0)
    assert len(paired) == 12 and halfedges.repeated == -1
    assert (halfedges.tails[halfedges.twins[paired]] == halfedges.heads[paired]).all()
    tails, heads = halfedges.boundary()
    loops = BoundaryLoops.of(tails, heads)
    assert tails[loops.order].tolist() == [0, 2, 1, 3, 4, 5]
    assert (loops.labels == (tails >= 3)).all()
    assert genus(6, 6, 6, 2) == 0
    assert genus(9, 18, 0, 0) == 1  # a torus of 3 by 3 quads


def test_half_edges_show_where_a_mesh_is_not_manifold():
    assert HalfEdges.of(np.array([[2, 0, 1], [0, 1, 3]]), 4).repeated == 1
    bow_tie = HalfEdges.of(np.array([[0, 1, 2], [0, 3, 4]]), 5)
    assert vertex_fans(bow_tie.twins, groups.cyclic_next(np.array([0, 3, 6])))[0] == 6


@pytest.mark.parametrize("side", [7, 49, 1e6])
def test_a_rasterised_square_has_no_gap_though_its_diagonal_runs_through_pixel_centres(side):
    corners = np.array([[-1, -1, 0], [side, -1, 0], [side, side, 0], [-1, side, 0.0]])
    covered = rasterise(corners[[[0, 1, 2], [0, 2, 3]]], 64)
    assert len(covered.pixels) == min(side, 64) ** 2


def test_a_pixel_shows_the_nearest_finite_triangle_at_its_centre():
    flat = np.array([[-9, -9, 0], [40, -9, 0], [-9, 40, 0.0]])
    tilted = np.column_stack([flat[:, :2], flat[:, 0] - 3])
    corners = np.array([np.add(flat, [np.nan, 0, 99]), tilted, flat[::-1]])
    pixels, triangles, weights = rasterise(corners, 8)
    centres = np.column_stack([pixels % 8, pixels // 8]) + 0.5
    assert len(pixels) == 64 and (triangles == np.where(centres[:, 0] > 3, 1, 2)).all()
    assert np.einsum("pk,pkd->pd", weights, corners[triangles, :, :2]) == pytest.approx(centres)
