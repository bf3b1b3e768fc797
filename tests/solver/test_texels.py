"""Mirror stacking, Keep Detail, hidden density, Together, a rectangle, and a scene's lightmaps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from flipfree.solver import (
    InputError,
    Progress,
    Surface,
    Texture,
    TexturedFaces,
    UVSettings,
    lightmap,
    measure,
    pack,
    resample,
    suggest_seams,
    unwrap,
)
from flipfree.solver.uv.islands.hidden import hidden_faces
from tests.support import judge, layouts, meshes, solids, surfaces, texels
from tests.support.files import POINTS, QUADS

MIRROR = UVSettings(stacks="mirror")


def hill(quads=True):
    """Symmetric in x alone. Its triangles' diagonals are not."""
    points, faces = meshes.bump(6, quads=quads)
    points = points - points.mean(axis=0)
    points[:, 2] *= 1 + points[:, 1]
    return points, faces


def box(size=1.0, at=(0, 0, 0), cut=True):
    points = np.array(POINTS, float)
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0) * size
    surface = Surface.from_faces(points, QUADS, object_origins=np.array([at], float))
    return replace(surface, seams=surface.seams | cut)


def face_uvs(surface, uvs):
    return np.add.reduceat(uvs, surface.face_starts[:-1]) / np.diff(surface.face_starts)[:, None]


@pytest.mark.parametrize("quads", [True, False])
def test_a_symmetric_island_is_folded_along_a_straight_line(quads):
    surface = surfaces.of(hill(quads))
    result, points = unwrap(surface, MIRROR), surfaces.corner_points(surface)
    partners = KDTree(points).query(points * [-1, 1, 1])[1]
    assert (result.uvs == result.uvs[partners]).all() and not len(result.cuts)
    assert np.ptp(result.uvs[np.abs(points[:, 0]) < 1e-9, 0]) < 1e-6
    assert result.mirrored.mean() == 0.5 and not result.warnings
    assert judge.complaints(surface, result.uvs, result.mirrored) == []


def test_a_fold_is_no_flip_though_its_sides_are_triangulated_differently():
    points, faces = hill(quads=False)
    is_lone = np.abs(points[faces, 0]).min(axis=1) > 0.1  # strips that only one side has
    surface = surfaces.of((points, faces[~is_lone | (points[faces, 0].mean(axis=1) > 0)]))
    sides = surfaces.corner_points(surface)
    uvs = np.float32(np.column_stack([np.abs(sides[:, 0].round(6)), sides[:, 1]]))
    figures = measure(replace(surface, uvs=uvs))
    assert not figures.flipped.any() and figures.mirrored.sum() == 12


def test_a_mirrored_stack_takes_the_picture_of_one_side():
    points, faces = hill()
    surface = surfaces.of((points, np.random.default_rng(0).permutation(faces)))
    pixels = np.repeat(np.uint8([[[0], [255]]]), 4, axis=2)  # black left, white right
    texture = Texture(tiles={1001: pixels}, nearest=True, extension="extend")
    old = np.sign(surfaces.face_centres(surface)[surface.corner_faces(), :2]) / 4 + 0.5
    source = TexturedFaces(texture=texture, triangles=surface.triangles, lookup=old)
    new = resample([source], unwrap(surface, MIRROR).uvs, 32).texture.tiles[1001]
    assert len(np.unique(new)) == 1


def test_a_side_that_has_been_bent_is_still_stacked():
    points, faces = hill()
    points[:, 1] += 0.6 * points[:, 0].clip(0.2) ** 2
    assert unwrap(surfaces.of((points, faces)), MIRROR).mirrored.mean() == 0.5


def test_copies_aside_are_one_tile_to_the_right():
    surface = surfaces.of(hill())
    on, aside = (unwrap(surface, UVSettings(stacks=k)) for k in ("mirror", "mirror_aside"))
    assert aside.uvs - on.uvs == pytest.approx(
        np.outer(on.mirrored[surface.corner_faces()], [1, 0]), abs=1e-6
    )
    assert len(aside.cuts) == 6


def test_a_painted_region_and_its_partner_keep_their_own_texels():
    points, faces = hill()
    surface = surfaces.of((points, faces), unmirrored=1.0 * (points[:, :2] > 0.1).all(axis=1))
    centres, uvs = surfaces.face_centres(surface), face_uvs(surface, unwrap(surface, MIRROR).uvs)
    is_stacked = KDTree(uvs).query(uvs, 2)[0][:, 1] < 1e-6
    assert (~is_stacked == (np.abs(centres[:, 0]) > 0.2) & (centres[:, 1] > 0.2)).all()


