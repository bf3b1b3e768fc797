"""Unwrapping as an artist does it: in the background, with Esc, Enter, undo and interruptions."""

import threading

import bpy
import numpy as np

from tests.support import meshes, scene
from tests.support.window import scenario
from tests.support.window.driver import PACKAGE
from tests.support.window.steps import repeat_finished


def start_slowly(ui):
    """Start an unwrap of many iterations, and wait for its first progress. Returns its status."""
    assert ui.invoke(bpy.ops.flipfree.unwrap, method="ADMM") == {"RUNNING_MODAL"}
    status = ui.module("operators.status").StatusDisplay.current
    yield from ui.until(lambda: status.progress.flipped is not None)
    return status


def slow_mesh():
    return scene.add_object(*meshes.bump(90, height=2.5))


def our_threads():
    return [thread.name for thread in threading.enumerate() if thread.name.startswith("flipfree")]


@scenario
def test_unwrap_shows_progress_cancels_finishes_and_undoes(ui):
    slow_mesh()
    yield from ui.frame()
    yield from ui.press("TAB")
    yield from ui.press("A")
    ui.checkpoint()
    idle = yield from ui.screenshot("idle")

    status = yield from start_slowly(ui)
    assert "flipped" in status.text
    view = ui.region().data.view_rotation.copy()
    ui.event("NUMPAD_4", "PRESS")
    busy = yield from ui.screenshot("progress")
    assert ui.running() == ["FLIPFREE_OT_unwrap"]
    assert (busy[-20:] != idle[-20:]).any(), "the status bar did not change"
    assert ui.region().data.view_rotation != view, "the view did not orbit"
    yield from ui.press("ESC")
    assert not ui.running()
    yield from ui.until(lambda: "flipfree-job" not in our_threads())
    assert not bpy.context.object.data.uv_layers

    bpy.context.scene.flipfree_unwrap.margin = 0.1
    yield from ui.search("Flip-Free Unwrap")
    yield from ui.finish()
    yield from ui.screenshot("finished")
    assert bpy.context.mode == "EDIT_MESH"
    assert (scene.uv_areas(bpy.context.object) > 0).all()
    assert np.isclose(scene.corner_uvs(bpy.context.object).min(), 0.1), "not the panel's margin"
    yield from ui.press("Z", ctrl=True)
    assert bpy.context.mode == "EDIT_MESH"
    assert not bpy.context.object.data.uv_layers
    yield from ui.press("Z", ctrl=True, shift=True)
    assert (scene.uv_areas(bpy.context.object) > 0).all()


@scenario
def test_unwrap_survives_what_the_artist_does_meanwhile(ui):
    obj = slow_mesh()
    status = yield from start_slowly(ui)
    obj.name, obj.location = "Renamed", (1, 2, 3)
    yield from ui.press("RET")
    assert status.progress.accepted
    yield from ui.finish()
    assert (scene.uv_areas(obj) > 0).all()

    before = scene.corner_uvs(obj)
    status = yield from start_slowly(ui)
    obj.data.vertices[0].co.z += 1
    status.progress.accepted = True
    yield from ui.finish()
    yield from ui.screenshot("edited")
    assert (scene.corner_uvs(obj) == before).all()
    yield from ui.press("ESC")  # the error's pop-up

    status = yield from start_slowly(ui)
    bpy.data.objects.remove(obj)
    status.progress.accepted = True
    yield from ui.finish()
    yield from ui.screenshot("deleted")
    yield from ui.press("ESC")

    slow_mesh()
    status = yield from start_slowly(ui)
    bpy.ops.preferences.addon_disable(module=PACKAGE)
    assert status.progress.cancelled
    assert not our_threads()
    yield from ui.move((400, 400))
    bpy.ops.preferences.addon_enable(module=PACKAGE)

    status = yield from start_slowly(ui)
    bpy.app.timers.register(lambda: bpy.ops.wm.read_homefile() and None)
    yield from ui.until(lambda: status.progress.cancelled)
    yield from ui.until(lambda: "flipfree-job" not in our_threads())
    assert ui.invoke(bpy.ops.flipfree.unwrap) != {"CANCELLED"}
    yield from ui.finish()
    assert (scene.uv_areas(bpy.data.objects["Cube"]) > 0).all()


@scenario
def test_several_islands_pack_redo_and_fail_in_a_window(ui):
    with ui.inside():
        bpy.ops.mesh.primitive_monkey_add()
        bpy.ops.mesh.primitive_cube_add(location=(3, 0, 0), size=1)
        bpy.ops.object.select_all(action="SELECT")
        bpy.ops.view3d.localview()
    before = scene.corner_uvs(bpy.data.objects["Cube"])
    yield from ui.press("TAB")
    yield from ui.sidebar()
    ui.checkpoint()
    yield from ui.search("Flip-Free Auto Unwrap")
    yield from ui.finish()
    yield from ui.screenshot("unwrapped")
    assert [obj.mode for obj in bpy.data.objects] == ["EDIT", "EDIT"]
    assert len(bpy.data.scenes) == 1
    assert all((scene.uv_areas(obj) > 0).all() for obj in bpy.data.objects)

    redone = bpy.context.window_manager.operators[-1]
    redone.properties.margin = 0.03
    with ui.inside():
        bpy.ops.ed.undo_redo()
    yield from repeat_finished(ui)
    assert min(scene.corner_uvs(obj).min() for obj in bpy.data.objects) > 0.029
    yield from ui.press("Z", ctrl=True)
    assert (scene.corner_uvs(bpy.data.objects["Cube"]) == before).all()

    bpy.context.scene.flipfree_unwrap.cuts = "NONE"
    yield from ui.press("U", ctrl=True, shift=True)
    yield from ui.finish()
    yield from ui.screenshot("error")
    yield from ui.press("ESC")
    ui.invoke(bpy.ops.flipfree.select_problem)
    yield from ui.screenshot("problem")
    assert bpy.data.objects["Cube"].data.total_face_sel == 6
    assert bpy.data.objects["Suzanne"].data.total_face_sel < 500
