"""The memo, the stages of an unwrap, and the steps that they call. No seam is automatic."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Progress, Surface, UVSettings, relax, unwrap
from flipfree.solver.uv.guides.axis_aligned import aligning_rotations
from flipfree.solver.uv.guides.edges import MarkedEdges
from flipfree.solver.uv.islands.charts import Charts
from flipfree.solver.uv.islands.errors import ForcedFlips
from flipfree.solver.uv.memo import UnwrapMemo
from flipfree.solver.uv.option import Stage
from flipfree.solver.uv.repair.rounding import repair_rounding
from flipfree.solver.uv.stages.advice import advise
from flipfree.solver.uv.stages.flatten import flatten
from flipfree.solver.uv.stages.prepare import prepare
from flipfree.solver.uv.stages.seams import choose_seams
from tests.support import guides, judge, meshes, surfaces

HILL = surfaces.of(meshes.bump(4))


def test_the_memo_of_one_shape_is_not_used_for_another():
    other, memo = surfaces.of(meshes.bump(4, height=0.1)), UnwrapMemo()
    unwrap(HILL, memo=memo)
    assert (unwrap(other, memo=memo).uvs == unwrap(other).uvs).all()


@pytest.mark.parametrize("is_accepted", [False, True])
def test_the_memo_keeps_no_stage_that_was_stopped_early(is_accepted):
    memo, progress = UnwrapMemo(), Progress()
    progress.accepted = is_accepted
    memo.for_run(HILL, UVSettings(), progress)(Stage.FLATTEN, lambda: "first")
    found = memo.for_run(HILL, UVSettings(), Progress())(Stage.FLATTEN, lambda: "second")
    assert found == ("second" if is_accepted else "first")


def test_mirror_offsets_turn_with_the_model():
    points, faces = meshes.bump(4)
    half = Surface.from_faces(points, faces, mirror_offsets=points * [0, -2, 0])
    turned = prepare(half, UVSettings(up="y")).problem.charts.surface
    assert np.allclose(turned.positions + turned.mirror_offsets, turned.positions * [1, 1, -1])


@pytest.mark.parametrize(("pins", "sign"), [([0, 4], 1), ([0, 4, 24], -1)])
def test_it_takes_three_pins_to_keep_an_island_mirrored(pins, sign):
    points, faces = meshes.bump(4)
    surface = guides.surface(points, faces, uv=[1, 0] + points[:, :2] * [-1, 1], pins=pins)
    assert (sign * judge.areas(surface, unwrap(surface).uvs) > 0).all()


def test_an_island_with_one_pin_is_not_moved_to_stay_in_its_tile():
    points, faces = meshes.grid(4, 4, (1.3, 1))
    uv = 0.02 + 0.96 * points[:, :2] / [1.3, 1]
    surface = guides.surface(points, faces, uv=uv, pins=[6])
    result = relax(surface)
    assert (result.uvs[surface.pinned] == surface.uvs[surface.pinned]).all()
    assert not any("Scaled" in each for each in result.warnings)
    assert result.dirichlet == pytest.approx(1, abs=1e-4)


def test_a_solve_that_did_not_converge_is_reported():
    prepared = prepare(HILL, UVSettings())
    flat = flatten(prepared, choose_seams(prepared, Progress()), Progress())
    assert advise(prepared, flat, Progress()) == []
    (note,) = advise(prepared, replace(flat, converged=False), Progress())
    assert "did not converge" in note


def test_flips_that_pins_force_are_refused_before_anything_is_laid_out():
    points, faces = meshes.grid(2, 2)
    surface = guides.surface(points, faces, uv=points[:, :2], pins=range(9))
    prepared = prepare(surfaces.with_pins(surface, {4: (1.5, 0.5)}), UVSettings())
    with pytest.raises(ForcedFlips):
        flatten(prepared, choose_seams(prepared, Progress()), Progress())


def test_a_pin_whose_uv_is_not_finite_is_ignored():
    assert (unwrap(surfaces.with_pins(HILL, {6: (np.nan, 0.5)})).uvs == unwrap(HILL).uvs).all()


def test_a_pinned_copy_is_not_stacked_on_its_original():
    pinned = surfaces.with_pins(HILL, {0: (0.1, 0.1), 4: (0.4, 0.1)})
    for surface in Surface.joined([HILL, pinned]), Surface.joined([pinned, HILL]):
        result = unwrap(surface, UVSettings(stacks="find"))
        assert not result.stacked
        assert (result.uvs[surface.pinned] == surface.uvs[surface.pinned]).all()


def test_islands_with_one_pin_each_grow_until_they_meet():
    square = surfaces.of(meshes.grid(2, 2))
    surface = Surface.joined([surfaces.with_pins(square, {4: (u, 0.5)}) for u in (0.4, 0.6)])
    left, right = np.split(unwrap(surface, UVSettings(margin=0.01)).uvs[:, 0], 2)
    assert right.min() - left.max() == pytest.approx(0.02, abs=0.001)


@pytest.mark.parametrize(("kind", "path"), [("horizontal", [0, 1, 2]), ("vertical", [0, 3, 6])])
def test_a_marked_edge_is_aligned_by_the_least_rotation(kind, path):
    points, faces = meshes.grid(2, 2)
    charts = Charts.at_seams(guides.surface(points, faces, **{kind: [path]}))
    tilted = charts.vertices[:, :2] @ [1, 1j] * np.exp(0.3j)
    _, rotations = aligning_rotations(charts, MarkedEdges.of(charts), tilted)
    assert np.angle(rotations) == pytest.approx([-0.3])


def test_a_mirrored_face_that_rounding_turned_over_is_repaired():
    surface = Surface.from_faces([[0, 0, 0], [1, 0, 0], [0.5, 0.1, 0]], [[0, 1, 2]])
    uvs = np.float32([[0.25, 0.5], [0.75, 0.5], [0.5, 0.5 + 1e-7]])
    assert judge.areas(surface, repair_rounding(surface, uvs, mirrored=np.ones(1, bool))) < 0