def test_a_part_is_folded_in_its_own_plane_and_one_with_no_partner_is_left():
    points, faces = hill()
    odd = points + np.random.default_rng(0).uniform(-0.3, 0.3, points.shape) * [0, 0, 1]
    parts = (
        (solids.rotated(points, [10, 20, 30], about=(9, 3, 0)), faces),
        (3 * odd, faces),
    )
    result = unwrap(surfaces.of(solids.joined(*parts)), MIRROR)
    assert result.mirrored.reshape(2, -1).mean(axis=1).tolist() == [0.5, 0]
    assert "Nothing was mirrored" in unwrap(surfaces.of((odd, faces)), MIRROR).warnings[0]


def test_a_seam_on_one_side_is_cut_on_both_and_suggested():
    surface = surfaces.of(hill())
    for side in 1, -1:
        is_seam = (np.abs(side * surfaces.edge_ends(surface)[..., 0] - 1 / 6) < 1e-6).all(axis=1)
        seamed = replace(surface, seams=is_seam)
        assert is_seam.sum() == 6 and unwrap(seamed, MIRROR).islands == 2
        ends = surfaces.edge_ends(surface)[suggest_seams(seamed, MIRROR)]
        assert ends[..., 0] == pytest.approx(np.full((6, 2), -side / 6))


def test_pack_folds_a_symmetric_layout():
    surface = surfaces.of(hill())
    result = pack(replace(surface, uvs=unwrap(surface).uvs), MIRROR)
    assert len(np.unique(face_uvs(surface, result.uvs).round(5), axis=0)) == 18


def test_keep_detail_keeps_relative_texels_and_stacks():
    leaves = [layouts.moved(layouts.rectangle(), 0.1 * (1 + k), 9 * k) for k in range(5)]
    surface = layouts.surface([*leaves, layouts.moved(layouts.rectangle(), 5, 99j)])
    unit = layouts.surface([layouts.rectangle()]).uvs
    surface = replace(surface, uvs=np.float32(np.vstack([0.6 * unit] * 5 + [0.3 * unit + 0.65])))
    for stacks, places in ("keep", 2), ("separate", 6):
        uvs = unwrap(surface, UVSettings(keep_detail=True, stacks=stacks)).uvs.reshape(6, -1, 2)
        assert len(np.unique(uvs, axis=0)) == places
        widths = np.ptp(uvs[..., 0], axis=1)
        assert widths[:5] / widths[5] == pytest.approx(2, rel=1e-4)


def test_old_islands_of_different_detail_are_not_joined():
    surface = surfaces.projected(surfaces.of(meshes.grid(4, 4, quads=True)))
    is_fine = surfaces.face_centres(surface)[:, 0] > 0.75
    old = surface.uvs * np.where(is_fine, 4, 1)[surface.corner_faces(), None]
    uvs = unwrap(replace(surface, texels=old), UVSettings(cuts="auto", keep_detail=True)).uvs
    ratio = texels.density(surface, uvs, is_fine) / texels.density(surface, uvs, ~is_fine)
    assert ratio == pytest.approx(4, rel=1e-3)


def test_what_is_inside_or_on_the_ground_is_hidden_but_not_what_overhangs():
    parts = box(), box(0.4, (0.3, 0.3, 0.3)), box(1, (2, 0, 1))
    surface = Surface.joined(parts)
    hidden = hidden_faces(surface, Progress())
    is_bottom = surfaces.face_centres(parts[0])[:, 2] == 0
    assert hidden.tolist() == [*is_bottom, *[True] * 6, *[False] * 6]
    uvs = unwrap(surface, UVSettings(hidden_density=0.25)).uvs
    ratio = texels.density(surface, uvs, hidden) / texels.density(surface, uvs, ~hidden)
    assert ratio == pytest.approx(0.25, rel=1e-3)


@pytest.mark.parametrize(("fraction", "is_cut"), [(0.25, True), (0.8, True), (0.95, False)])
def test_the_planner_cuts_round_a_hidden_region_where_that_pays(fraction, is_cut):
    points, faces = meshes.bump(8, 0.2, quads=True)
    surface = Surface.joined([surfaces.of((points, faces)), box([1, 1.2, 1], (0.5, -0.1, -0.1))])
    cuts = suggest_seams(surface, UVSettings(cuts="auto", hidden_density=fraction))
    assert (surfaces.edge_ends(surface)[cuts, :, 0] == 0.5).all(axis=1).sum() == 8 * is_cut


@pytest.mark.parametrize("together", ["object", "part", "material"])
@pytest.mark.parametrize("tiles", [1, 2])
def test_no_familys_box_holds_the_middle_of_anothers_island(together, tiles):
    surface = Surface.joined([box(size) for size in ([1, 1, 1], [2, 1, 0.5], 0.8, [1, 0.5, 1.5])])
    labels = surface.face_objects
    surface = replace(surface, face_materials=labels)

    def intruders(together):
        uvs = unwrap(surface, UVSettings(together=together, tile_count=tiles)).uvs
        middles = face_uvs(surface, uvs)
        own = middles.reshape(4, 6, 2)
        inside = (middles > own.min(1)[:, None] + 0.01) & (middles < own.max(1)[:, None] - 0.01)
        return (inside.all(axis=2) & (labels != np.arange(4)[:, None])).sum()

    assert intruders(together) == 0 < intruders("none")


