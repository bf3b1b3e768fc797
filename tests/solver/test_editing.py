"""Cut, Stitch, the everyday tools and the Seam tool's paths, inside a finished layout."""

from dataclasses import replace

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver import Progress, UVError, UVSettings
from flipfree.solver.uv.guides.kinds import GuideKind
from flipfree.solver.uv.layout.site import Arrivals, Site
from flipfree.solver.uv.textures.patching import patched
from flipfree.solver.uv.tools import arrange
from flipfree.solver.uv.tools.edit import edit_seams
from flipfree.solver.uv.tools.in_layout import current_layout, planned_in, site_of_selection
from flipfree.solver.uv.tools.seam_paths import SeamPaths
from flipfree.solver.uv.tools.straighten import straighten
from tests.support import judge, meshes
from tests.support.editing import (
    assert_sound,
    cut_edges,
    density,
    edges,
    layout,
    moved,
    square,
)

FAR = 5, 0, 0
FIRST = np.arange(32) < 16  # the faces of the first of two squares


def cut(surface, where, **settings):
    chosen = edges(surface, where)
    return edit_seams(surface, chosen, chosen & False, UVSettings(**settings))


def stitch(surface, where, **settings):
    chosen = edges(surface, where)
    return edit_seams(surface, chosen & False, chosen, UVSettings(**settings))


def middle(x, y, z):
    return x == 0.5


def slit(x, y, z):
    return (x == 0.5) & (y <= 0.5)


def assert_in_place(surface, uvs):
    """The first square has about its old centre and rotation."""
    old, new = (each[:64] @ [1, 1j] for each in (surface.uvs, uvs))
    assert abs(new.mean() - old.mean()) < 0.01
    assert abs(np.angle(np.vdot(old - old.mean(), new - new.mean()))) < 0.02


def halves(left, right, *others):
    """A flat square, whose two halves are at these corners of the image, 0.3 to the unit."""
    surface = layout(square(0, 0.3), *others)
    centres = surface.positions[surface.corner_vertices].reshape(-1, 4, 3).mean(axis=1)[:16, 0]
    surface.uvs[:64] += np.where(
        np.repeat(centres, 4)[:, None] < 0.5, left, np.subtract(right, (0.15, 0))
    )
    return surface


@pytest.mark.parametrize("aspect", [1, 2])
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_slit_opens_in_place_at_the_same_density(mirrored, aspect):
    side = np.array([-0.3 if mirrored else 0.3, 0.3]) / [aspect, 1]
    parts = square((0.4, 0.4), side, height=0.4), square(0.8, 0.1, FAR)
    surface = layout(*parts, aspects=np.array([aspect], float))
    result = cut(surface, slit)
    assert (cut_edges(surface, result.uvs) == edges(surface, slit)).all()
    assert (moved(surface, result.uvs) == FIRST).all()
    assert density(surface, result.uvs, FIRST) == pytest.approx(
        density(surface, surface.uvs, FIRST), 1e-4
    )
    assert_in_place(surface, result.uvs)
    assert ((judge.areas(surface, result.uvs)[:32] < 0) == mirrored).all()
    assert result.dirichlet < result.dirichlet_before and not result.warnings


def test_the_halves_of_a_flat_island_part_by_the_margin_and_stitch_back():
    surface = layout(square(0.2, 0.4), square(0.8, 0.1, FAR))
    parted = replace(surface, uvs=cut(surface, middle, margin=0.004).uvs)
    assert_sound(surface, parted.uvs)
    is_left = np.repeat(surface.uvs[:64, 0].reshape(16, 4).mean(axis=1) < 0.4, 4)
    left, right = parted.uvs[:64, 0][is_left], parted.uvs[:64, 0][~is_left]
    assert density(surface, parted.uvs, FIRST) == pytest.approx(0.4, 1e-5)
    assert 0.008 <= right.min() - left.max() < 0.012
    result = stitch(parted, middle)
    assert not cut_edges(surface, result.uvs).any() and len(result.stitched) == 4
    assert np.abs(result.uvs - surface.uvs).max() < 0.012


