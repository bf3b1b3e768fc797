"""The operators that edit a finished layout."""

import bpy
import numpy as np
import pytest

from flipfree.operators.uv import marking_loop, notices
from tests.support import meshes, scene, textured
from tests.support.editing import square
from tests.support.uv_editing import edit, selected_faces, uv_editor

import bmesh  # isort: skip  (the wheel provides it only once bpy is loaded)

pytestmark = pytest.mark.usefixtures("blender")


def two_squares(height=0.4, first=(0.1, 0.3), second=(0.6, 0.3)):
    (a, faces, one), (b, _, other) = square(*first, height=height), square(*second, (5, 0, 0))
    return scene.add_object(
        np.vstack([a, b]), [*faces, *np.add(faces, len(a))], uv=np.vstack([one, other])
    )


def select_edges(obj, where):
    mesh = edit(obj, [])
    bpy.ops.mesh.select_mode(type="EDGE")
    for edge in mesh.edges:
        edge.select_set(all(where(*vertex.co) for vertex in edge.verts))
    return {edge.index for edge in mesh.edges if edge.select}


def seams(obj):
    return {k for k, edge in enumerate(bmesh.from_edit_mesh(obj.data).edges) if edge.seam}


def uv_vertices(obj):
    return len(scene.uv_map(obj)[2])


def slit(x, y, z):
    return x == 0.5 and y <= 0.5


def test_cut_and_stitch_change_one_island_and_the_marks_follow():
    before = scene.corner_uvs(obj := two_squares())
    chosen = select_edges(obj, slit)
    assert bpy.ops.flipfree.cut() == {"FINISHED"}
    assert seams(obj) == chosen and uv_vertices(obj) == 52
    bpy.context.scene.tool_settings.use_uv_select_sync = True
    with uv_editor():
        assert bpy.ops.flipfree.stitch() == {"FINISHED"}
    assert not seams(obj) and uv_vertices(obj) == 50
    assert (scene.corner_uvs(obj)[64:] == before[64:]).all()


def test_the_uv_editor_cuts_its_own_selection():
    obj = two_squares()
    bpy.context.scene.tool_settings.use_uv_select_sync = False  # on by default from Blender 5
    mesh = edit(obj, range(32))
    with uv_editor():
        bpy.ops.uv.select_all(action="DESELECT")
        for loop in (loop for face in mesh.faces for loop in face.loops):
            if all(slit(*vertex.co) for vertex in loop.edge.verts):
                if bpy.app.version >= (5, 0):
                    loop.uv_select_edge = True
                else:
                    loop[mesh.loops.layers.uv.active].select_edge = True
        bpy.ops.flipfree.cut()
    assert len(seams(obj)) == 2 and uv_vertices(obj) == 52


def test_clearing_a_seam_that_is_needed_changes_nothing():
    obj = scene.add_object(*meshes.tube(8, 4, quads=True))
    bpy.ops.flipfree.unwrap(mark_seams=True)
    before, mesh = scene.corner_uvs(obj), edit(obj, [])
    marked, bpy.context.scene.flipfree_unwrap.unwrap_on_mark = seams(obj), True
    marking_loop._tick()
    for edge in mesh.edges:
        edge.seam = False
    with pytest.raises(RuntimeError, match="would be a tube"):
        bpy.ops.flipfree.unwrap_marked()
    assert seams(obj) == marked and (scene.corner_uvs(obj) == before).all()


def test_keep_textures_keeps_the_other_texels_and_the_size():
    obj = two_squares()
    old = textured.add_image(textured.smooth_pixels(64))
    textured.add_material(obj, old)
    pixels = textured.pixels_of(old)
    select_edges(obj, slit)
    bpy.ops.flipfree.cut(keep_textures=True)
    (slot,) = obj.material_slots
    new = textured.pixels_of(slot.material.node_tree.nodes["Colour"].image)
    assert (new[38:] == pixels[38:]).all() and (new[:30, :30] != pixels[:30, :30]).any()


def pocket(obj, face):
    mesh = edit(obj, [])
    (top,) = bmesh.ops.extrude_discrete_faces(mesh, faces=[mesh.faces[face]])["faces"]
    bmesh.ops.translate(mesh, verts=top.verts, vec=(0, 0, 0.2))


