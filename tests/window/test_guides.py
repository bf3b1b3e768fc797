"""Marks, Make Rectangle and Live Unwrap in a UV Editor, with the mouse."""

import threading

import bpy  # first, as it brings bmesh

# isort: split
import bmesh
import numpy as np

from tests.support import meshes, scene, textured
from tests.support.window import scenario
from tests.support.window.steps import around, preview_shown

EDITOR = "IMAGE_EDITOR"
ROWS = np.arange(169).reshape(13, 13)


def open_hill(ui):
    """An unwrapped, symmetric sheet in Edit Mode, in a UV Editor as large as the 3D View was."""
    vertices, faces = meshes.bump(12, 0.35, quads=True)
    vertices[:, 0] = (vertices[:, 0] - 0.5) * (1 + 0.5 * vertices[:, 1] ** 2)
    obj = scene.add_object(vertices, faces)
    with ui.inside():
        bpy.ops.flipfree.unwrap(symmetry=True, margin=0.1)
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.ed.undo_push(message="Set up")
    ui.area().ui_type = "UV"
    yield from ui.process_events()
    with ui.inside(EDITOR):
        bpy.ops.image.view_all(fit_view=True)
    yield from ui.move(ui.centre(EDITOR))
    return obj


def corners(obj):
    """Each corner's vertex, UV and pin, copied: a `BMLoopUV` dangles once `edited` is freed."""
    edited = bmesh.from_edit_mesh(obj.data)
    layer = edited.loops.layers.uv.active
    loops = [loop for face in edited.faces for loop in face.loops]
    return [(loop.vert.index, loop[layer].uv[:], loop[layer].pin_uv) for loop in loops]


def uvs(obj):
    by_vertex = {vertex: uv for vertex, uv, _ in corners(obj)}
    return np.array([by_vertex[vertex] for vertex in sorted(by_vertex)])


def pins(obj):
    return {vertex for vertex, _, is_pinned in corners(obj) if is_pinned}


def assert_flip_free(obj):
    edited = bmesh.from_edit_mesh(obj.data)
    triangles = edited.calc_loop_triangles()
    a, b, c = (uvs(obj) @ [1, 1j])[[[loop.vert.index for loop in each] for each in triangles]].T
    assert (((b - a).conj() * (c - a)).imag > 0).all()


def pixel(ui, uv):
    region = ui.region(EDITOR)
    return np.add(region.view2d.view_to_region(*uv, clip=False), (region.x, region.y))


def is_cyan(ui, picture, uv):
    """Whether a whole-window screenshot has the colour of a horizontal mark there."""
    x, y = pixel(ui, uv)
    red, _, blue = picture[len(picture) - 1 - y, x].astype(int)
    return blue > red + 60


def mark_top_row(ui, obj):
    with ui.inside(EDITOR):
        bpy.ops.uv.select_all(action="DESELECT")
    yield from ui.click(pixel(ui, uvs(obj)[ROWS[12, 0]]))
    yield from ui.click(pixel(ui, uvs(obj)[ROWS[12, 12]]), ctrl=True)
    assert ui.invoke(bpy.ops.flipfree.mark_straight, EDITOR, direction="HORIZONTAL") == {"FINISHED"}
    with ui.inside(EDITOR):
        bpy.ops.uv.select_all("EXEC_DEFAULT", True, action="DESELECT")


@scenario
def test_marks_are_drawn_applied_and_undone(ui):
    # Without sync, deselecting UVs keeps the faces.
    bpy.context.scene.tool_settings.use_uv_select_sync = False
    obj = yield from open_hill(ui)
    before = uvs(obj)
    yield from mark_top_row(ui, obj)
    yield from ui.sidebar(kind=EDITOR)
    picture = yield from ui.screenshot("marked")
    assert is_cyan(ui, picture, before[ROWS[12, 2:4]].mean(axis=0))
    assert not is_cyan(ui, picture, before[ROWS[0, 2:4]].mean(axis=0))

    ui.invoke(bpy.ops.flipfree.rectangle, EDITOR)
    yield from ui.finish()
    after = uvs(obj)
    assert np.ptp(after[ROWS[0], 1]) == np.ptp(after[ROWS[:, 12], 0]) == 0
    assert_flip_free(obj)
    picture = yield from ui.screenshot("rectangle")
    assert is_cyan(ui, picture, after[ROWS[0, 2:4]].mean(axis=0))

    yield from ui.press("Z", ctrl=True)
    obj = bpy.data.objects["Mesh"]
    assert (uvs(obj) == before).all()
    picture = yield from ui.screenshot("undone")
    assert not is_cyan(ui, picture, before[ROWS[0, 2:4]].mean(axis=0))
    with ui.inside(EDITOR):
        bpy.ops.wm.call_panel(name="FLIPFREE_PT_editing_uv")
    yield from ui.screenshot("panel")