def test_marks_cut_nothing_unless_a_cut_goes_on_from_them():
    surface = layout(square(0.2, 0.4, cells=8))
    stale, begun = edges(surface, lambda x, y, z: x == 0.25), edges(surface, slit)
    result = cut(replace(surface, seams=stale | begun), lambda x, y, z: (x == 0.5) & (y >= 0.5))
    assert (cut_edges(surface, result.uvs) == edges(surface, middle)).all()


def test_a_seam_of_one_edge_is_only_marked():
    surface = layout(square(0.2, 0.4, height=0.3))
    result = cut(surface, lambda x, y, z: (x == 0.5) & (y >= 0.25) & (y <= 0.5))
    assert len(result.cuts) == 1 and "cannot open" in result.warnings[0]
    assert not moved(surface, result.uvs).any()


def test_a_cut_island_with_no_room_relaxes_only_as_far_as_it_fits():
    surface = layout(square(0.001, 0.998, cells=8, height=1.2))
    result, everything = cut(surface, slit), np.ones(64, bool)
    assert_sound(surface, result.uvs)
    assert density(surface, result.uvs, everything) > 0.87 * density(
        surface, surface.uvs, everything
    )
    assert (cut_edges(surface, result.uvs) == edges(surface, slit)).all()
    assert "Make Room" in result.warnings[0]


def test_a_stack_stays_one_if_it_is_cut_alike_and_else_its_twin_stays():
    surface = layout(square(0.1, 0.3, height=0.4), square(0.1, 0.3, FAR, height=0.4))
    both = cut(surface, lambda x, y, z: slit(x % 5, y, z)).uvs
    assert (both[:64] == both[64:]).all() and cut_edges(surface, both).sum() == 4
    one = cut(surface, slit).uvs
    assert (moved(surface, one) == FIRST).all()
    assert_sound(surface, one)


def test_a_copy_with_no_room_leaves_its_twin_unless_both_are_edited():
    points, faces, uvs = part = square(0.1, 0.7, height=0.2)
    surface = layout(part, (FAR - points * (1, -1, -1), [face[::-1] for face in faces], uvs))
    result = cut(surface, middle)
    assert_sound(surface, result.uvs)
    assert (moved(surface, result.uvs) == FIRST).all() and "Edit Copies" in result.warnings[0]
    both = cut(surface, middle, edit_copies=True)
    assert len(both.cuts) == 8 and not both.warnings
    assert (both.uvs[:64].reshape(16, 4, 2) == both.uvs[64:].reshape(16, 4, 2)[:, ::-1]).all()
    back = stitch(replace(surface, uvs=both.uvs), middle, edit_copies=True)
    assert len(back.stitched) == 8 and not cut_edges(surface, back.uvs).any()


def test_an_island_with_no_room_stays_on_what_it_lay_on_and_says_so():
    surface = layout(square(0.1, 0.7, height=0.2), square(0.15, 0.7, FAR, height=0.2))
    result = cut(surface, slit)
    assert_in_place(surface, result.uvs)
    assert "1 island stayed on others" in result.warnings[0]
    assert_sound(surface, cut(surface, slit, stacks="separate").uvs)


def test_straight_edges_stay_straight():
    surface = layout(square(0.3, 0.4, height=0.4))
    on_top = edges(surface, lambda x, y, z: y == 1)[surface.corner_edges]
    result = cut(replace(surface, edge_marks=GuideKind.HORIZONTAL * on_top), slit)
    assert np.ptp(result.uvs[on_top, 1]) < 1e-6
    assert_in_place(surface, result.uvs)


def test_the_islands_of_another_image_are_not_in_the_way():
    parts = square(0.3, 0.4, height=0.4), square(0.001, 0.998, FAR)
    surface = layout(*parts, face_materials=1 * FIRST)
    result = cut(surface, slit, stacks="separate")
    assert_in_place(surface, result.uvs)


