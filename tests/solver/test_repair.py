"""`unflip`, `relax` and `repair_rounding`."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Surface, UVSettings, relax, unflip, unwrap
from flipfree.solver.geometry.plane import phasors
from flipfree.solver.uv.islands.errors import ForcedFlips
from flipfree.solver.uv.repair.rounding import repair_rounding
from tests.support import judge, meshes, surfaces

BUMP = surfaces.projected(surfaces.of(meshes.bump(12, quads=True)))
DISPLACED = 42  # an interior vertex


def flipped_bump(sign=1):
    uv = BUMP.positions[:, :2].copy()
    uv[DISPLACED] += 0.2
    return surfaces.with_uvs(BUMP, uv * [sign, 1])


def repaired(tool, surface, **settings):
    result = tool(surface, UVSettings(**settings))
    assert judge.complaints(surface, result.uvs, result.mirrored) == []
    return result


@pytest.mark.parametrize("method", ["auto", "admm"])
@pytest.mark.parametrize("sign", [1, -1])
def test_unflip_is_local_and_keeps_mirroring(sign, method):
    surface = Surface.joined([flipped_bump(sign), BUMP])
    result = repaired(unflip, surface, method=method)
    moved = np.unique(surface.corner_vertices[(result.uvs != surface.uvs).any(axis=1)])
    assert np.abs(surface.positions[moved] - surface.positions[DISPLACED])[:, :2].max() < 0.2
    assert moved.max() < len(BUMP.positions)
    assert result.islands == 1 and result.repaired > 0
    assert (result.mirrored == ((surface.face_objects == 0) & (sign < 0))).all()


def test_unflip_leaves_a_mirrored_map_alone():
    surface = replace(BUMP, uvs=BUMP.uvs * np.float32([-1, 1]))
    result = unflip(surface)
    assert result.islands == 0 and result.uvs.tobytes() == surface.uvs.tobytes()


def test_islands_come_from_the_uvs_and_not_the_seams():
    surface = surfaces.with_seams(flipped_bump(), lambda x, y, z: x == 0.25)
    for tool in (unflip, relax):
        assert len(judge.welded(surface, repaired(tool, surface).uvs)[0]) == len(BUMP.positions)


def test_unflip_blames_the_unselected_faces():
    surface = flipped_bump()
    flipped = surface.triangle_faces[judge.areas(surface, surface.uvs) <= 0]
    with pytest.raises(ForcedFlips, match=r"unselected faces .* Select more faces"):
        unflip(replace(surface, selected=np.arange(144) == flipped[0]))


@pytest.mark.parametrize("tool", [unflip, relax])
def test_a_vertex_wrapped_twice_is_unwound(tool):
    angles = np.arange(10) * 2 * np.pi / 10
    boundary = np.column_stack([np.cos(angles), np.sin(angles), 0.7 * (-1) ** np.arange(10)])
    faces = [[k, (k + 1) % 10, 10] for k in range(10)]
    surface = surfaces.of((np.vstack([boundary, [0, 0, 0]]), faces))
    cover = np.append(phasors(2 * angles) * (1 + angles / 50), 0)
    surface = surfaces.with_uvs(surface, np.column_stack([cover.real, cover.imag]))
    assert judge.complaints(surface, surface.uvs) == ["1 wound vertices"]
    repaired(tool, surface)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tool", [unflip, relax])
@pytest.mark.parametrize("cells", [1, 2])
def test_two_merged_uvs_are_separated(tool, cells):
    """Rounding gives the collapsed triangle's Jacobian a determinant of either sign."""
    random = np.random.default_rng(cells)
    points, quads = meshes.bump(cells, 0.3, quads=True)
    for corner in range(24):
        uneven = points + random.normal(0, 0.03, points.shape)
        uv = uneven[:, :2] / 4 + 0.3
        uv[quads[0, corner % 4]] = uv[quads[0, (corner + 1) % 4]]
        assert not repaired(tool, surfaces.with_uvs(surfaces.of((uneven, quads)), uv)).warnings


@pytest.mark.parametrize("tool", [unflip, relax])
@pytest.mark.parametrize("squash", [[[0, 0], [0, 0]], [[0.3, 0.1], [0, 0]]], ids=["point", "line"])
def test_a_collapsed_island_is_unwrapped_in_place(tool, squash):
    collapsed = surfaces.with_uvs(BUMP, (BUMP.positions[:, :2] - 0.5) @ squash + 2.5)
    surface = Surface.joined([collapsed, BUMP])
    uvs = repaired(tool, surface, hold_boundaries=True, remake=True).uvs
    centre, area = surfaces.centre_and_area(surface, uvs, slice(144))
    assert centre == pytest.approx([2.5, 2.5], abs=0.1)
    assert area == pytest.approx(1, rel=0.01)  # as dense as its neighbour


