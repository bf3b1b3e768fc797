"""Overlap prevention, checked by triangle intersection tests after rounding to float32."""

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver.geometry.intersection import overlapping_triangles
from flipfree.solver.optimiser.monitor import Monitor
from flipfree.solver.optimiser.newton.descent import Newton
from flipfree.solver.optimiser.problem import Problem
from flipfree.solver.optimiser.renumbering import RenumberedProblem
from flipfree.solver.uv.flatten.patch import Patch
from flipfree.solver.uv.overlap.barrier import Barrier
from flipfree.solver.uv.overlap.ccd import times_of_impact
from flipfree.solver.uv.overlap.hierarchy import BoundaryHierarchy
from flipfree.solver.uv.overlap.outline import Outline
from flipfree.solver.uv.overlap.prevention import prevent_overlap
from flipfree.solver.uv.solving import problem as uv_problem
from tests.support import maps, meshes, solids, surfaces
from tests.support.overlaps import perforated_ramp, ramp, sleeve, slit, with_holes, without


def joined_with_offsets(parts):
    """One mesh of all the parts, and the first vertex of each."""
    return *solids.joined(*parts), np.cumsum([0] + [len(vertices) for vertices, _ in parts])


def is_injective(faces, uv, islands=None):
    """No flip and no overlap, once stored in a corner of the UV square."""
    stored = (0.7 + 0.25 * (uv - uv.min(0)) / np.ptp(uv, axis=0).max()).astype(np.float32)
    corners = stored[faces].astype(float)
    islands = np.zeros(len(faces), int) if islands is None else islands
    flip_free = (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0).all()
    return flip_free and not overlapping_triangles(corners, islands)[0].any()


def before_and_after(vertices, faces, pins=None, targets=None, **arguments):
    before = solver.parameterize(vertices, faces, pins, targets, **arguments)
    return before, prevent_overlap(vertices, faces, before.positions, pins, targets, **arguments)


@pytest.mark.parametrize("energy", ["symmetric_gradient", "symmetric_dirichlet"])
@pytest.mark.parametrize(
    "shape",
    [ramp, lambda: ramp(rise=0), perforated_ramp, lambda: slit(*meshes.bump(16, 0.15), 16, 3, 13)],
    ids=["three turns", "planar turns", "with holes", "within a hole"],
)
def test_overlaps_are_removed_with_little_more_distortion(shape, energy):
    vertices, faces = shape()
    before, after = before_and_after(vertices, faces, energy=energy)
    assert not is_injective(faces, before.positions)
    assert is_injective(faces, after.positions)
    assert maps.crossings(faces, after.positions.astype(np.float32)) == 0
    assert after.status == solver.Status.CONVERGED
    assert before.energy - 1e-6 < after.energy < 1.02 * before.energy


@pytest.mark.parametrize("energy", ["symmetric_gradient", "symmetric_dirichlet"])
def test_holes_that_turn_inside_out_are_turned_back(energy):
    parts = sleeve(10, 24, 60, 1), with_holes(*sleeve(6, 40, 50, 1), 12, 0.2), ramp(1.5, 40, 2)
    vertices, faces, offsets = joined_with_offsets(parts)
    islands = np.searchsorted(offsets, faces[:, 0], side="right")
    before, after = before_and_after(vertices, faces, energy=energy)
    assert not any(is_injective(faces[islands == k], before.positions) for k in (2, 3))
    assert is_injective(faces, after.positions, islands)
    assert after.status == solver.Status.CONVERGED


def test_a_saddle_that_is_slit_to_its_middle_loses_its_boundary_crossings():
    vertices, faces = meshes.grid(24, 24)
    vertices[:, 2] = 1.5 * (vertices[:, 0] - 0.5) * (vertices[:, 1] - 0.5)
    vertices, faces = slit(vertices, faces, 24, -1, 12)
    before, after = before_and_after(vertices, faces)
    assert maps.crossings(faces, before.positions) > 0
    assert maps.crossings(faces, after.positions.astype(np.float32)) == 0
    assert is_injective(faces, after.positions)
    assert after.energy < 1.02 * before.energy


def test_of_many_islands_only_those_that_overlap_move():
    turns = np.random.default_rng(0).choice([0.6, 1.2, 1.7], 120)
    vertices, faces, offsets = joined_with_offsets([ramp(t, 20, 1) for t in turns])
    before, after = before_and_after(vertices, faces)
    moved = np.logical_or.reduceat((before.positions != after.positions).any(1), offsets[:-1])
    np.testing.assert_array_equal(moved, turns > 1)
    assert is_injective(faces, after.positions, np.repeat(np.arange(120), 40))
    shifts = np.add.reduceat(after.positions - before.positions, offsets[:-1]) / 42
    assert np.abs(shifts).max() < 1e-6


