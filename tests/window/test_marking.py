"""Marking seams under the preview, which follows them."""

import bpy  # which provides bmesh

# isort: split
import bmesh
import numpy as np

from tests.support import meshes, scene, textured
from tests.support.window import scenario
from tests.support.window.steps import around, open_uv_editor, preview_shown, uv_pixel


def select_edges(obj, where):
    edited = bmesh.from_edit_mesh(obj.data)
    bpy.context.scene.tool_settings.mesh_select_mode = False, True, False
    for face in edited.faces:
        face.select_set(False)
    for edge in edited.edges:
        edge.select_set(False)
    for edge in edited.edges:
        if all(where(*vertex.co) for vertex in edge.verts):
            edge.select_set(True)
    bmesh.update_edit_mesh(obj.data)


def edited_uvs(obj):
    edited = bmesh.from_edit_mesh(obj.data)
    layer = edited.loops.layers.uv.active
    return np.array([[loop[layer].uv for loop in face.loops] for face in edited.faces])


def has_colour(picture, point, test):
    return test(*around(picture, point).T).any()


def is_seam_red(red, green, blue):
    return (red > 150) & (green < 80) & (blue < 70)


def is_dark(red, green, blue):
    return red + green + blue < 150


@scenario
def test_marking_unwraps_the_islands_that_it_touches_and_shows_through_the_checker(ui):
    points, faces = meshes.grid(8, 8, quads=True)
    obj = scene.add_object(points, faces, uv=points[:, :2])
    yield from ui.frame("TOP")
    yield from ui.press("TAB")
    bpy.ops.flipfree.preview(mode="CHECKER")
    bpy.context.scene.flipfree_unwrap.unwrap_on_mark = True
    yield from ui.sidebar()

    def mark(where, entry="Mark Seam"):
        before = edited_uvs(obj)
        select_edges(obj, where)
        yield from ui.process_events()
        yield from ui.search(entry)
        yield from ui.until(lambda: (edited_uvs(obj) != before).any(), 120)
        yield from ui.finish()
        return (edited_uvs(obj) != before).any(axis=(1, 2)).reshape(8, 8)

    assert (yield from mark(lambda x, y, z: x == 0.5)).all()
    is_left = points[faces][:, :, 0].mean(axis=1).reshape(8, 8) < 0.5
    changed = yield from mark(lambda x, y, z: x == 0.25)
    assert changed[is_left].any() and not changed[~is_left].any()
    select_edges(obj, lambda x, y, z: y == 0.5 and x >= 0.75)
    yield from preview_shown(ui)
    picture = yield from ui.screenshot("marked")
    assert has_colour(picture, ui.project((0.5, 0.31, 0)), is_seam_red)
    assert has_colour(
        picture, ui.project((0.81, 0.5, 0)), lambda r, g, b: (r > b + 70) & (g > b + 40)
    )

    changed = yield from mark(lambda x, y, z: x == 0.25, "Clear Seam")
    assert changed[is_left].any() and not changed[~is_left].any()
    cleared = edited_uvs(obj)
    yield from ui.press("Z", ctrl=True)
    yield 0.5
    obj = bpy.context.object
    assert not ui.running() and (edited_uvs(obj) != cleared).any(), "an undo starts no unwrap"

    bpy.context.scene.flipfree_unwrap.unwrap_on_mark = False
    select_edges(obj, lambda x, y, z: y == 0.25 and x >= 0.5)
    yield from ui.search("Mark Horizontal")
    picture = yield from ui.screenshot("straight")
    assert has_colour(picture, ui.project((0.81, 0.25, 0)), lambda r, g, b: (b > 200) & (r < 120))
    before = edited_uvs(obj)
    yield from ui.press("U", ctrl=True, shift=True)  # with edges selected, and no face
    yield from ui.finish()
    assert (edited_uvs(obj) != before).any()

    yield from ui.press("A")
    yield from open_uv_editor(ui)
    yield from preview_shown(ui)
    picture = yield from ui.screenshot("edges")
    quad = edited_uvs(obj)[45]
    edge, inside = (
        around(picture, uv_pixel(ui, p), 1).sum(axis=1) for p in (quad[:2].mean(0), quad.mean(0))
    )
    assert edge.min() < 0.6 * inside.min() or edge.max() > 1.2 * inside.max()