def test_the_walls_of_a_pocket_get_uvs_and_no_marks(capfd):
    obj = two_squares(height=0)
    textured.add_material(obj, textured.add_image(textured.smooth_pixels(16)))
    pocket(obj, 5)
    bpy.ops.object.mode_set(mode="OBJECT")
    before = scene.corner_uvs(obj)
    assert bpy.ops.flipfree.update_uvs() == {"FINISHED"}
    assert (scene.corner_uvs(obj) != before).any(axis=1).sum() == 16
    assert (scene.uv_areas(obj) > 0).all() and not any(edge.use_seam for edge in obj.data.edges)
    printed = capfd.readouterr().out
    assert "Update UVs: 4 faces" in printed and "no longer" not in printed


def test_pack_leaves_new_faces_for_update_to_find():
    obj = two_squares(0, second=(0, 0))
    edit(obj, range(32))
    bpy.ops.flipfree.pack()
    packed = scene.corner_uvs(obj)
    bpy.ops.flipfree.pack()
    assert (scene.corner_uvs(obj) == packed).all() and not packed[64:].any()
    bpy.ops.flipfree.update_uvs(make_room=True)
    assert (scene.uv_areas(obj) > 0).all()


def test_with_no_room_the_panel_offers_to_pack():
    obj = two_squares(0, (0.001, (0.498, 0.998)), ((0.501, 0.001), (0.498, 0.998)))
    pocket(obj, 5)
    before = scene.corner_uvs(obj)
    with pytest.raises(RuntimeError, match=r"no room.*Keep Textures"):
        bpy.ops.flipfree.update_uvs()
    assert (scene.corner_uvs(obj) == before).all()
    name, arguments = notices.current()[0].retry
    assert name == "flipfree.update_uvs"
    bpy.ops.flipfree.update_uvs(**arguments | {"make_room": True, "keep_textures": True})
    assert (scene.uv_areas(obj) > 0).all()


def test_the_everyday_tools():
    obj = two_squares(0, second=(0.6, 0.1))
    before = scene.corner_uvs(obj)
    edit(obj, [0])
    bpy.ops.flipfree.get_density()
    density = bpy.context.scene.flipfree_unwrap.density
    assert density == pytest.approx(0.3 * 2048)
    edit(obj, [20])
    bpy.ops.flipfree.set_density(density=density)
    assert np.ptp(scene.corner_uvs(obj)[64:], axis=0) == pytest.approx([0.3, 0.3], 1e-4)
    assert bpy.ops.flipfree.orient() == bpy.ops.flipfree.straighten() == {"FINISHED"}
    assert bpy.ops.flipfree.orient(along="EDGE") == {"FINISHED"}
    assert (scene.corner_uvs(obj)[:64] == before[:64]).all()
    bpy.ops.flipfree.select_similar()
    assert len(selected_faces(obj)) == 32


def test_auto_unwrap_on_a_selection_stays_inside_the_layout():
    before = scene.corner_uvs(obj := two_squares())
    area = scene.uv_areas(obj)[:32].sum()
    edit(obj, range(16))
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    assert (scene.corner_uvs(obj)[64:] == before[64:]).all()
    assert scene.uv_areas(obj)[:32].sum() == pytest.approx(area, 1e-3)


def test_auto_unwrap_on_a_selection_changes_nothing_when_repeated():
    bpy.ops.mesh.primitive_monkey_add()
    edit(obj := bpy.context.object, range(64, 500))
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    first = scene.corner_uvs(obj)
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    assert (scene.corner_uvs(obj) == first).all()


def test_make_rectangle_slits_a_flat_ring():
    angles = np.arange(16) * np.pi / 8
    points = [(r * np.cos(a), r * np.sin(a), 0) for r in (0.9, 1) for a in angles]
    obj = scene.add_object(
        points, [(k, k + 16, (k + 1) % 16 + 16, (k + 1) % 16) for k in range(16)]
    )
    bpy.ops.flipfree.rectangle()
    short, long = np.sort(np.ptp(scene.corner_uvs(obj), axis=0))
    assert long > 40 * short


def test_edges_can_be_marked_never_to_be_cut():
    select_edges(obj := two_squares(), slit)
    bpy.ops.flipfree.never_cut()
    with pytest.raises(RuntimeError, match="2 edges may never be cut"):
        bpy.ops.flipfree.cut()
    bpy.ops.flipfree.never_cut(clear=True)
    assert bpy.ops.flipfree.cut() == {"FINISHED"}
    assert not any("never_cut" in each.name for each in obj.data.attributes)


def test_what_a_script_is_told():
    edit(two_squares(), [])
    for operator, message in (
        (bpy.ops.flipfree.cut, "No edge"),
        (bpy.ops.flipfree.seam, "needs the mouse"),
        (bpy.ops.flipfree.edit_seams, "no such edit"),
    ):
        with pytest.raises(RuntimeError, match=message):
            operator()