def test_a_long_slot_stays_a_hole():
    vertices, faces = slit(*meshes.grid(16, 16), 16, 1, 15)
    x, y = np.floor(16 * vertices[faces].mean(1)[:, :2]).T
    vertices, faces = without(vertices, faces, (x % 4 == 3) & (x < 13) & (y > 0) & (y < 15))
    start = vertices[:, :2].copy()
    start[np.isclose(start[:, 1], 0.5) & (np.arange(len(start)) >= len(start) - 13), 1] -= 0.02
    after = prevent_overlap(vertices, faces, start)
    assert not is_injective(faces, start)
    assert is_injective(faces, after.positions)
    assert after.energy < 1.02


@pytest.mark.parametrize("size", [1.0, 0.01])
def test_pins_are_met(size):
    vertices, faces = ramp(1.5, 60)
    pins = np.array([0, 4, 152])
    targets = size * vertices[pins, :2] + 3
    before, after = before_and_after(vertices, faces, pins, targets, fit_scale=size != 1)
    assert not is_injective(faces, before.positions)
    assert is_injective(faces, after.positions)
    np.testing.assert_array_equal(after.positions[pins], targets)
    assert after.energy < 1.02


@pytest.mark.parametrize("tied", [False, True])
def test_constraints_are_met(tied):
    vertices, faces, offsets = joined_with_offsets([ramp(1.5, 60), meshes.bump(4)])
    matrix = np.zeros((4, len(vertices), 2))
    matrix[:, 0, 1] = -1
    matrix[range(4), [1, 2, 4, offsets[1] if tied else 3], 1] = 1
    constraints = solver.Constraints(matrix.reshape(4, -1), np.zeros(4))
    before, after = before_and_after(vertices, faces, constraints=constraints)
    assert not is_injective(faces, before.positions, faces[:, 0] >= offsets[1])
    assert is_injective(faces, after.positions, faces[:, 0] >= offsets[1])
    np.testing.assert_allclose(constraints.matrix @ after.positions.ravel(), 0, atol=1e-10)


