"""The Seam tool, and the other tools that edit a finished layout, under real events."""

import bpy  # which provides bmesh

# isort: split
import bmesh
import numpy as np

from tests.support import meshes, scene
from tests.support.window import scenario
from tests.support.window.steps import around, open_uv_editor, redo


def seams():
    """The midpoints (x, y) of the marked edges."""
    edges = bmesh.from_edit_mesh(bpy.context.object.data).edges
    return {((e.verts[0].co + e.verts[1].co) / 2)[:2] for e in edges if e.seam}


def column(x):
    return {(x, (k + 0.5) / 8) for k in range(8)}


def uvs():
    edited = bmesh.from_edit_mesh(bpy.context.object.data)
    layer = edited.loops.layers.uv.active
    return np.array([[loop[layer].uv for loop in face.loops] for face in edited.faces])


def select(kind, where):
    edited = bmesh.from_edit_mesh(bpy.context.object.data)
    bpy.context.scene.tool_settings.mesh_select_mode = False, kind == "edges", kind == "faces"
    for element in (*edited.faces, *edited.edges):
        element.select_set(False)
    for element in getattr(edited, kind):
        if all(where(*vertex.co[:2]) for vertex in element.verts):
            element.select_set(True)
    bmesh.update_edit_mesh(bpy.context.object.data)


def add_square(ui):
    points, faces = meshes.grid(8, 8, quads=True)
    scene.add_object(points - (0.5, 0, 0), faces, uv=points[:, :2] * 0.4 + 0.3)
    yield from ui.frame("TOP")
    yield from ui.press("TAB")


@scenario
def test_the_seam_tool_cuts_stitches_and_moves_seams(ui):
    yield from add_square(ui)
    yield from ui.press("TAB")
    sessions = ui.module("operators.uv.seam_session").SeamSession
    ui.invoke(bpy.ops.flipfree.take_tool, tool="flipfree.seam_tool")
    assert bpy.context.mode == "EDIT_MESH" and not bpy.context.object.data.total_face_sel
    bpy.context.object.data.use_mirror_x = True
    bpy.ops.flipfree.preview(mode="CHECKER")  # whose reading of the mesh must not hide the path
    ui.checkpoint()

    def at(x, y):
        return ui.project((x, y, 0))

    yield from ui.move(at(0.25, 0.01))
    yield from ui.until(lambda: sessions.current and sessions.current.paths())
    yield from ui.click(at(0.25, 0.01))
    yield from ui.move(at(0.25, 0.99))
    yield from ui.until(lambda: sessions.current.forecast)
    picture = yield from ui.screenshot("path")
    for x in 0.25, -0.25:
        red, green, blue = around(picture, at(x, 0.44)).T
        assert ((red > 220) & (green > 200) & (blue < 110)).any()
    assert sessions.current.forecast.text.startswith("Stretch 0.0%") and not seams()
    yield from ui.click(at(0.25, 0.99))
    yield from ui.finish()
    assert seams() == column(0.25) | column(-0.25)

    bpy.context.object.data.use_mirror_x = False
    before = uvs()
    yield from ui.move(at(-0.25, 0.44))
    ui.event("LEFT_CTRL", "PRESS", ctrl=True)
    yield from ui.until(lambda: sessions.current.forecast, 60)
    red, green, blue = around((yield from ui.screenshot("stitch")), at(-0.25, 0.81)).T
    assert ((red < 90) & (green > 200) & (blue > 220)).any()
    yield from ui.press("LEFTMOUSE", ctrl=True)
    ui.event("LEFT_CTRL", "RELEASE")
    yield from ui.finish()
    assert seams() == column(0.25) and (uvs() == before).all(axis=(1, 2)).sum() == 16

    yield from ui.drag(at(0.25, 0.5), at(0.125, 0.5))
    yield from ui.finish()
    assert (0.25, 0.4375) not in seams() and any(x == 0.125 for x, _ in seams())
    yield from ui.screenshot("dragged")
    yield from ui.press("Z", ctrl=True)
    assert seams() == column(0.25)

    yield from ui.click(at(-0.25, 0.25))
    yield from ui.press("ESC")
    yield from ui.click(at(-0.25, 0.75))
    assert seams() == column(0.25) and sessions.current.anchor is not None

    with ui.inside():  # a loose part that hides the path's end
        bpy.ops.mesh.primitive_plane_add(size=0.3, location=(-0.25, 0.25, 0.1))
    yield from ui.move(at(-0.25, 0.74))
    yield from ui.until(lambda: sessions.current.anchor is None and sessions.current.paths(), 60)
    yield from ui.click(at(-0.25, 0.75))
    yield from ui.move(at(-0.25, 0.25))
    red, green, blue = around((yield from ui.screenshot("hidden")), at(-0.25, 0.33)).T
    assert ((red > 200) & (green > 190) & (blue < 130)).any()
    yield from ui.click(at(-0.25, 0.25))
    yield from ui.finish()
    assert seams() - column(0.25) == {(x, y) for x, y in column(-0.25) if 0.25 < y < 0.75}

    before = seams()  # a path cannot end on another part, and the pointer says so
    yield from ui.until(lambda: sessions.current.is_ready, 60)
    yield from ui.click(at(-0.15, 0.15))
    yield from ui.move(at(0, 0.75))
    red, green, blue = (yield from ui.screenshot("other_part"))[..., :3].reshape(-1, 3).T
    assert ((red > 240) & (abs(green - 128.0) < 10) & (abs(blue - 115.0) < 10)).sum() > 20
    yield from ui.click(at(0, 0.75))
    assert seams() == before and sessions.current.anchor is None