def test_four_objects_together_are_each_cut_as_for_a_tile_of_their_own():
    surface = Surface.joined([surfaces.of(meshes.bump(6, 1.5, quads=True))] * 4)
    shared, together, apart = (
        suggest_seams(surface, UVSettings(cuts="auto", **each)).tolist()
        for each in ({}, {"together": "object"}, {"group": "object"})
    )
    assert together == apart != shared


@pytest.mark.parametrize("upright", [True, False])
def test_mirror_images_lie_so_in_the_image(upright):
    points, faces = hill()
    wing = points[:, [0, 2, 1]] * [0.5, 1, 1] + np.outer(points[:, 1], [0.2, 0, 0]) + [1, 0, 0]
    parts = (wing, faces), (wing * [-1, 1, 1], faces[:, ::-1]), (2 * points - [0, 0, 3], faces)
    settings = UVSettings(together="object", upright=upright)
    uvs = unwrap(surfaces.of(solids.joined(*parts)), settings).uvs.reshape(3, -1, 4, 2) @ [1, 1j]
    left, right = uvs[0].ravel(), uvs[1, :, ::-1].ravel()
    across = (left - right) / (left - right).mean()  # all along one direction, with one middle
    middles = (left + right) / 2 / (left - right).mean()
    assert np.abs(across.imag).max() < 0.05 and np.ptp(middles.real) < 0.05


@pytest.mark.parametrize("tool", [unwrap, pack])
def test_a_rectangle_is_filled_round_what_is_pinned(tool):
    surface = layouts.surface(layouts.spread([layouts.rectangle()] * 5))
    pinned = np.arange(len(surface.uvs)) < len(surface.uvs) // 5
    uvs = np.where(
        pinned[:, None], 0.8 * surface.uvs / surface.uvs[pinned].max() - 0.2, surface.uvs
    )
    surface = replace(surface, uvs=np.float32(uvs), pinned=pinned)
    result = tool(surface, UVSettings(region_left=0.5, region_bottom=0.25, region_top=0.75))
    free = result.uvs[~pinned]
    assert (free.min(axis=0) >= [0.5, 0.25]).all() and (free.max(axis=0) <= [1, 0.75]).all()
    assert layouts.covered(surface, result.uvs * ~pinned[:, None]) > 0.14
    assert layouts.least_gap(layouts.corners(surface, result.uvs), result.face_islands) > 0.00199
    with pytest.raises(InputError, match="Right above Region Left"):
        UVSettings(region_left=0.6, region_right=0.5)


@pytest.mark.parametrize(("align", "cell"), [("none", 0), ("texels", 1), ("blocks", 4)])
def test_a_scene_has_one_density_and_each_object_one_image(align, cell):
    surface = Surface.joined([box(size) for size in ([6, 0.3, 3], 1, 1.3, 2.2, 0.5, 2, 1.7)])
    result = lightmap(surface, 128, 2, density=12, align=align)
    tiles = layouts.udims(layouts.corners(surface, result.uvs)).reshape(7, -1)
    assert result.tiles == 2 and (tiles == tiles[:, :1]).all() and not result.warnings
    for each in range(7):
        found = 128 * texels.density(surface, result.uvs, surface.face_objects == each)
        assert found == pytest.approx(12, rel=1e-3)
    assert 128 * texels.least_gap(surface, result) > 1.999
    if cell:
        sides = 128 * result.uvs.reshape(-1, 4, 2)
        low, high = np.floor((sides.min(1) - 0.99) / cell), np.ceil((sides.max(1) + 0.99) / cell)
        meet = ((low[:, None] < high) & (high[:, None] > low)).all(axis=2)
        assert meet.sum() == len(sides)
        remainders = np.stack([sides.min(1) - 1, sides.max(1) + 1]) / cell
        assert np.abs(remainders - remainders.round()).min(axis=0).max() < 1e-3


def test_what_is_too_large_for_a_lightmap_is_named():
    result = lightmap(Surface.joined([box(), box([9, 3, 3])]), 64, density=16)
    assert ["resolution" in each for each in result.warnings] == [True, True]
    assert all(each.faces.min() >= 6 for each in result.findings)
    for wrong in {"density": -1}, {"align": "blocks"}, {"density": 1e6}, {"align": "rows"}:
        with pytest.raises(InputError):
            lightmap(box(), **wrong)


@pytest.mark.parametrize("name", texels.OPTIONS)
def test_hard_meshes_have_no_flip_overlap_or_narrow_gap(name):
    first = 2 * list(texels.OPTIONS).index(name)
    assert [texels.complaints(seed, name) for seed in (first, first + 1)] == [[], []]
