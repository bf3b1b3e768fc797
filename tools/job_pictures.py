"""The three jobs of the manual's first page, done with the mouse in a window. They need ../shared.

Buttons are found by their heights in the sidebar, in pixels from the top of the window.
"""

from collections.abc import Generator
from typing import Any

import bpy

from tests.support import scene, shared
from tests.support.window.steps import preview_shown

Steps = Generator[Any, None, None]

_UNWRAP, _AUTO_UNWRAP, _FIRST_SWITCH, _PREVIEW_MODES = 133, 163, 195, 216
_SUB_PANELS, _ROW = 248, 26  # the first one's header, and the step to the next
_MODE_MENU, _EDIT_MODE, _EDGE_MODE = (110, 41), (110, 88), (185, 41)


def _click(ui: Any, y: int, x: int = 900) -> Steps:
    yield from ui.click((x, ui.window.height - y))
    yield 0.5
    yield from ui.finish()


def _framed(ui: Any, axis: str) -> Steps:
    ui.area().spaces.active.overlay.show_cursor = False
    installation = ui.module("operators.installation")  # its progress bar would move the buttons
    yield from ui.until(lambda: not (installation.warmup and installation.warmup.compiling), 600)
    yield from ui.frame(axis)
    yield from ui.sidebar()


def seam_and_unwrap_a_body(ui: Any) -> Steps:
    model = shared.model("body")
    obj = scene.add_object(model.vertices, model.faces, "Body")
    obj.data.shade_smooth()
    yield from _framed(ui, "BACK")
    yield from _click(ui, islands := _SUB_PANELS + 2 * _ROW)
    yield from _click(ui, islands + 2 * _ROW + 5)
    assert any(edge.use_seam for edge in obj.data.edges), "Suggest Seams was missed"
    yield from _click(ui, _UNWRAP)
    yield from _click(ui, _PREVIEW_MODES, 868)
    for x, y in _MODE_MENU, _EDIT_MODE:
        yield from _click(ui, y, x)
    yield from _click(ui, *_EDGE_MODE[::-1])
    view = ui.region().data
    view.view_location.z += 0.22 * obj.dimensions.z
    view.view_location.x -= 0.06 * obj.dimensions.z
    view.view_distance *= 0.42
    yield from ui.click((100, 120))  # beside the body, which deselects it
    yield from preview_shown(ui)
    yield from ui.screenshot("body", "VIEW_3D")


def give_a_scan_new_uvs(ui: Any) -> Steps:
    with ui.inside():
        bpy.ops.wm.obj_import(
            filepath=str(shared.path("models/obj/fuze/fuze.obj")), up_axis="Z", forward_axis="Y"
        )
    ui.area().spaces.active.shading.color_type = "TEXTURE"
    yield from _framed(ui, "FRONT")
    yield from _click(ui, _FIRST_SWITCH, 800)
    yield from _click(ui, _AUTO_UNWRAP)
    assert bpy.context.object.active_material.name.endswith("New"), "Keep Textures was missed"
    yield from ui.screenshot("scan", "VIEW_3D")


def correct_an_elbow(ui: Any) -> Steps:
    with bpy.data.libraries.load(str(shared.path("models/human.blend"))) as (found, loaded):
        loaded.objects = found.objects
    for obj in loaded.objects:
        bpy.context.scene.collection.objects.link(obj)
    rig = next(obj for obj in loaded.objects if obj.type == "ARMATURE")
    bone = rig.pose.bones["forearm.L"]
    bone.rotation_mode, bone.rotation_euler = "XYZ", (2.1, 0, 0)
    scene.select_only(rig)
    yield from _framed(ui, "TOP")
    view = ui.region().data
    view.view_location, view.view_distance = rig.matrix_world @ bone.head, 0.6
    yield from _click(ui, 97)  # close Unwrap
    yield from _click(ui, 125)  # open Deform
    yield from _click(ui, 160)  # and Corrective Shapes
    yield from _click(ui, 345)
    yield from ui.screenshot("elbow", "VIEW_3D")
    assert any(obj.data.shape_keys for obj in loaded.objects if obj.type == "MESH"), (
        "Correct Pose was missed"
    )


JOBS = {"body": seam_and_unwrap_a_body, "scan": give_a_scan_new_uvs, "elbow": correct_an_elbow}