@scenario
def test_marking_keeps_the_textures_and_offers_the_island_that_lacks_a_seam(ui):
    points, faces = meshes.tube(16, 6, quads=True)
    obj = scene.add_object(points, faces, uv=points[:, ::2] / 4 + 0.3)
    textured.add_material(obj, textured.add_image(textured.smooth_pixels(64)))
    yield from ui.frame("FRONT")
    yield from ui.press("TAB")
    settings = bpy.context.scene.flipfree_unwrap
    settings.unwrap_on_mark, settings.keep_textures, settings.texture_size = True, True, 256
    yield from ui.sidebar()
    for height in 1, 1 / 3:
        before = edited_uvs(obj)
        select_edges(obj, lambda x, y, z: abs(z - height) < 1e-6)  # noqa: B023
        yield from ui.process_events()
        yield from ui.search("Mark Seam")
        yield from ui.until(lambda: (edited_uvs(obj) != before).any(), 120)  # noqa: B023
        yield from ui.finish()
    (slot,) = obj.material_slots
    assert slot.material.node_tree.nodes["Colour"].image.size[:] == (256, 256)
    notice, about_room = ui.module("operators.uv.notices").current()
    assert "One more seam" in notice.message and len(about_room.faces)
    ui.invoke(bpy.ops.flipfree.select_problem)
    yield from ui.screenshot("offered")
    assert obj.data.total_face_sel == len(notice.faces) > 0


@scenario
def test_automatic_cuts_are_drawn_and_the_tools_are_where_artists_look(ui):
    with ui.inside():
        bpy.ops.mesh.primitive_cylinder_add(calc_uvs=False)
    obj = bpy.context.object
    yield from ui.frame("BACK")
    yield from ui.sidebar()
    yield from ui.screenshot("first screen")
    yield from ui.press("U", shift=True)
    yield from ui.screenshot("pie")
    yield from ui.press("NUMPAD_6")
    yield from ui.until(lambda: len(obj.data.uv_layers), 600)
    yield from ui.finish()
    bpy.ops.flipfree.preview(mode="CHECKER")
    yield from preview_shown(ui)
    assert has_colour((yield from ui.screenshot("borders")), ui.project((0, 1, 0.3)), is_dark)
    bpy.context.window_manager.flipfree_preview.borders = False
    assert not has_colour((yield from ui.screenshot("none")), ui.project((0, 1, 0.3)), is_dark)

    yield from ui.press("TAB")
    # Later versions show the submenu's entries in the U menu itself.
    yield from ui.search("Unwrap " * (bpy.app.version < (4, 4)) + "Flip-Free Lightmap")
    yield from ui.finish()
    assert "Lightmap" in obj.data.uv_layers
    with ui.inside():
        bpy.ops.flipfree.preset(preset="SCAN")
    assert bpy.context.scene.flipfree_unwrap.merge_textures

    shortcuts = ui.module("panels.shortcuts")
    for name in "Blender", "Industry_Compatible":
        bpy.utils.keyconfig_set(bpy.utils.preset_find(name, "keyconfig"))
        keymaps = bpy.context.window_manager.keyconfigs[name].keymaps
        items = [k for keymap in keymaps if not keymap.is_modal for k in keymap.keymap_items]
        on_u = {
            (k.shift, k.ctrl, k.alt)
            for k in items
            if k.type == "U"
            and not k.idname.startswith(("grease", "gpencil", "font", "text", "console"))
        }
        assert len(items) > 1000 and not on_u & {
            (1, "ctrl" in each.modifiers, 0) for each in shortcuts.SHORTCUTS
        }
    ui.area().ui_type = "PREFERENCES"
    with ui.inside("PREFERENCES"):
        bpy.ops.preferences.addon_show(module=ui.module().__name__)
    yield 0.5
    yield from ui.screenshot("preferences")