@scenario
def test_an_island_follows_its_pins_until_esc_or_enter(ui):
    obj = yield from open_hill(ui)
    yield from mark_top_row(ui, obj)
    bpy.context.scene.flipfree_unwrap.symmetry = True
    before = uvs(obj)
    session = ui.module("operators.dragging.session").DragSession

    def drag_vertex(vertex, offset):
        start = pixel(ui, uvs(obj)[vertex])
        yield from ui.drag(start, start + offset, release=False)
        assert_flip_free(obj)
        yield from ui.until(lambda: session.current.converged)
        assert not session.current.error
        ui.event("LEFTMOUSE", "RELEASE")
        yield from ui.process_events()
        assert np.abs(pixel(ui, uvs(obj)[vertex]) - start - offset).max() <= 2

    yield from ui.search("Flip-Free Guides Live Unwrap")
    assert ui.running() == ["FLIPFREE_OT_live_unwrap"]
    yield from ui.click(pixel(ui, before[6]))
    yield from drag_vertex(168, (50, 30))
    assert pins(obj) == {6, 168}
    yield from ui.press("ESC")
    assert not ui.running() and not pins(obj) and (uvs(obj) == before).all()

    ui.invoke(bpy.ops.flipfree.live_unwrap, EDITOR)
    for vertex in 6, 156, 84, 84:  # the second click on a pin removes it
        yield from ui.click(pixel(ui, before[vertex]))
    yield from drag_vertex(168, (60, -40))
    yield from drag_vertex(26, (-70, -20))
    yield from ui.screenshot("dragged")
    yield from ui.press("RET")
    yield from ui.finish()
    yield from ui.screenshot("kept")
    after = uvs(obj)
    assert pins(obj) == {6, 26, 156, 168} and (after[6] == before[6]).all()
    assert np.ptp(after[ROWS[12], 1]) == 0
    assert np.ptp(after[ROWS, 0] + after[ROWS[:, ::-1], 0]) < 3e-7
    assert_flip_free(obj)

    yield from ui.press("Z", ctrl=True)
    obj = bpy.data.objects["Mesh"]
    assert not pins(obj) and (uvs(obj) == before).all()


@scenario
def test_confirming_early_waits_for_the_solve_without_blocking_the_window(ui):
    obj = yield from open_hill(ui)
    before = uvs(obj)
    session = ui.module("operators.dragging.session").DragSession
    live = ui.module("solver.uv.tools.live").LiveUnwrap
    aim, finish, gate = live.set_pins, live.finish, threading.Event()
    calls, blocked, finishes = [], [], []

    def blocking_aim(*arguments):
        """Lets one frame through, then blocks the solver's thread in mid-solve."""
        calls.append(arguments)
        if len(calls) == 2:
            blocked.append(True)
            gate.wait(60)
            blocked.clear()
        return aim(*arguments)

    live.set_pins = blocking_aim
    live.finish = lambda *arguments: (finishes.append(len(blocked)), finish(*arguments))[1]
    ui.invoke(bpy.ops.flipfree.live_unwrap, EDITOR)
    for vertex in 6, 156:
        yield from ui.click(pixel(ui, before[vertex]))
    start = pixel(ui, before[168])
    yield from ui.drag(start, start + np.array([30, 0]))
    yield from ui.until(lambda: blocked and session.current.shown is not None)
    for _ in range(3):
        yield from ui.press("RET")
    assert ui.running() == ["FLIPFREE_OT_live_unwrap"]
    gate.set()
    yield from ui.finish()
    assert finishes and not any(finishes)
    assert pins(obj) == {6, 156, 168} and (uvs(obj)[168] != before[168]).any()
    assert_flip_free(obj)


@scenario
def test_a_pull_keeps_the_textures_and_its_pins_show_until_they_are_cleared(ui):
    obj = yield from open_hill(ui)
    textured.add_material(obj, textured.add_image(textured.smooth_pixels(64)))
    settings = bpy.context.scene.flipfree_unwrap
    settings.keep_textures, settings.texture_size = True, 256
    with ui.inside(EDITOR):
        bpy.ops.wm.tool_set_by_id(name="flipfree.live_unwrap_tool")
    yield from ui.sidebar(kind=EDITOR)
    yield from ui.click(pixel(ui, uvs(obj)[0]))
    yield from ui.finish()
    for offset in (-30, -20), (-10, -20):
        start = pixel(ui, uvs(obj)[168])
        yield from ui.drag(start, start + offset)
        yield from ui.finish()
        assert obj.active_material.node_tree.nodes["Colour"].image.size[:] == (256, 256)
    assert pins(obj) == {0, 168} and len(obj.material_slots) == 1

    def shown_pins(name):
        yield from preview_shown(ui)
        picture = yield from ui.screenshot(name)
        colours = (around(picture, pixel(ui, uvs(obj)[k]), 2).mean(axis=0) for k in (0, 168))
        return sum(red > 240 and blue < 100 for red, _, blue in colours)

    with ui.inside(EDITOR):
        bpy.ops.uv.select_all(action="DESELECT")
    bpy.context.scene.tool_settings.uv_select_mode = "EDGE"
    bpy.context.scene.tool_settings.mesh_select_mode = False, True, False  # for Blender 5's UV Sync
    assert (yield from shown_pins("pinned")) == 2
    assert ui.module("operators.uv.measure").scheduler.snapshot.pin_count == 2
    ui.invoke(bpy.ops.flipfree.clear_pins, EDITOR)
    assert (yield from shown_pins("cleared")) == 0 and not pins(obj)
