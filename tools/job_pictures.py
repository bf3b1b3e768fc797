"""The four jobs of the manual's first page, done with the mouse alone in Blender 5.2's window.

They need ../shared. A script loads each model and aims the view; all else is real clicks, at
pixels from the top left of the window.
"""

import math
from collections.abc import Generator
from typing import Any
from unittest import SkipTest

import bpy
import numpy as np
from mathutils import Euler

from tests.support import scene, shared
from tests.support.window import real_input
from tests.support.window.steps import preview_shown

Steps = Generator[Any, None, None]
Pixel = tuple[int, int]

_AUTO_UNWRAP, _PACK, _SEAM_TOOL, _CHECKER = (840, 133), (960, 163), (840, 194), (950, 194)
# The panels' headers, with those above them closed.
_UNWRAP, _TEXTURES, _DEFORM, _CLOTHES = ((820, y) for y in (97, 125, 153, 209))
_CURSOR_TOOL, _MOVE_TOOL, _EDGE_MODE = (30, 143), (30, 184), (188, 40)


def _at(ui: Any, pixel: Pixel) -> Pixel:
    return pixel[0], ui.window.height - pixel[1]


def _click(ui: Any, *pixels: Pixel) -> Steps:
    for pixel in pixels:
        yield from ui.click(_at(ui, pixel))
        yield 0.4
        yield from ui.finish()


def _framed(ui: Any, zoom: float, shift: tuple[float, float]) -> Steps:
    """The selection from the front, with the sidebar open. `shift` is in heights of the model."""
    if bpy.app.version[:2] != (5, 2):
        raise SkipTest("the buttons are where Blender 5.2 draws them: set FLIPFREE_BLENDER")
    installation = ui.module("operators.installation")  # its progress bar would move the panels
    yield from ui.until(lambda: not installation.is_compiling())
    ui.area().spaces.active.overlay.show_cursor = False
    yield from ui.frame("FRONT")
    yield from ui.sidebar()
    view, height = ui.region().data, bpy.context.object.dimensions.z
    view.view_distance /= zoom
    view.view_location.x += shift[0] * height
    view.view_location.z += shift[1] * height
    ui.checkpoint()


def _picture(ui: Any, name: str) -> Steps:
    yield from ui.move(_at(ui, (900, 700)))
    yield 0.5
    yield from ui.screenshot(name, "VIEW_3D")


@real_input
def unwrap_a_character_and_correct_two_seams(ui: Any) -> Steps:
    model = shared.model("smith", "artists")
    scene.add_object(model.vertices, model.faces, "Smith").data.shade_smooth()
    yield from _framed(ui, 1.286, (0.17, 0.03))
    yield from _click(ui, _AUTO_UNWRAP, _CHECKER, _SEAM_TOOL, _EDGE_MODE)
    sessions = ui.module("operators.uv.seam_session").SeamSession
    for armpit, shoulder in ((588, 280), (592, 178)), ((300, 288), (290, 180)):
        yield from ui.move(_at(ui, armpit))
        yield from ui.until(lambda: sessions.current and sessions.current.paths(), 60)
        yield from _click(ui, armpit, shoulder)
    done = [tool.bl_idname for tool in bpy.context.window_manager.operators]
    assert done.count("FLIPFREE_OT_edit_seams") == 2, "a seam was missed"
    for y in range(400, 560, 16):  # close any warning, whose button is under its last line
        if ui.module("operators.uv.notices").current():
            yield from _click(ui, (996, y))
    yield from _click(ui, _PACK)
    assert bpy.context.window_manager.operators[-1].bl_idname == "FLIPFREE_OT_pack"
    yield from preview_shown(ui)
    yield from _picture(ui, "character")