def test_objects_of_different_aspects_keep_clear_of_each_other():
    wall = square((0.001, 0.5), (0.998, 0.499), (9, 0, 0))
    parts = square(0.02, (0.2, 0.4), height=0.6), square((0.225, 0.02), 0.4, FAR, height=0.6), wall
    objects = {"face_objects": np.arange(48) // 16, "object_sizes": np.ones(3)}
    surface = layout(*parts, **objects, aspects=np.array([2.0, 1.0, 1.0]))
    assert_sound(surface, cut(surface, lambda x, y, z: slit(x % 5, y, z) & (x < 9)).uvs)


def test_pins_stay():
    surface = layout(square(0.3, 0.4, height=0.4))
    surface.pinned[[0, 63]] = True
    result = cut(surface, slit)
    assert (result.uvs[[0, 63]] == surface.uvs[[0, 63]]).all() and moved(surface, result.uvs).any()


def test_a_stitched_island_goes_to_free_space_only_if_it_must():
    wall = square((0.16, 0.001), (0.3, 0.998), FAR), square((0.001, 0.32), (0.15, 0.67), (9, 0, 0))
    surface = halves((0.002, 0.002), (0.6, 0.6), *wall)
    result, ours = stitch(surface, middle), np.arange(48) < 16
    assert_sound(surface, result.uvs)
    assert (moved(surface, result.uvs) <= ours).all() and result.uvs[:64, 0].min() > 0.46
    assert density(surface, result.uvs, ours) == pytest.approx(0.3, 1e-4)


def test_a_stitch_with_no_room_shrinks_with_a_warning_or_packs_all():
    surface = halves((0.002, 0.002), (0.002, 0.6), square((0.16, 0.001), (0.839, 0.998), FAR))
    result = stitch(surface, middle)
    assert_sound(surface, result.uvs)
    assert "Make Room" in result.warnings[0] and not cut_edges(surface, result.uvs).any()
    assert density(surface, result.uvs, FIRST) < 0.8 * density(surface, surface.uvs, FIRST)
    result = stitch(surface, middle, make_room=True)
    assert_sound(surface, result.uvs)
    before, after = (
        density(surface, k, FIRST) / density(surface, k, ~FIRST) for k in (surface.uvs, result.uvs)
    )
    assert after == pytest.approx(before, 1e-4) and not cut_edges(surface, result.uvs).any()


@pytest.mark.parametrize(
    ("mesh", "reason"),
    [(meshes.sphere(8, 4), "closed"), (meshes.tube(8, 4), "tube"), (meshes.torus(8, 6), "closed")],
)
def test_a_stitch_that_cannot_lie_flat_says_why(mesh, reason):
    surface = solver.Surface.from_faces(*mesh)
    surface = replace(surface, uvs=solver.unwrap(surface).uvs)
    with pytest.raises(UVError, match=f"{reason}.*cannot lie flat"):
        stitch(surface, lambda x, y, z: x == x)


def test_making_room_keeps_an_island_in_its_tile():
    points, faces, uv = square((0.001, 0.001), 0.998, FAR)
    surface = layout(square((0.99, 0.5), 0.004), (points, faces, uv * (0.98, 1)))
    finished = current_layout(surface, UVSettings(make_room=True))
    site = Site(finished, finished.charts.face_islands, np.array([True, False]))
    drawn = finished.polygons.take(np.array([0])).transformed(
        50, 1.2 + 0.5j - 50 * (0.992 + 0.502j)
    )
    new = Arrivals(drawn, np.array([0]), np.ones(1, bool), np.ones(1, bool))
    outcome = site.judged(site.fit(new, Progress()), np.where(FIRST, 0, -1))
    assert not outcome.has_room and 0 < outcome.transforms.destinations[0].real < 1


def test_split_vertices_are_stitched():
    left, right = square(0.1, 0.2), square(0.6, 0.2, (1, 0, 0))
    result = stitch(surface := layout(left, right), lambda x, y, z: x == 1)
    assert np.ptp(result.uvs, axis=0) == pytest.approx([0.4, 0.2], abs=1e-4)
    assert_sound(surface, result.uvs)


def test_auto_unwrap_of_one_island_keeps_its_density_and_the_others():
    parts = square(0.05, 0.3, cells=4, height=0.9), square(0.5, 0.45, FAR)
    surface = layout(*parts, selected=FIRST)
    site = site_of_selection(surface, UVSettings(cuts="auto"))
    result = planned_in(surface, site, Progress())
    assert_sound(surface, result.uvs)
    assert (moved(surface, result.uvs) == FIRST).all()
    assert density(surface, result.uvs, FIRST) == pytest.approx(
        density(surface, surface.uvs, FIRST), 1e-4
    )
    assert site_of_selection(surface, UVSettings()) is None


@pytest.mark.parametrize("cuts", ["auto", "needed"])
def test_automatic_seams_spare_the_edges_that_are_never_to_be_cut(cuts):
    surface, settings = (
        solver.Surface.from_faces(*meshes.torus(12, 8, quads=True)),
        UVSettings(cuts=cuts),
    )
    usual = np.flatnonzero(cut_edges(surface, solver.unwrap(surface, settings).uvs))
    never = np.isin(np.arange(len(surface.seams)), usual[::2])
    result = solver.unwrap(replace(surface, never_cut=never), settings)
    assert not (cut_edges(surface, result.uvs) & never).any() and not never[result.cuts].any()
    assert_sound(surface, result.uvs)
    forced = solver.unwrap(replace(surface, never_cut=never | True), settings)
    assert any("marked Never Cut" in text for text in forced.warnings)


def test_a_density_is_taken_and_given():
    surface = layout(square(0.05, 0.3), square(0.4, 0.1, FAR), selected=FIRST)
    taken = arrange.texel_density(surface)
    assert taken == pytest.approx(0.3)
    surface = replace(surface, selected=~FIRST)
    result = arrange.set_density(surface, UVSettings(density=taken), Progress())
    assert_sound(surface, result.uvs)
    assert (moved(surface, result.uvs) == ~FIRST).all()
    assert density(surface, result.uvs, ~FIRST) == pytest.approx(0.3, 1e-5)
    with pytest.raises(UVError, match="no room"):
        arrange.set_density(surface, UVSettings(density=0.9), Progress())


@pytest.mark.parametrize("mirror", [1, -1])
def test_islands_are_stood_upright_or_along_an_edge(mirror):
    points, faces, uv = square(-0.1, 0.2)
    turned = uv @ np.array([[0.8, 0.6], [-0.6, 0.8]]) * (mirror, 1) + 0.5
    surface = layout((points[:, [0, 2, 1]], faces, turned))
    heights = surface.positions[surface.corner_vertices, 2]
    upright = arrange.orient(surface, None, UVSettings(), Progress()).uvs
    assert upright[:, 1] == pytest.approx(0.4 + 0.2 * heights, abs=1e-6)
    again = arrange.orient(replace(surface, uvs=upright), None, UVSettings(), Progress())
    assert (again.uvs == upright).all()
    along = arrange.orient(surface, np.arange(64) == 0, UVSettings(), Progress()).uvs
    assert np.abs(along[1] - along[0]).min() < 1e-6


def test_like_islands_are_found_by_their_shape_on_the_model():
    parts = [
        square(0.2 * k, 0.05 + 0.02 * k, (5 * k, 0, 0), height=h) for k, h in enumerate([0, 0.8, 0])
    ]
    found = arrange.similar_islands(layout(*parts, selected=np.arange(48) == 3))
    assert (found == (np.arange(48) // 16 != 1)).all()


def test_a_flat_ring_is_slit_and_straightened_at_its_density():
    angles = np.arange(24) * np.pi / 12
    points = np.array([(r * np.cos(a), r * np.sin(a), 0) for r in (0.9, 1) for a in angles])
    faces = [(k, k + 24, (k + 1) % 24 + 24, (k + 1) % 24) for k in range(24)]
    ring = np.arange(40) < 24
    surface = layout(
        (points, faces, points[:, :2] / 10 + 0.5), square(0.05, 0.1, FAR), selected=ring
    )
    result = straighten(surface, UVSettings(), Progress())
    assert_sound(surface, result.uvs)
    assert len(result.cuts) == 1 and (moved(surface, result.uvs) == ring).all()
    assert np.sort(np.ptp(result.uvs[:96], axis=0)) == pytest.approx([0.01, 0.6], rel=0.02)


def test_only_the_texels_of_a_moved_island_are_resampled():
    surface = layout(square(0.125, 0.25), square(0.625, 0.25, FAR))
    pixels = np.random.default_rng(0).integers(0, 256, (64, 128, 4), np.uint8)
    texture = solver.Texture(tiles={1001: pixels}, nearest=True)
    shown = solver.TexturedFaces(texture=texture, triangles=surface.triangles, lookup=surface.uvs)
    uvs = surface.uvs + np.repeat(FIRST, 4)[:, None] * np.float32([0, 0.5])
    new = patched([shown], uvs, Progress()).texture.tiles[1001]
    assert (new[40:56, 16:48] == pixels[8:24, 16:48]).all()
    assert (new[:28] == pixels[:28]).all() and (new[:, 60:] == pixels[:, 60:]).all()


def seam_paths(mirror=0.0):
    surface = layout(square(0.2, 0.4, (-0.5, 0, 0), cells=8))
    paths = SeamPaths(surface, np.array([[mirror, 0, 0]]), UVSettings(), Progress())
    return (
        surface,
        paths,
        lambda x, y: int(np.abs(paths.charts.vertices - (x, y, 0)).sum(1).argmin()),
    )


def test_a_path_follows_an_edge_loop_on_both_sides():
    surface, paths, at = seam_paths(mirror=1.0)
    found = paths.edges(paths.between(at(0.25, 0), at(0.25, 1)).cuts)
    assert (found == edges(surface, lambda x, y, z: np.abs(x) == 0.25)).all()


def test_a_seam_is_stitched_between_junctions_and_dragged_through_the_pointer():
    surface, paths, at = seam_paths()
    lower = edges(surface, lambda x, y, z: (x == 0) & (y <= 0.75))
    seams = edges(surface, lambda x, y, z: x == 0) | edges(surface, lambda x, y, z: y == 0.75)
    paths.follow(replace(surface, seams=seams))
    row = np.flatnonzero(paths.is_cut & (paths.ends == at(0, 0.375)).any(axis=1))[0]
    assert (paths.edges(paths.stitching(row).stitches) == lower).all()
    edit = paths.moving(row, at(0, 0.375), at(0.125, 0.375))
    assert (paths.edges(edit.stitches) == lower).all()
    assert (
        paths.edges(edit.cuts) == edges(surface, lambda x, y, z: (x == 0.125) & (y <= 0.75))
    ).all()


def test_a_dragged_seam_never_turns_back_short_of_the_pointer():
    points, faces = meshes.sphere(24, 12)
    surface = solver.Surface.from_faces(points * [1, 0.7, 1.5], faces)
    surface = replace(surface, uvs=solver.unwrap(surface, UVSettings(cuts="auto")).uvs)
    paths = SeamPaths(surface, np.zeros((1, 3)), UVSettings(), Progress())
    vertices = paths.charts.vertices
    for row in np.flatnonzero(paths.is_cut):
        grabbed = paths.ends[row, 0]
        for target in np.linalg.norm(vertices - vertices[grabbed], axis=1).argsort()[5:40:4]:
            edit, is_cut = paths.moving(row, grabbed, target), paths.is_cut.copy()
            is_cut[edit.stitches], is_cut[edit.cuts] = False, True
            assert target in paths.ends[is_cut]
