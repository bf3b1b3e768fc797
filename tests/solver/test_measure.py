"""The figures of anyone's UVs."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Surface, UVSettings, measure, unwrap
from flipfree.solver.uv.measure import flipped_faces
from tests.support import judge, meshes, surfaces

SHEET = surfaces.of(meshes.grid(4, 4, quads=True))
FLAT = SHEET.positions[:, :2]


def test_a_sheet_stretched_to_twice_its_width():
    surface = surfaces.with_uvs(SHEET, FLAT * [2, 1])
    figures = measure(surface)
    assert figures.angle_distortion == pytest.approx(2)
    assert figures.area_distortion == pytest.approx(1)
    assert figures.mean_distortion == pytest.approx((2 + 1 / 2) / 2)
    assert figures.worst_distortion == pytest.approx(figures.mean_distortion)
    assert measure(replace(surface, aspects=np.array([0.5]))).mean_distortion == pytest.approx(1)


def test_mirrored_and_stacked_islands_are_not_flips_or_overlaps():
    maps = FLAT, [0.5, 0] - FLAT * [0.5, -0.5], FLAT + 2
    surface = Surface.joined([surfaces.with_uvs(SHEET, flat) for flat in maps])
    figures = measure(surface)
    assert figures.islands == 3 and not (figures.flipped | figures.overlapping).any()
    assert (figures.mirrored == (surface.face_objects == 1)).all()
    assert np.bincount(surface.face_objects, figures.stacked).tolist() == [4, 16, 0]
    assert figures.density_spread == pytest.approx(2)
    assert figures.area_distortion[0] / figures.area_distortion[16] == pytest.approx(4)


def test_a_fold_is_flipped_and_overlapping_even_when_selected_alone():
    surface = surfaces.with_uvs(SHEET, np.where(FLAT == [1, -1], 0.6, FLAT))
    fold = surfaces.face_centres(SHEET)[:, 0] > 0.75
    figures = measure(surface)
    assert (figures.flipped == fold).all() and figures.overlapping.sum() == 8
    assert (flipped_faces(replace(surface, selected=fold)) == fold).all()


def test_no_uvs_at_all():
    figures = measure(SHEET)
    assert figures.flipped.all() and figures.density == 0 and not figures.mirrored.any()


@pytest.mark.parametrize("energy", ["gradient", "dirichlet"])
def test_distortion_agrees_with_the_independent_score(score, energy):
    surface = surfaces.of(meshes.bump(height=1.5))
    result = unwrap(surface, UVSettings(energy=f"symmetric_{energy}"))
    mesh = judge.welded(surface, result.uvs)
    assert result.distortion == pytest.approx(score.distortion(*mesh, energy, True), rel=1e-5)
    measured = measure(replace(surface, uvs=result.uvs)).mean_distortion
    assert measured == pytest.approx(score.distortion(*mesh, "dirichlet", True), rel=1e-9)
