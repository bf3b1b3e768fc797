"""Pins, placement, density, aspect and painted weights."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flipfree.solver import Cancelled, Progress, Surface, UVSettings, measure, relax, unwrap
from flipfree.solver.geometry.plane import phasors
from flipfree.solver.uv.islands.errors import ForcedFlips
from tests.support import hard_meshes, judge, layouts, meshes, surfaces

BUMP = surfaces.of(meshes.bump(8, quads=True))
SHEET = surfaces.of(meshes.grid(4, 4, quads=True))


def unwrapped(surface, **settings):
    result = unwrap(surface, UVSettings(**settings))
    assert judge.complaints(surface, result.uvs, result.mirrored) == []
    return result


def test_two_pins_set_the_position_rotation_and_scale():
    result = unwrapped(surfaces.with_pins(SHEET, {0: (3, 1), 4: (3, 1.25)}))
    x, y, _ = surfaces.corner_points(SHEET).T
    assert result.uvs == pytest.approx(np.column_stack([3 - y / 4, 1 + x / 4]), abs=1e-5)
    assert result.placed.all()


def test_one_pin_holds_its_island_which_grows_until_it_meets_the_border():
    huge = replace(SHEET, positions=SHEET.positions * 1000, object_sizes=np.array([1400.0]))
    pinned = unwrapped(surfaces.with_pins(huge, {12: (0.3, 0.7)}))
    expected = (surfaces.corner_points(SHEET)[:, :2] - 0.5) * 2 * 0.299 + [0.3, 0.7]
    assert pinned.uvs == pytest.approx(expected, abs=1e-5)
    assert pinned.placed.all() and not unwrapped(huge).placed.any()


def hills(count=6):
    """Islands of several sizes, and the island of each triangle."""
    points, faces = meshes.bump(4, quads=True)
    sizes = np.random.default_rng(0).uniform(0.4, 1, (count, 3))
    surface = Surface.joined([surfaces.of((points * size, faces)) for size in sizes])
    return surface, surface.face_objects[surface.triangle_faces]


@pytest.mark.parametrize("upright", [True, False])
@pytest.mark.parametrize("vertices", [[12], [0, 24], [12, 30, 99]])
def test_pinning_a_packed_layout_where_it_lies_keeps_its_tile_and_its_density(vertices, upright):
    surface, owners = hills()
    first = unwrapped(surface, upright=upright)
    surface = replace(surface, uvs=first.uvs, pinned=np.isin(surface.corner_vertices, vertices))
    second = unwrapped(surface, upright=upright)
    triangles = layouts.corners(surface, second.uvs)
    assert set(layouts.udims(triangles)) == {1001} and layouts.border(triangles) > 0.00098
    assert layouts.least_gap(triangles, owners) > 0.00195 and not second.warnings
    assert measure(replace(surface, uvs=second.uvs)).density_spread < 1.005
    assert second.coverage > first.coverage - 0.005


def test_free_islands_take_the_density_of_pinned_ones():
    surface = surfaces.with_pins(hills()[0], {0: (0.1, 0.1), 4: (0.2, 0.1)})
    assert measure(replace(surface, uvs=unwrapped(surface).uvs)).density_spread < 1.0001


@pytest.mark.parametrize("tool", [relax, unwrap])
def test_in_place_an_island_that_fills_its_udim_stays_in_it(tool):
    surface = surfaces.with_uvs(BUMP, BUMP.positions[:, :2] * 0.998 + [1.001, 2.001])
    result = tool(surface, UVSettings(placement="in_place"))
    triangles = layouts.corners(surface, result.uvs)
    assert set(layouts.udims(triangles)) == {1022}
    assert layouts.border(triangles) == pytest.approx(0.001, abs=1e-6)


def test_in_place_after_uv_reset_packs_the_islands():
    surface = hills()[0]
    reset = np.tile(np.float32([[0, 0], [1, 0], [1, 1], [0, 1]]), (len(surface.selected), 1))
    result = unwrapped(replace(surface, uvs=reset), placement="in_place")
    assert (result.uvs == unwrapped(surface).uvs).all()


@pytest.mark.parametrize("selected", [range(9), [4]])
def test_relax_keeps_a_packed_layout_apart(selected):
    """Each hill has been squeezed into a square of a full grid, and springs out of it."""
    surface, owners = hills(9)
    cells = np.column_stack(np.divmod(np.arange(225) // 25, 3))
    squares = np.tile(meshes.bump(4)[0][:, :2], (9, 1))
    surface = surfaces.with_uvs(surface, (cells + 0.015 + 0.97 * squares) / 3)
    surface = replace(surface, selected=np.isin(surface.face_objects, selected))
    result = relax(surface)
    triangles = layouts.corners(surface, result.uvs)
    assert judge.complaints(surface, result.uvs) == [] and layouts.border(triangles) > 0.00099
    assert layouts.least_gap(triangles, owners) >= 0.009
    assert "clear of others" in result.warnings[0]
    assert result.distortion == pytest.approx(unwrapped(surface).distortion, rel=1e-3)
    before = layouts.corners(surface, surface.uvs)
    assert np.abs(layouts.factors(before, triangles, owners)[0]).min() > 0.65


def test_relax_ignores_the_islands_of_another_image():
    hill = surfaces.with_uvs(BUMP, BUMP.positions[:, :2] * [0.6, 0.2] + 0.2)
    beside, under = (
        surfaces.with_uvs(SHEET, SHEET.positions[:, :2] / 9 + [0.4, v]) for v in (0.41, 0.25)
    )
    other = replace(Surface.joined([beside, under]), object_sizes=np.ones(1), aspects=np.ones(1))
    other = replace(other, face_objects=0 * other.face_objects, selected=~other.selected)
    both = relax(Surface.joined([hill, other]))
    assert (both.uvs[: len(hill.uvs)] == relax(hill).uvs).all()


def test_pins_on_both_sides_of_an_unmarked_seam_are_all_satisfied():
    right = (surfaces.face_centres(SHEET)[:, 0] > 0.5)[SHEET.corner_faces()]
    uvs = surfaces.projected(SHEET).uvs + np.float32([0.5, 0]) * right[:, None]
    surface = replace(SHEET, uvs=uvs, pinned=surfaces.corner_points(SHEET)[:, 0] == 0.5)
    assert unwrapped(surface).islands == 2


def test_pins_that_force_a_flip_name_the_face():
    pins = {0: (0, 0), 4: (1, 0), 24: (1, 1), 20: (0, 1), 6: (0.5, 0.25), 7: (0.25, 0.25)}
    with pytest.raises(ForcedFlips, match=r"its pins force \d+ faces? to flip") as caught:
        unwrap(surfaces.with_pins(surfaces.projected(SHEET), pins | {12: (0.5, 0.5)}))
    assert 5 in caught.value.faces


@pytest.mark.parametrize("sign", [1, -1])
def test_in_place_keeps_centroid_area_rotation_and_mirroring(sign):
    uv = (BUMP.positions[:, :2] @ [sign, 1j]) * 0.3 * phasors(0.7) + (2.5 + 1.4j)
    surface = surfaces.with_uvs(BUMP, np.column_stack([uv.real, uv.imag]))
    result = unwrapped(surface, placement="in_place")
    (centre, area), after = (
        surfaces.centre_and_area(BUMP, uvs) for uvs in (surface.uvs, result.uvs)
    )
    assert after[0] == pytest.approx(centre, abs=1e-5) and after[1] == pytest.approx(area, rel=1e-4)
    old, new = ((uvs - centre) @ [1, 1j] for uvs in (surface.uvs, result.uvs))
    assert abs(np.angle(np.vdot(old, new), deg=True)) < 0.1
    assert result.distortion == pytest.approx(unwrapped(BUMP).distortion, rel=1e-4)
    assert result.placed.all() and (result.mirrored == (sign < 0)).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_part_of_an_island_stays_stitched_to_the_rest(sign):
    part = surfaces.face_centres(BUMP)[:, 0] < 0.6
    surface = replace(surfaces.with_uvs(BUMP, BUMP.positions[:, :2] * [sign, 1]), selected=part)
    result = unwrapped(surface, placement="in_place")
    assert len(judge.welded(surface, result.uvs)[0]) == len(BUMP.positions)
    assert (result.uvs != surface.uvs).any() and (result.mirrored[part] == (sign < 0)).all()
    apart = surfaces.with_seams(surface, lambda x, y, z: x == 0.625)
    assert len(judge.welded(surface, unwrapped(apart, placement="in_place").uvs)[0]) == 81 + 9


def test_in_place_with_no_uvs_yet_fills_the_tile():
    result = unwrapped(replace(BUMP, selected=np.arange(64) > 7), placement="in_place")
    assert not result.placed.any() and 0.9 < result.uvs.max() <= 1


def test_islands_are_upright():
    points, faces = meshes.half_pipe()
    surface = surfaces.of((Rotation.from_rotvec([0, 0, 1]).apply(points), faces))
    result = unwrapped(surface)
    assert np.corrcoef(result.uvs[:, 1], surfaces.corner_points(surface)[:, 2])[0, 1] > 1 - 1e-6
    assert result.oriented.all() and not unwrapped(surface, upright=False).oriented.any()
    floor = unwrapped(SHEET).uvs
    assert floor - floor.min() == pytest.approx(surfaces.projected(SHEET).uvs, abs=0.01)


@pytest.mark.parametrize("density", [None, 0.05])
def test_texel_density_is_equal_across_objects(density):
    points, faces = meshes.bump(6, height=1.5)
    parts = [surfaces.of((points * size, faces)) for size in (1, 3)]
    surface = Surface.joined([*parts, surfaces.cube(), SHEET])
    uvs = unwrapped(surface, density=density).uvs
    statistics = measure(replace(surface, uvs=uvs))
    assert statistics.density_spread < 1.0001 and not statistics.stacked.any()
    # The sheet is a unit square, so its width in UV space is the density.
    width = np.ptp(uvs[-len(SHEET.uvs) :, 0])
    assert statistics.density == pytest.approx(width, rel=1e-4)
    assert uvs.min() >= 0 and uvs.max() <= 1
    if density is None:
        assert uvs.max() > 0.99  # the islands fill the tile
    else:
        assert width == pytest.approx(density, rel=1e-4)


def test_a_wide_image_halves_u():
    width, height = np.ptp(unwrapped(replace(SHEET, aspects=np.array([2.0]))).uvs, axis=0)
    assert width / height == pytest.approx(0.5)


def test_painting_gives_a_region_more_texture():
    both = Surface.joined([SHEET, replace(SHEET, more_texture=np.ones(25))])
    areas = judge.areas(both, unwrapped(both, texture_boost=3).uvs)
    assert areas[32:] / areas[:32] == pytest.approx(9, rel=1e-3)
    half = replace(SHEET, more_texture=1.0 * (SHEET.positions[:, 0] > 0.6))
    areas = judge.areas(half, unwrapped(half).uvs).reshape(4, 8)
    assert areas[:, 6:].mean() > 2 * areas[:, :2].mean()


def test_painting_gives_a_region_less_distortion():
    painted = replace(BUMP, less_distortion=1.0 * (BUMP.positions[:, 0] >= 0.5))
    hill = surfaces.face_centres(BUMP)[:, 0] > 0.5
    plain, weighted = (
        np.log(measure(replace(BUMP, uvs=unwrapped(each).uvs)).angle_distortion[hill]).mean()
        for each in (BUMP, painted)
    )
    assert weighted < 0.9 * plain


@pytest.mark.parametrize("prevent", [False, True])
def test_a_spiral_overlaps_unless_that_is_prevented(prevent):
    surface = surfaces.of(hard_meshes.spiral())
    result = unwrapped(surface, prevent_overlap=prevent)
    assert measure(replace(surface, uvs=result.uvs)).overlapping.any() != prevent
    assert not len(result.cuts) and not result.warnings


def test_cancelling_raises_and_accepting_gives_a_flip_free_map():
    with pytest.raises(Cancelled):
        unwrap(BUMP, progress=Progress(cancelled=True))
    surface = surfaces.of(meshes.sphere())
    result = unwrap(surface, progress=Progress(accepted=True))
    assert result.stopped and judge.complaints(surface, result.uvs) == []


def test_the_history_is_kept_on_request():
    assert unwrapped(BUMP, history=True).history and not unwrapped(BUMP).history


@pytest.mark.parametrize("setting", [{"cuts": "AUTO"}, {"distortion_limit": 1}, {"density": 0}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        UVSettings(**setting)