@pytest.mark.parametrize("tool", [unflip, relax])
@pytest.mark.parametrize("value", [0, np.nan])
def test_missing_uvs_are_unwrapped_to_fill_the_tile(tool, value):
    uvs = repaired(tool, replace(BUMP, uvs=np.full_like(BUMP.uvs, value))).uvs
    assert uvs.min() >= 0 and 0.9 < uvs.max() <= 1


@pytest.mark.parametrize("tool", [unflip, relax])
@pytest.mark.parametrize("mesh", [meshes.sphere(), meshes.tube()], ids=["sphere", "tube"])
def test_a_projection_of_a_solid_is_cut_open(tool, mesh):
    surface = surfaces.with_uvs(surfaces.of(mesh), mesh[0][:, 1:])
    assert len(repaired(tool, surface, remake=True).cuts)


def test_relax_reaches_the_best_map_in_place():
    result = repaired(relax, replace(BUMP, uvs=BUMP.uvs / 2 + 0.25))
    centre, area = surfaces.centre_and_area(BUMP, result.uvs)
    assert centre == pytest.approx([0.5, 0.5], abs=1e-5) and area == pytest.approx(0.25, rel=1e-4)
    assert result.distortion == pytest.approx(unwrap(BUMP).distortion, rel=1e-4)


def test_relax_can_pin_the_boundary():
    surface = flipped_bump()
    moved = (repaired(relax, surface, hold_boundaries=True).uvs != surface.uvs).any(axis=1)
    boundary = np.isin(surfaces.corner_points(BUMP)[:, :2], [0, 1]).any(axis=1)
    assert not moved[boundary].any() and moved[~boundary].mean() > 0.9


def test_repair_rounding_returns_flip_free_uvs_themselves():
    assert repair_rounding(BUMP, BUMP.uvs) is BUMP.uvs


def test_repair_rounding_restores_collapsed_slivers():
    points, faces = meshes.grid(6, 6)
    points[points[:, 0] == 0.5, 0] = 1 / 3 + 3e-6
    surface = surfaces.with_uvs(surfaces.of((points, faces)), points[:, :2] / 20 + 40)
    assert judge.complaints(surface, surface.uvs)
    uvs = repair_rounding(surface, surface.uvs)
    assert judge.complaints(surface, uvs) == []
    assert np.abs(uvs - surface.uvs).max() < 1e-4


def test_repair_rounding_restores_an_island_that_packing_shrank_to_a_point():
    uvs = repair_rounding(BUMP, np.full_like(BUMP.uvs, 0.75))
    assert judge.complaints(BUMP, uvs) == [] and np.abs(uvs - 0.75).max() < 1e-4


def test_unflip_opens_a_crushed_limb_within_a_speck_and_moves_nothing_else():
    around, rings = 16, 80
    points, faces = meshes.tube(around, rings, quads=True)
    steps = np.round(rings * (points[:, 2] - points[:, 2].min()) / np.ptp(points[:, 2]))
    points[:, 2] = steps * 2 * np.pi / around
    conformal = 0.4 * (points[:, 0] + 1j * points[:, 1]) * np.exp(-points[:, 2])
    uv = 0.5 + np.column_stack([conformal.real, conformal.imag])
    surface = surfaces.with_uvs(surfaces.of((points, faces)), uv)
    result = repaired(unflip, surface)
    assert result.repaired > 400 and result.spared.collapsed == 0
    assert result.moves(surface).max() < 2e-3
    is_sound = np.abs(conformal)[surface.corner_vertices] > 3e-3
    assert (result.uvs[is_sound] == surface.uvs[is_sound]).all()


@pytest.mark.parametrize("turn", [0, 0.4])
def test_unflip_keeps_a_straight_border_straight(turn):
    uv = BUMP.positions[:, :2].copy()
    on_border = np.flatnonzero(uv[:, 1] == uv[:, 1].min())
    uv[on_border[5], 0] += 0.2  # along the border, past two neighbours
    points = (uv @ [1, 1j]) * phasors(np.array(turn))
    result = repaired(unflip, surfaces.with_uvs(BUMP, np.column_stack([points.real, points.imag])))
    heights = ((result.uvs @ [1, 1j]) / phasors(np.array(turn))).imag
    assert result.repaired and np.ptp(heights[np.isin(BUMP.corner_vertices, on_border)]) < 1e-6


@pytest.mark.parametrize("both_sides", [False, True])
def test_unflip_keeps_a_symmetric_island_symmetric(both_sides):
    uv = BUMP.positions[:, :2].copy()
    middle = uv[:, 0].mean()
    images = np.linalg.norm(uv[:, None] * [-1, 1] + [2 * middle, 0] - uv, axis=2).argmin(axis=1)
    uv[DISPLACED] += 0.05, 0.2
    if both_sides:
        uv[images[DISPLACED]] += -0.05, 0.2
    result, found = repaired(unflip, surfaces.with_uvs(BUMP, uv)), np.empty_like(uv)
    found[BUMP.corner_vertices] = result.uvs
    assert (
        result.repaired and np.abs(found[images] * [-1, 1] + [2 * middle, 0] - found).max() < 1e-6
    )