@real_input
def turn_a_scan_into_a_low_poly(ui: Any) -> Steps:
    with ui.inside():
        bpy.ops.wm.obj_import(
            filepath=str(shared.path("models/obj/fuze/fuze.obj")), up_axis="Z", forward_axis="Y"
        )
    space = ui.area().spaces.active
    space.shading.color_type, space.shading.light = "TEXTURE", "FLAT"
    space.overlay.show_wireframes, space.overlay.wireframe_opacity = True, 0.6
    yield from _framed(ui, 1.1, (0.46, 0))
    yield from _click(ui, _UNWRAP, _TEXTURES)
    yield from ui.slide(_at(ui, (940, 179)), -100)  # Triangles
    yield from _click(ui, (900, 228), _MOVE_TOOL)  # Make Low-Poly
    low = bpy.context.object
    assert low.name.endswith("Low") and len(low.data.polygons) < 500, "Make Low-Poly was missed"
    bpy.data.objects[low.name.removesuffix(" Low")].hide_set(False)  # for comparison
    x, y = ui.project(low.location)
    yield from ui.drag((x + 60, y), (x + 330, y))  # beside the scan, by the gizmo's arrow
    yield from _picture(ui, "scan")


@real_input
def dent_a_belly_over_twenty_frames(ui: Any) -> Steps:
    with bpy.data.libraries.load(str(shared.path("models/human.blend"))) as (found, loaded):
        loaded.objects = found.objects
    for obj in loaded.objects:
        bpy.context.scene.collection.objects.link(obj)
    scene.select_only(next(obj for obj in loaded.objects if obj.type == "MESH"))
    bpy.context.scene.frame_end = 30
    yield from _framed(ui, 1, (0, 0))
    ui.area().spaces.active.overlay.show_relationship_lines = False
    view = ui.region().data
    view.view_rotation = Euler((math.radians(85), 0, math.radians(55))).to_quaternion()
    view.view_location, view.view_distance = (0.09, 0.1, 1.12), 1.3
    yield from _click(ui, _UNWRAP, _DEFORM, (890, 188))  # Bind
    yield from _click(ui, _CURSOR_TOOL, (387, 415), (960, 220))  # the navel, and At 3D Cursor
    yield from _click(ui, _MOVE_TOOL, (356, 412))  # the handle
    yield from ui.drag(_at(ui, (437, 409)), _at(ui, (477, 407)))
    yield from _click(ui, (881, 256))  # Limit to Frames
    for _ in range(19):
        yield from ui.click(_at(ui, (1004, 300)))  # the arrow of End
    yield from _click(ui, (781, 368), (820, 421))  # Show Stretch, and the panel Bake
    yield from _click(ui, (890, 527), (76, 762))  # Bake, and a frame in the timeline
    yield from _picture(ui, "belly")
    rig = bpy.data.objects["Human"].flipfree_rig
    assert (rig.handles[0].frame_start, rig.handles[0].frame_end) == (1, 20)
    assert len(rig.baked_keys) >= 20, "Bake was missed"


@real_input
def fit_an_outfit_to_a_heavier_body(ui: Any) -> Steps:
    wardrobe, cloth = np.load(shared.path("meshes/wardrobe.npz")), bpy.data.materials.new("Cloth")
    cloth.diffuse_color = 0.1, 0.22, 0.5, 1
    parts = {"Heavy": "body_heavy", "Overalls": "overalls", "Overalls Before": "overalls"}
    for name, key in (parts | {"Body": "body_rest"}).items():
        triangles = wardrobe[f"{key.partition('_')[0]}_triangles"].astype(int)
        mesh = scene.add_object(wardrobe[key], triangles, name).data
        mesh.shade_smooth()
        if key == "overalls":
            mesh.materials.append(cloth)
    bpy.data.objects["Overalls Before"].hide_select = True  # it stays, for comparison
    bpy.data.objects["Heavy"].location.x = 1.0
    yield from _framed(ui, 1.33, (0.21, 0))
    yield from ui.drag(_at(ui, (70, 160)), _at(ui, (400, 400)))  # a box over clothes and body
    yield from _click(ui, _UNWRAP, _CLOTHES, (940, 244), (920, 301))  # Target Body: Heavy
    yield from _click(ui, (890, 297))  # Fit Clothes
    yield from _picture(ui, "outfit")
    assert "Heavy" in bpy.data.objects["Overalls"].data.shape_keys.key_blocks


JOBS = {
    "character": unwrap_a_character_and_correct_two_seams,
    "scan": turn_a_scan_into_a_low_poly,
    "belly": dent_a_belly_over_twenty_frames,
    "outfit": fit_an_outfit_to_a_heavier_body,
}
