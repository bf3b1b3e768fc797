"""Every overlay, by the pixels that it draws."""

import sys
import time
from importlib import import_module
from types import SimpleNamespace

import bpy
import numpy as np
import pytest

from flipfree import panels
from flipfree.operators.dragging.session import DragSession
from flipfree.operators.uv import measure
from flipfree.panels import marks, pins, seam_tool, underlay, uv_preview
from flipfree.panels.deform import overlay
from tests.support import meshes, rigs, scene
from tests.support.offscreen import at, picture
from tests.support.uv_editing import edit

pytestmark = [
    pytest.mark.usefixtures("blender"),
    pytest.mark.skipif(sys.platform != "linux", reason="needs EGL to draw with no window"),
]

VIEW = ("POST_VIEW",)
LEGEND = {"stages": ("POST_PIXEL",), "corner": "right"}


def is_red(colour):
    return colour[0] > 120 and max(colour[1:3]) < colour[0] / 3


def is_blue(colour):
    return colour[2] > 1.3 * colour[1] > colour[0]


def is_yellow(colour):
    return min(colour[:2]) > 80 and colour[2] < colour[0] / 2


def preview(mode):
    """Switch the preview on, and wait for its statistics as the window's timer would."""
    bpy.ops.flipfree.preview(mode=mode)
    bpy.ops.flipfree.measure()
    while measure.scheduler.tick(bpy.context) is not None:
        time.sleep(0.01)


def sheet():
    """Four columns, of UVs: two isometric, one three times too narrow, and one flipped."""
    vertices, faces = meshes.grid(4, 4, quads=True)
    u = np.interp(vertices[:, 0], [0, 0.5, 0.75, 1], [0, 0.5, 0.5 + 1 / 12, 0.45])
    return scene.add_object(vertices, faces, uv=np.column_stack([u, vertices[:, 1]]))


def test_these_are_all_the_overlays():
    modules = (import_module(f"flipfree.panels.{name}") for name in panels.MODULES)
    drawn = {module for module in modules if hasattr(module, "DRAWINGS")}
    assert drawn == {uv_preview, marks, pins, overlay, underlay, seam_tool}  # two need a window


def test_the_uv_previews_on_the_model():
    sheet()
    assert not picture(uv_preview, "VIEW_3D").any()
    preview("ANGLE")
    angle = picture(uv_preview, "VIEW_3D", stages=VIEW)
    assert is_blue(at(angle, (0.1, 0.6))) and is_yellow(at(angle, (0.6, 0.6)))
    assert is_red(at(angle, (0.9, 0.6)))
    preview("AREA")
    area = picture(uv_preview, "VIEW_3D", stages=VIEW)
    assert is_blue(at(area, (0.6, 0.6))) and is_red(at(area, (0.9, 0.6)))

    bpy.context.window_manager.flipfree_preview.squares = 4
    preview("CHECKER")
    checker = picture(uv_preview, "VIEW_3D", stages=VIEW)
    light = [at(checker, (0.03, 0.03 + row / 4))[:3].min() > 120 for row in range(4)]
    assert light == [True, False, True, False] and is_red(at(checker, (0.9, 0.6)))


def test_the_uv_preview_in_the_uv_editor():
    edit(sheet(), range(16))
    preview("ANGLE")
    layout = picture(uv_preview, "UV", stages=VIEW)
    assert is_blue(at(layout, (0.1, 0.6))) and is_red(at(layout, (0.55, 0.6)))
    assert not at(layout, (0.9, 0.6)).any()


@pytest.mark.parametrize("editor", ["VIEW_3D", "UV"])
def test_the_legend_has_a_swatch_for_each_colour_and_text(editor):
    edit(sheet(), range(16))
    preview("ANGLE")
    pixels = picture(uv_preview, editor, **LEGEND).reshape(-1, 4)
    colours, counts = np.unique(pixels[pixels[:, 3] == 255], axis=0, return_counts=True)
    swatches = [colour for colour in colours[counts > 100] if np.ptp(colour[:3]) > 30]
    assert len(swatches) == 5 and all(any(map(k, swatches)) for k in (is_red, is_blue, is_yellow))
    assert (pixels[:, :3].min(axis=1) > 180).sum() > 50


