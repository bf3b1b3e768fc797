"""Packing into UDIMs and separate images, around what stays, and with stacks."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree.solver import Surface, UVError, UVSettings, measure, pack, unwrap
from tests.support import hard_meshes, judge, layouts, meshes, surfaces
from tests.support.layouts import blob, disc, moved, rectangle, spread


def scales(surface, result, shapes):
    before, after = (layouts.corners(surface, uvs) for uvs in (surface.uvs, result.uvs))
    return np.abs(layouts.factors(before, after, layouts.labels(shapes))[0])


def gap(surface, result, owners):
    return layouts.least_gap(layouts.corners(surface, result.uvs), owners)


def udims(surface, result):
    return layouts.udims(layouts.corners(surface, result.uvs))


def test_twelve_squares_fill_twelve_udims_in_rows_of_ten():
    surface = layouts.surface(spread([rectangle()] * 12))
    result = pack(surface, UVSettings(tile_count=12))
    assert set(udims(surface, result)) == set(range(1001, 1013))
    assert result.tiles == 12 and result.coverage == pytest.approx(0.998**2, abs=1e-4)


@pytest.mark.parametrize(("density", "tiles"), [(0.3, 2), (0.45, 3), (0.6, 10)])
def test_a_density_takes_as_few_tiles_as_it_needs(density, tiles):
    shapes = spread([rectangle()] * 10)
    surface = layouts.surface(shapes)
    result = pack(surface, UVSettings(tiles="needed", density=density))
    assert set(udims(surface, result)) == set(range(1001, 1001 + tiles)) and not result.warnings
    assert scales(surface, result, shapes) == pytest.approx(density, rel=1e-5)
    assert layouts.border(layouts.corners(surface, result.uvs)) >= 0.001


def test_a_density_that_cannot_be_met_is_explained():
    shapes = spread([rectangle()] * 4)
    surface = layouts.surface(shapes)
    too_large = pack(surface, UVSettings(tiles="needed", density=2))
    assert "of the set density. Cut the largest" in too_large.warnings[0]
    assert scales(surface, too_large, shapes).min() > 0.98
    assert layouts.border(layouts.corners(surface, too_large.uvs)) >= 0.001
    repeating = pack(surface, UVSettings(density=2))
    assert "reach past the image" in repeating.warnings[0]
    assert scales(surface, repeating, shapes) == pytest.approx(2, rel=1e-5)
    assert gap(surface, repeating, layouts.labels(shapes)) >= 0.002
    with pytest.raises(UVError, match="over 1,000 UDIM tiles"):
        pack(surface, UVSettings(tiles="needed", density=100))


@pytest.mark.parametrize("tool", [pack, unwrap])
@pytest.mark.parametrize("same", [False, True])
def test_islands_stay_in_their_tiles_at_their_own_densities_or_one(tool, same):
    places = [1.1 + 0.1j, 1.3 + 0.2j, 1.5 + 0.5j, 1.7 + 0.1j, 4.4 + 2.4j]
    shapes = [moved(rectangle(), 0.1, place) for place in places]
    surface = layouts.surface(shapes)
    result = tool(surface, UVSettings(tiles="current", same_density=same))
    assert udims(surface, result).tolist() == [1002] * 8 + [1025] * 2
    expected = [4.98] * 4 + [4.98 if same else 9.98]
    assert scales(surface, result, shapes) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("tool", [pack, unwrap])
@pytest.mark.parametrize("group", ["material", "object"])
@pytest.mark.parametrize("same", [False, True])
def test_each_group_fills_its_own_image(tool, group, same):
    shapes = spread([rectangle()] * 5)
    parts = [layouts.surface(shapes[:4]), layouts.surface(shapes[4:])]
    surface = Surface.joined(parts)
    if group == "material":
        surface = layouts.surface(shapes, face_materials=surface.face_objects)
    result = tool(surface, UVSettings(group=group, same_density=same))
    expected = [0.498] * 4 + [0.498 if same else 0.998]
    assert scales(surface, result, shapes) == pytest.approx(expected, rel=1e-3)
    measured = measure(replace(surface, uvs=result.uvs), group=group).coverage
    assert result.tiles == 2 and measured == pytest.approx(result.coverage, abs=5e-3)


@pytest.mark.parametrize("tool", [pack, unwrap])
def test_an_island_of_two_materials_is_split_and_each_half_fits_its_image(tool):
    sheet = surfaces.projected(surfaces.of(meshes.grid(2, 1, (2, 1), quads=True)))
    surface = replace(sheet, face_materials=np.array([0, 1]))
    result = tool(surface, UVSettings(group="material"))
    assert result.islands == 2 and layouts.covered(surface, result.uvs) > 1.99


@pytest.mark.parametrize("kind", ["pinned", "shown"])
def test_free_islands_go_around_what_stays(kind):
    rng = np.random.default_rng(1)
    free = [moved(blob(rng), 0.12, 5 + k) for k in range(8)]
    shapes = [moved(layouts.ring(0.6), 0.45, 0.5 + 0.5j), *free]
    surface, stays = layouts.surface(shapes), layouts.labels(shapes) == 0
    if kind == "pinned":
        surface = replace(surface, pinned=np.arange(len(surface.uvs)) == 0)
    else:
        surface = replace(surface, selected=~stays, shown=stays)
    result = pack(surface)
    assert (result.uvs == surface.uvs)[np.repeat(stays, 3)].all() and not result.warnings
    assert gap(surface, result, layouts.labels(shapes)) >= 0.002
    assert set(udims(surface, result)) == {1001}
    if kind == "pinned":
        assert scales(surface, result, shapes) == pytest.approx(1, rel=1e-4)
    else:
        assert scales(surface, result, shapes)[1:].min() > 1.05


def test_too_little_room_beside_a_pinned_island_is_reported():
    def result(width):
        surface = layouts.surface([rectangle(width, 1), moved(rectangle(), 0.5, 3)])
        return pack(replace(surface, pinned=np.arange(12) == 0))

    assert result(0.75).warnings[0].startswith("There is room for only 49% of the pinned islands'")
    assert "leave no room" in result(1.0).warnings[0] and result(1.0).uvs.max() <= 1


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_stack_moves_as_one_unless_it_is_to_be_separated(noise):
    rng = np.random.default_rng(0)
    shape, other = blob(rng), blob(rng)
    copy = shape[0] + noise * rng.uniform(-1, 1, 15), shape[1][:, ::-1]
    shapes = [shape, copy, other]  # the third lies on them too, but by accident
    surface, owners = layouts.surface(shapes), layouts.labels(shapes)
    result = pack(surface)
    before, after = (layouts.corners(surface, uvs) for uvs in (surface.uvs, result.uvs))
    assert layouts.factors(before, after, owners // 2)[1] < 1e-6
    assert result.stacked == 1 and gap(surface, result, owners // 2) >= 0.002
    assert gap(surface, pack(surface, UVSettings(stacks="separate")), owners) >= 0.002


def test_part_of_an_island_stacked_on_it_stays_there():
    points, triangles = disc()
    surface = layouts.surface([disc(), (points, triangles[:5]), moved(disc(), 1, 5)])
    uvs = pack(surface).uvs
    assert (uvs[:15] == uvs[96:111]).all()


def parts():
    """A lopsided hill; a turned copy; a mirror image; and one that is a little higher."""
    points, quads = meshes.bump(4, quads=True)
    points = points + np.random.default_rng(0).uniform(-0.05, 0.05, points.shape)
    shuffled = np.roll(np.random.default_rng(1).permutation(quads), 1, axis=1)
    meshes_ = [
        (points, quads),
        (points[:, [1, 2, 0]] + 5, shuffled),
        (points * [-1, 1, 1], quads[:, ::-1]),
        (points * [1, 1, 1.05], quads),
    ]
    return Surface.joined([surfaces.of(mesh) for mesh in meshes_])


@pytest.mark.parametrize("tool", [pack, unwrap])
@pytest.mark.parametrize("stacks", ["find", "find_aside"])
def test_copies_and_mirror_images_are_found_and_given_the_same_uvs(tool, stacks):
    surface = parts()
    surface = replace(surface, uvs=unwrap(surface).uvs)
    result = tool(surface, UVSettings(stacks=stacks))
    at_vertices = np.empty((100, 2))
    at_vertices[surface.corner_vertices] = result.uvs
    first, turned, mirrored, other = at_vertices.reshape(4, 25, 2)
    for copy in (turned, mirrored):
        assert copy - first == pytest.approx(
            np.tile([stacks == "find_aside", 0], (25, 1)), abs=2e-7
        )
    assert np.abs(other - first).max() > 0.1 and result.stacked == 2
    assert result.mirrored.reshape(4, 16).all(axis=1).tolist() == [False, False, True, False]
    assert judge.complaints(surface, result.uvs, result.mirrored) == []


def test_closed_copies_get_the_cuts_of_their_original():
    cells = np.zeros((2, 2, 2), bool)
    cells[0, 0], cells[1, 0, 0], cells[1, 1, 0] = True, True, True
    points, faces = hard_meshes.voxels(cells)
    mirrored = points * [-1, 1, 1], np.asarray(faces)[:, ::-1]
    surface = Surface.joined([surfaces.of((points, faces)), surfaces.of(mirrored)])
    result = unwrap(surface, UVSettings(stacks="find"))
    ends = np.abs(surfaces.edge_ends(surface)[result.cuts].mean(axis=1))
    assert (np.unique(ends, axis=0, return_counts=True)[1] == 2).all() and len(result.cuts)
    assert judge.complaints(surface, result.uvs, result.mirrored) == []
