"""Update: which faces get new UVs, and where."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver import UVError, UVSettings
from tests.support import judge, meshes
from tests.support.editing import assert_sound, cut_edges, density, layout, moved, square

FAR = 5, 0, 0


def centres(surface):
    return surface.positions[surface.corner_vertices].reshape(-1, 4, 3).mean(axis=1).T


def without_uvs(surface, faces, value=0.0):
    return replace(
        surface, uvs=np.where(np.repeat(faces, 4)[:, None], np.float32(value), surface.uvs)
    )


def updated(surface, faces, **settings):
    """Just these faces get new UVs, and a second update finds none."""
    result = solver.update(surface, UVSettings(**settings))
    assert (moved(surface, result.uvs) == faces).all() and result.repaired == faces.sum()
    assert solver.update(replace(surface, uvs=result.uvs)).repaired == 0
    return result


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("width", [0.4, -0.4])
@pytest.mark.parametrize("part", ["hole", "border"])
def test_faces_that_fit_join_their_neighbours(part, width, value):
    whole = layout(square(0.5, (width, 0.4), cells=8))
    x, y, _ = centres(whole)
    new = np.maximum(abs(x - 0.5), abs(y - 0.5)) < 0.25 if part == "hole" else x > 0.75
    result = updated(without_uvs(whole, new, value), new)
    assert result.joined == new.sum() and not cut_edges(whole, result.uvs).any()
    assert result.uvs == pytest.approx(whole.uvs, abs=1e-4)


def test_faces_that_would_lie_on_an_island_get_their_own():
    whole = layout(square(0.1, 0.4, cells=8), square((0.41, 0.1), 0.4, FAR))
    new = (centres(whole)[0] > 0.75) & (centres(whole)[0] < 1)
    result = updated(without_uvs(whole, new), new)
    assert_sound(whole, result.uvs)
    assert not result.joined and len(result.cuts) == 8 and result.islands == 1
    assert density(whole, result.uvs, new) == pytest.approx(0.4, 1e-4)


def test_faces_stretched_beyond_four_to_one_are_laid_out_again():
    for length, is_beyond in (3.5, False), (4.5, True):
        surface = layout(square(0.1, 0.2))
        surface.positions[surface.positions[:, 0] == 1, 0] = 0.75 + 0.25 * length
        assert_sound(surface, updated(surface, (centres(surface)[0] > 0.75) & is_beyond).uvs)


def test_stretch_that_the_seams_force_is_no_sign_of_modelling():
    points, faces = meshes.sphere(16, 16)
    deep = solver.Surface.from_faces(points, [k for k in faces if points[list(k), 2].max() < 0.99])
    surface = replace(deep, uvs=solver.unwrap(deep, UVSettings(cuts="none")).uvs)
    assert solver.measure(surface).angle_distortion.max() > 4
    assert solver.update(surface).repaired == 0


def test_an_added_part_that_covers_the_image_gives_way():
    parts = square(0.05, 0.3), square((0.05, 0.5), 0.3, FAR), square(0, 1, (9, 0, 0))
    surface, added = layout(*parts), np.arange(48) >= 32
    result = updated(surface, added)
    assert_sound(surface, result.uvs)
    assert density(surface, result.uvs, added) == pytest.approx(0.3, 1e-4)


def test_what_is_deliberate_stays():
    stack = square(0.1, 0.3), square((0.4, 0.1), (-0.3, 0.3), FAR)
    swatches = square(0.2, 0, (9, 0, 0)), square(0.7, (0, 0.2), (12, 0, 0))
    palette = [square((0.5 + k / 900, 0.5), (0.01, 0.2), (2 * k, 0, 0)) for k in range(9)]
    for surface in (
        layout(*stack, *swatches),
        layout(*palette),
        layout(square(0.1, 0.1), square(0, 1, FAR), face_materials=np.arange(32) // 16),
    ):
        updated(surface, ~surface.selected)


@pytest.mark.parametrize(
    ("v", "size", "is_shared"), [(0.1, 1, True), (0.13, 1, False), (0.1, 3, False)]
)
def test_straps_that_span_one_trim_at_its_density_stay(v, size, is_shared):
    surface = layout(square(0.1, (0.6, 0.1)), square((0.23, v), (0.2, 0.1), FAR))
    surface.positions[:25, 0] *= 6
    surface.positions[25:] *= np.array([2, 1, 1]) / size
    updated(surface, (np.arange(32) >= 16) & (not is_shared))


def test_no_room_is_an_error_unless_all_may_be_packed():
    whole, new = layout(square(0.001, 0.998), square(0, 1, FAR)), np.arange(32) >= 16
    with pytest.raises(UVError, match=r"no room.*Make Room") as caught:
        solver.update(without_uvs(whole, new))
    assert caught.value.faces == list(range(16, 32))
    uvs = solver.update(without_uvs(whole, new), UVSettings(make_room=True)).uvs
    assert_sound(whole, uvs)
    assert density(whole, uvs, new) == pytest.approx(density(whole, uvs, ~new), 1e-4)


def test_new_faces_are_halved_to_fit_the_gaps():
    parts = square((0.001, 0.25), (0.998, 0.5)), square(0, 0, FAR)
    surface, new = layout(*parts), np.arange(32) >= 16
    surface.positions[25:] *= 0.6
    result = updated(surface, new)
    assert_sound(surface, result.uvs)
    assert result.islands > 1 and density(surface, result.uvs, new) > 0.8 * 0.7
    assert "smaller islands" in result.warnings[0]


def test_a_mesh_with_no_uvs_is_unwrapped():
    surface = layout(square(0, 0, height=0.4))
    assert not judge.complaints(surface, updated(surface, surface.selected).uvs)


def test_pack_leaves_new_faces_at_the_origin():
    surface = layout(square(0.1, 0.2), square(0.0, 0.0, (5, 0, 0)))
    uvs = solver.pack(surface).uvs
    assert np.ptp(uvs[:64]) > 0.9 and not uvs[64:].any()


def test_stretched_faces_are_named_and_can_be_kept():
    surface = layout(square(0.1, 0.2))
    surface.positions[surface.positions[:, 0] == 1, 0] = 2
    result = solver.update(surface)
    assert result.causes == "4 stretched" and "Keep Stretched" in result.warnings[0]
    assert (solver.update(surface, UVSettings(keep_stretched=True)).uvs == surface.uvs).all()