def test_pins_that_force_an_overlap_are_reported_and_spoil_no_other_island():
    vertices, faces, offsets = joined_with_offsets([ramp(1.3, 40, 2), ramp(1.3, 40, 2)])
    pins = np.arange(0, offsets[1], 2)
    before, after = before_and_after(vertices, faces, pins, vertices[pins, :2])
    assert after.status == solver.Status.INFEASIBLE
    np.testing.assert_array_equal(after.positions[: offsets[1]], before.positions[: offsets[1]])
    assert is_injective(faces[len(faces) // 2 :], after.positions)


def test_degenerate_triangles_on_the_boundary_do_no_harm():
    vertices, faces = ramp(1.5, 60)
    vertices[50:55] = vertices[55:60]
    vertices[100] = vertices[101]
    before, after = before_and_after(vertices, faces)
    islands = np.zeros(len(faces), int)
    assert overlapping_triangles(before.positions[faces], islands)[0].any()
    assert (after.status, after.flipped) == (solver.Status.CONVERGED, 0)
    assert not overlapping_triangles(after.positions[faces], islands)[0].any()
    assert after.energy < 1.02


def nearly_closed_slit(gap):
    """The problem, boundary hierarchy and map of a planar sheet with a slit `gap` wide."""
    vertices, faces = slit(*meshes.grid(8, 8), 8, 3, 5)
    renumbered = RenumberedProblem(
        len(vertices), faces.astype(np.int32), "symmetric_gradient", None, None
    )
    patch = Patch.of(renumbered, vertices, None, None, None)
    vertices[-1, 1] += gap
    uv = vertices[renumbered.vertices, :2].copy()
    return Problem.free(patch.mesh, False), BoundaryHierarchy.of(patch, uv), uv


@pytest.mark.parametrize("gap", [1e-2, 1e-6])
def test_the_barrier_s_gradient_is_that_of_its_energy(gap):
    problem, hierarchy, uv = nearly_closed_slit(gap)
    barrier = Barrier(problem, hierarchy, 1.0)
    step = 1e-4 * gap * np.random.default_rng(0).normal(size=uv.shape)
    difference = barrier.evaluate(uv + step)[0] - barrier.evaluate(uv - step)[0]
    assert difference[0] != 0
    assert difference[0] == pytest.approx(2 * (barrier.evaluate(uv)[1] * step).sum(), rel=1e-4)


@pytest.mark.filterwarnings("error")
def test_the_barrier_is_infinite_where_the_boundary_touches_itself():
    problem, hierarchy, uv = nearly_closed_slit(1e-2)
    energy, gradient = Barrier(problem, hierarchy, 1.0).evaluate(nearly_closed_slit(0)[2])
    assert energy.tolist() == [np.inf] and np.isfinite(gradient).all()
    assert np.isfinite(Barrier(problem, hierarchy, 1.0).evaluate(uv)[0]).all()


def test_a_nearly_closed_gap_opens_in_a_few_steps():
    problem, hierarchy, uv = nearly_closed_slit(1e-9)
    opened = Newton(problem, Monitor(), Barrier(problem, hierarchy, 1e-3)).minimise(uv, max_steps=3)
    assert hierarchy.outline.overlapping(uv, 1).all()
    assert not hierarchy.outline.overlapping(opened, 1).any()


def test_accepting_keeps_the_given_map_and_cancelling_raises():
    vertices, faces = ramp()
    uv = solver.parameterize(vertices, faces).positions
    accepted = prevent_overlap(vertices, faces, uv, progress=solver.Progress(accepted=True))
    assert accepted.status == solver.Status.STOPPED
    np.testing.assert_array_equal(accepted.positions, uv)
    with pytest.raises(solver.Cancelled):
        prevent_overlap(vertices, faces, uv, progress=solver.Progress(cancelled=True))


@pytest.mark.parametrize(
    ("x", "drop", "expected"),
    [(0, 4, 0.25), (1, 4, 0.25), (-5, 4, 1), (0, 0.9, 1)],
    ids=["through the middle", "through an end", "past an end", "stopping short"],
)
def test_the_time_of_impact_of_a_vertex_on_an_edge(x, drop, expected):
    """Vertex 3 drops from a height of 1 towards the edge between (-1, 0) and (1, 0)."""
    positions = np.array([[-1.0, 0], [0, -1], [1, 0], [x, 1], [9, 9], [-9, 9]])
    outline = Outline.of(np.array([[0, 1, 2], [3, 4, 5]]), np.zeros(6, int))
    motion = np.zeros((6, 2))
    motion[3, 1] = -drop
    assert times_of_impact(outline, positions, motion).min(initial=1) == pytest.approx(expected)


def test_a_slow_descent_is_abandoned_only_for_the_islands_that_overlap(monkeypatch):
    monkeypatch.setattr(uv_problem, "_MIN_ABANDONED_TRIANGLES", 0)
    monkeypatch.setattr(uv_problem, "_STEPS_BEFORE_ABANDONING", 1)
    hill, settings = meshes.bump(16, 1.5), solver.UVSettings(cuts="none")
    vertices, faces = solids.joined(hill, ramp())
    result = solver.unwrap(surfaces.of((vertices, faces)), settings)
    corners = np.arange(faces.size).reshape(-1, 3)
    assert not result.warnings and is_injective(corners, result.uvs)
    on_hill = surfaces.of(hill, uvs=result.uvs[: hill[1].size])
    alone = surfaces.of(hill, uvs=solver.unwrap(surfaces.of(hill), settings).uvs)
    distortions = [solver.measure(each).mean_distortion for each in (on_hill, alone)]
    assert distortions[0] == pytest.approx(distortions[1], rel=1e-4)


def test_an_island_that_has_converged_takes_no_part_in_the_further_steps(monkeypatch):
    sizes, factor = [], Newton.factor

    def counted(newton, positions):
        sizes.append(newton.problem.mesh.m)
        factor(newton, positions)

    monkeypatch.setattr(Newton, "factor", counted)
    points, faces = solids.joined(meshes.grid(50, 50), slit(*meshes.grid(8, 8), 8, 3, 5))
    renumbered = RenumberedProblem(len(points), np.int32(faces), "symmetric_gradient", None, None)
    patch = Patch.of(renumbered, points, None, None, None)
    points[-1, 1] += 1e-9
    problem, uv = Problem.free(patch.mesh, False), points[renumbered.vertices, :2].copy()
    hierarchy = BoundaryHierarchy.of(patch, uv).finest
    opened = Newton(problem, Monitor(), Barrier(problem, hierarchy, 1e-3)).minimise(uv)
    assert sizes[0] == len(faces) and set(sizes[1:]) == {128}
    assert not hierarchy.outline.overlapping(opened, 2).any()
