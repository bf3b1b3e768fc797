"""`measure`: the statistics of existing UVs."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Surface, UVSettings, measure, unwrap
from flipfree.solver.uv.tools.measure import flipped_faces
from tests.support import judge, meshes, surfaces

SHEET = surfaces.of(meshes.grid(4, 4, quads=True))
UV = SHEET.positions[:, :2]


def test_a_sheet_stretched_to_twice_its_width():
    surface = surfaces.with_uvs(SHEET, UV * [2, 1])
    statistics = measure(surface)
    assert statistics.angle_distortion == pytest.approx(2)
    assert statistics.area_distortion == pytest.approx(1)
    assert statistics.mean_distortion == pytest.approx((2 + 1 / 2) / 2)
    assert statistics.worst_distortion == pytest.approx(statistics.mean_distortion)
    assert measure(replace(surface, aspects=np.array([0.5]))).mean_distortion == pytest.approx(1)


def test_mirrored_and_stacked_islands_are_not_flips_or_overlaps():
    maps = UV, [0.5, 0] - UV * [0.5, -0.5], UV + 2
    surface = Surface.joined([surfaces.with_uvs(SHEET, uv) for uv in maps])
    statistics = measure(surface)
    assert statistics.islands == 3 and not (statistics.flipped | statistics.overlapping).any()
    assert (statistics.mirrored == (surface.face_objects == 1)).all()
    assert np.bincount(surface.face_objects, statistics.stacked).tolist() == [4, 16, 0]
    assert statistics.density_spread == pytest.approx(2)
    assert statistics.area_distortion[0] / statistics.area_distortion[16] == pytest.approx(4)


def test_a_fold_is_flipped_and_overlapping_even_when_selected_alone():
    surface = surfaces.with_uvs(SHEET, np.where(UV == [1, -1], 0.6, UV))
    fold = surfaces.face_centres(SHEET)[:, 0] > 0.75
    statistics = measure(surface)
    assert (statistics.flipped == fold).all() and statistics.overlapping.sum() == 8
    assert (flipped_faces(replace(surface, selected=fold)) == fold).all()


def test_a_gap_that_blender_ignores_adds_no_overlap():
    """Welding it at vertex 1 would carry a face across the narrow slit."""
    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, -1, 0], [2, 0, 0], [-1, 0, 0]]
    faces = [[0, 1, 2], [2, 1, 4], [4, 1, 3], [0, 3, 1], [0, 2, 5], [0, 5, 3]]
    uvs = np.float32(points)[np.ravel(faces), :2]
    uvs[[1, 4, 7, 11]] = (1, 4e-5), (1, 4e-5), (1.00005, -4e-5), (0.9998, 1e-5)
    surface = Surface.from_faces(points, faces, uvs=uvs)
    assert not measure(surface).overlapping.any()


def test_no_uvs_at_all():
    statistics = measure(SHEET)
    assert statistics.flipped.all() and statistics.density == 0 and not statistics.mirrored.any()


@pytest.mark.parametrize("energy", ["gradient", "dirichlet"])
def test_distortion_agrees_with_the_independent_score(score, energy):
    surface = surfaces.of(meshes.bump(height=1.5))
    result = unwrap(surface, UVSettings(energy=f"symmetric_{energy}"))
    mesh = judge.welded(surface, result.uvs)
    assert result.distortion == pytest.approx(score.distortion(*mesh, energy, True), rel=1e-5)
    measured = measure(replace(surface, uvs=result.uvs)).mean_distortion
    assert measured == pytest.approx(score.distortion(*mesh, "dirichlet", True), rel=1e-9)