def test_the_checker_has_no_legend_while_no_face_is_flipped():
    vertices, faces = meshes.grid(2, 2, quads=True)
    scene.add_object(vertices, faces, uv=vertices[:, :2])
    preview("CHECKER")
    assert not picture(uv_preview, "VIEW_3D", **LEGEND).any()


def test_the_figures_count_islands_across_split_vertices():
    vertices, faces = meshes.grid(3, 3)
    soup = vertices[faces].reshape(-1, 3)
    scene.add_object(soup, np.arange(len(soup)).reshape(-1, 3), uv=soup[:, :2])
    preview("OFF")
    assert measure.scheduler.snapshot.islands == 1


def test_straight_edge_marks():
    vertices, faces = meshes.grid(4, 4, quads=True)
    edited = edit(scene.add_object(vertices, faces, uv=vertices[:, :2]), [])
    bpy.context.scene.tool_settings.mesh_select_mode = (False, True, False)
    for edge in edited.edges:
        edge.select_set(all(vertex.co.y == 0.5 for vertex in edge.verts))
    bpy.ops.flipfree.mark_straight(direction="HORIZONTAL")
    bpy.ops.mesh.select_all(action="SELECT")
    pixels = picture(marks, "UV")
    red, _, blue, _ = at(pixels, (0.4, 0.5))
    assert blue > red + 100 and not at(pixels, (0.4, 0.25)).any()


@pytest.mark.parametrize(("editor", "area"), [("VIEW_3D", "VIEW_3D"), ("UV", "IMAGE_EDITOR")])
def test_the_pins_of_a_drag(monkeypatch, editor, area):
    targets = SimpleNamespace(editor=area, pixels=lambda _: np.array([[100, 100], [300, 100.0]]))
    targets.reach_pixels = lambda _: None
    session = SimpleNamespace(targets=targets, error="", hovered=1)
    monkeypatch.setattr(DragSession, "current", session)
    pixels = picture(pins, editor)
    assert is_yellow(pixels[100, 100]) and (pixels[100, 300] == 255).all()
    assert not pixels[100, 200].any()
    session.error = "infeasible"
    assert is_red(picture(pins, editor)[100, 100])


def test_a_deformations_distortion_and_its_legend():
    vertices, faces = meshes.grid(4, 4, quads=True)
    obj = scene.add_object(vertices, faces)
    bpy.ops.flipfree.bind()
    vertices[:, 0] = np.interp(vertices[:, 0], [0, 0.75, 1], [0, 0.75, 1.5])
    rigs.set_positions(obj, vertices)
    bpy.ops.flipfree.preview(mode="DEFORMATION")
    bpy.context.view_layer.update()
    pixels = picture(overlay, "VIEW_3D", high=(2, 2), stages=VIEW)
    assert is_blue(at(pixels, (0.2, 0.5), high=(2, 2)))
    assert is_yellow(at(pixels, (1.4, 0.5), high=(2, 2)))
    assert any(map(is_red, picture(overlay, "VIEW_3D", **LEGEND).reshape(-1, 4)))


def test_the_proxys_wireframe():
    obj = scene.add_object(*meshes.grid(2, 2))
    bpy.ops.flipfree.bind()
    view = {"low": (-0.251, -0.251), "high": (1.249, 1.249)}
    assert not picture(overlay, "VIEW_3D", **view).any()
    obj.flipfree_rig.show_proxy = True
    drawn = picture(overlay, "VIEW_3D", **view)[..., 3] > 0
    # Three lines each way, each as long as the sheet.
    assert [(drawn.mean(axis=axis) > 0.6).sum() for axis in (0, 1)] == [3, 3]


def test_suggested_seams_are_drawn_in_object_mode():
    obj = sheet()
    for edge in obj.data.edges:
        edge.use_seam = all(obj.data.vertices[k].co.x == 0.5 for k in edge.vertices)
    assert not picture(marks, "VIEW_3D").any()
    bpy.ops.flipfree.suggest_seams()
    drawn = picture(marks, "VIEW_3D")
    assert is_red(at(drawn, (0.5, 0.6))) and not at(drawn, (0.4, 0.6)).any()


def test_the_preview_gives_way_to_painting():
    sheet()
    preview("CHECKER")
    assert picture(uv_preview, "VIEW_3D", stages=VIEW).any()
    bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
    assert not picture(uv_preview, "VIEW_3D").any()