@scenario
def test_each_tool_runs_from_its_menu(ui):
    yield from add_square(ui)
    yield from ui.sidebar()

    def run(entry):
        before = uvs()
        yield from ui.process_events()
        yield from ui.search(
            f"Flip-Free {entry}" if entry == "Update UVs" else f"Edit Layout {entry}"
        )
        yield from ui.finish()
        return (uvs() != before).any(axis=(1, 2)).sum() if before.size == uvs().size else None

    def turn():
        edited = bmesh.from_edit_mesh(bpy.context.object.data)
        for loop in (loop for face in edited.faces if face.select for loop in face.loops):
            corner = loop[edited.loops.layers.uv.active]
            corner.uv.x, corner.uv.y = (
                corner.uv.x + 0.2 * corner.uv.y,
                corner.uv.y - 0.1 * corner.uv.x,
            )

    select("edges", lambda x, y: x == 0.25)
    ui.checkpoint()
    assert (yield from run("Cut")) and seams() == column(0.25)
    yield from redo(ui, margin=0.02)
    assert seams() == column(0.25) and np.ptp(uvs()[..., 0]) > 0.439

    for entry in "Straighten", "Upright", "Along Edge":
        select("faces", lambda x, y: x >= 0.25)
        turn()
        assert (yield from run(entry)) == 16
    select("faces", lambda x, y: x <= 0.25)
    yield from run("Take Density")
    settings = bpy.context.scene.flipfree_unwrap
    assert abs(settings.density - 0.4 * 2048) < 1
    settings.density /= 2
    assert (yield from run("Give Density")) == 48
    select("faces", lambda x, y: x >= 0.375)
    yield from run("Select Similar")
    assert bpy.context.object.data.total_face_sel == 16

    select("edges", lambda x, y: y == 0.5)
    yield from run("Never Cut")
    select("edges", lambda x, y: False)
    picture = yield from ui.screenshot("never cut")
    red, _, blue = around(picture, ui.project((-0.19, 0.5, 0))).T
    assert (blue > red + 80).any()

    select("faces", lambda x, y: -0.25 <= x <= -0.125 and 0.125 <= y <= 0.25)
    yield from ui.press("E")
    for key in "PERIOD", "TWO":
        ui.event(key, "PRESS", unicode={"PERIOD": ".", "TWO": "2"}[key])
    yield from ui.press("RET")
    assert (yield from run("Update UVs")) == 4

    bpy.context.scene.tool_settings.use_uv_select_sync = True
    select("edges", lambda x, y: x == 0.25)
    yield from open_uv_editor(ui)
    assert (yield from run("Stitch")) and not seams() & column(0.25)
    yield from ui.screenshot("stitched")
