"""Unflip, Relax, the selections and the preview, through their operators."""

import bpy
import numpy as np
import pytest

from tests.support import meshes, scene
from tests.support.uv_editing import edit, selected_faces, stretches, uv_editor

pytestmark = pytest.mark.usefixtures("blender")


def folded(mirror=1):
    """A sheet with one UV dragged over its neighbours, and the faces that this flips."""
    vertices, faces = meshes.grid(8, 8)
    uv = vertices[:, :2].copy()
    uv[40] += (0.2, 0.05)
    obj = scene.add_object(vertices, faces, uv=uv * (mirror, 1))
    flipped = np.flatnonzero(mirror * scene.uv_areas(obj) <= 0).tolist()
    assert flipped
    return obj, flipped


@pytest.mark.parametrize("mirror", [1, -1])
def test_unflip_repairs_one_island_and_leaves_the_other_exactly(mirror):
    vertices, faces = meshes.bump()
    flip_free = scene.add_object(vertices, faces, uv=vertices[:, :2] / 3)
    before = scene.corner_uvs(flip_free)
    obj, _ = folded(mirror)
    bpy.ops.flipfree.unflip()
    assert (mirror * scene.uv_areas(obj) > 0).all()
    assert (scene.corner_uvs(flip_free) == before).all()


def test_relax_lowers_distortion_and_can_pin_the_boundary():
    vertices, faces = meshes.grid(6, 6)
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2] ** 2 + 2)
    before, deviation = scene.uv_map(obj)[2], stretches(obj).std()
    bpy.ops.flipfree.relax(hold_boundaries=True)
    boundary = ((vertices[:, :2] == 0) | (vertices[:, :2] == 1)).any(axis=1)
    assert (scene.uv_map(obj)[2][boundary] == before[boundary]).all()
    assert stretches(obj).std() < deviation
    bpy.ops.flipfree.relax()
    assert stretches(obj) == pytest.approx(1, rel=0.01)
    assert scene.corner_uvs(obj).mean() == pytest.approx(2.5, abs=0.01)


@pytest.mark.parametrize("tool", ["unflip", "relax", "select_flipped", "select_overlapping"])
def test_a_mesh_without_uvs_is_an_error(tool):
    scene.add_object(*meshes.grid(), name="Bare")
    with pytest.raises(RuntimeError, match='"Bare" has no UV map'):
        getattr(bpy.ops.flipfree, tool)()


@pytest.mark.parametrize("mirror", [1, -1])
def test_select_flipped_selects_just_those_whatever_was_selected(mirror):
    obj, flipped = folded(mirror)
    edit(obj, [0])
    bpy.context.scene.tool_settings.mesh_select_mode = (True, False, False)
    bpy.ops.flipfree.select_flipped()
    assert selected_faces(obj) == flipped


@pytest.mark.parametrize("sync", [False, True])
def test_select_flipped_selects_in_the_uv_editor_and_hides_nothing(sync):
    obj, flipped = folded()
    before = scene.corner_uvs(obj)
    bpy.context.scene.tool_settings.use_uv_select_sync = sync
    edit(obj, range(128))
    with uv_editor():
        bpy.ops.flipfree.select_flipped()
        assert selected_faces(obj) == (flipped if sync else list(range(128)))
        bpy.ops.flipfree.unwrap()
    changed = (scene.corner_uvs(obj) != before).reshape(128, 6).any(axis=1)
    assert np.flatnonzero(changed).tolist() == flipped


def test_select_overlapping_tells_stacked_islands_from_folds():
    vertices, faces = meshes.grid(2, 2)
    copies = [scene.add_object(vertices, faces, uv=vertices[:, :2] + 5) for _ in range(2)]
    obj, flipped = folded()
    bpy.ops.flipfree.select_overlapping(stacked=False)
    assert set(flipped) < set(selected_faces(obj))
    assert not selected_faces(copies[0])
    bpy.ops.flipfree.select_overlapping()
    assert all(len(selected_faces(copy)) == 8 for copy in copies)


def test_the_preview_changes_no_data():
    def data():
        return [len(getattr(bpy.data, kind)) for kind in ("materials", "images", "meshes")]

    obj, _ = folded()
    before = data(), obj.data.attributes.keys()
    for mode in ("CHECKER", "ANGLE", "AREA", "OFF"):
        assert bpy.ops.flipfree.preview(mode=mode) == {"FINISHED"}
        assert bpy.context.window_manager.flipfree_preview.mode == mode
        assert (data(), obj.data.attributes.keys()) == before


def test_a_mirror_modifier_shows_the_flips_of_its_half_on_both_sides():
    from flipfree.bridge.uv.evaluated import original_faces, read_evaluated
    from flipfree.bridge.uv.read import read_objects

    obj, _ = folded()
    obj.modifiers.new("Mirror", "MIRROR")
    reading, evaluated = read_objects(bpy.context, [obj]), read_evaluated(bpy.context, obj, "UVMap")
    faces = original_faces(reading.surface, reading.sources[0].faces, evaluated)
    assert faces.tolist() == 2 * list(range(128))


@pytest.mark.parametrize("modifier", ["MIRROR", "SOLIDIFY"])
def test_an_applied_modifier_is_no_flip_and_its_copy_stays_on_the_texture(modifier):
    vertices, faces = meshes.bump(8, 0.3, quads=True)
    obj = scene.add_object(vertices, faces, uv=vertices[:, :2])
    bpy.ops.object.modifier_apply(modifier=obj.modifiers.new("Copy", modifier).name)
    before = scene.corner_uvs(obj)
    bpy.ops.flipfree.select_flipped()
    assert not selected_faces(obj)
    bpy.ops.flipfree.unflip()
    assert (scene.corner_uvs(obj) == before).all()
    bpy.ops.flipfree.relax()
    after = scene.corner_uvs(obj)
    assert (after != before).any()
    assert len(np.unique(after, axis=0)) == len(np.unique(before, axis=0)) == len(vertices)


def test_unflip_remakes_a_collapsed_island_only_on_request():
    vertices, faces = meshes.bump(4)
    obj = scene.add_object(vertices, faces, uv=np.full((len(vertices), 2), 0.3))
    bpy.ops.flipfree.unflip()
    assert (scene.corner_uvs(obj) == np.float32(0.3)).all()
    bpy.ops.flipfree.unflip(remake=True)
    assert (scene.uv_areas(obj) > 0).all()


def test_relax_keeps_blenders_own_grid_in_one_piece():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=12, y_subdivisions=8)
    obj = bpy.context.object
    for vertex in obj.data.vertices:
        vertex.co.x *= 2 + vertex.co.y
    bpy.ops.flipfree.relax()
    assert len(scene.uv_map(obj)[0]) == len(obj.data.vertices)


def test_unflip_says_how_far_uvs_moved_in_pixels(capfd):
    points, faces = meshes.grid(4, 4, quads=True)
    uv = points[:, :2].copy()
    uv[12, 0] += 0.3
    obj = scene.add_object(points, faces, uv=uv)
    before = scene.corner_uvs(obj)
    bpy.ops.flipfree.unflip(texture_size=1000)
    largest = 1000 * np.linalg.norm(scene.corner_uvs(obj) - before, axis=1).max()
    assert largest > 50 and f"by at most {largest:,.2f} px of 1000" in "".join(capfd.readouterr())
