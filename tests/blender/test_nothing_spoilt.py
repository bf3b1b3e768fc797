"""No UV tool scrambles a texture, or undoes its own work, without a word."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest

from flipfree.operators.dragging.base import DragOperator
from flipfree.operators.uv import marking_loop, notices
from flipfree.operators.uv.live_pins import UVPinGoal, UVPins
from flipfree.operators.uv.presets import PRESETS
from flipfree.solver import InputError, Progress
from tests.support import meshes, scene, textured, uv_editing

pytestmark = pytest.mark.usefixtures("blender")

TOOLS = {
    "unwrap": {},
    "pack": {},
    "relax": {},
    "unflip": {},
    "rectangle": {},
    "lightmap": {"lightmap_name": "UVMap"},
}


def painted_dome(name="Dome"):
    """With one vertex pulled over its neighbours, so that Unflip has work too."""
    obj = textured.add_dome(name)
    textured.add_material(obj, textured.add_image(textured.smooth_pixels(64), "Paint"))
    uvs = scene.corner_uvs(obj)
    uvs[[loop.vertex_index == 84 for loop in obj.data.loops]] += 0.05
    obj.data.uv_layers.active.uv.foreach_set("vector", uvs.ravel())
    return obj


def run(tool, **options):
    assert getattr(bpy.ops.flipfree, tool)(**TOOLS.get(tool, {}), **options) == {"FINISHED"}


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tool_keeps_the_textures_once(tool):
    obj = painted_dome()
    probe = 0.5 + 0.5 * scene.positions(obj)[[loop.vertex_index for loop in obj.data.loops], :2]
    look, uvs = textured.look(obj, probe), scene.corner_uvs(obj)
    run(tool, keep_textures=True, texture_size=256)
    assert (scene.corner_uvs(obj) != uvs).any() and obj.active_material.name == "Material New"
    assert textured.colour_error(look, textured.look(obj, probe)) < 3
    run(tool, keep_textures=True, texture_size=256)
    assert obj.active_material.name == "Material New" and len(obj.data.uv_layers) == 2


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tool_names_the_image_that_it_spoils(tool, capfd):
    painted_dome()
    run(tool)
    assert 'The image "Paint" no longer fits' in capfd.readouterr().out


def test_no_image_is_named_that_another_map_holds(capfd):
    painted_dome()
    run("unwrap", uv_map="Second")
    bpy.ops.flipfree.lightmap(keep_textures=True)
    assert "no longer" not in capfd.readouterr().out and len(bpy.data.materials) == 1


@pytest.mark.parametrize("is_on", [True, False])
def test_presets_leave_keep_textures(is_on):
    settings = bpy.context.scene.flipfree_unwrap
    for preset in PRESETS:
        settings.keep_textures = is_on
        bpy.ops.flipfree.preset(preset=preset)
        assert settings.keep_textures == is_on


@pytest.mark.parametrize(
    ("tool", "options"),
    [
        ("suggest_seams", {}),
        ("unwrap", {"cuts": "AUTO", "mark_seams": True}),
        ("unwrap", {"placement": "IN_PLACE"}),
        ("pack", {}),
        ("relax", {}),
    ],
)
def test_a_second_click_changes_nothing(tool, options):
    bpy.ops.mesh.primitive_monkey_add()
    obj, states = bpy.context.object, []
    for click in range(3):
        if click:
            run(tool, **options)
        states.append((scene.corner_uvs(obj).tolist(), [edge.use_seam for edge in obj.data.edges]))
    assert states[0] != states[1] == states[2]


def test_a_second_click_with_another_option_does_its_work():
    bpy.ops.mesh.primitive_monkey_add()
    run("pack")
    before = scene.corner_uvs(bpy.context.object)
    run("pack", margin=0.05)
    assert (scene.corner_uvs(bpy.context.object) != before).any()


def test_the_cut_that_opened_an_island_is_named_and_can_be_selected(capfd):
    obj = scene.add_object(*meshes.torus(32, 6, quads=True), name="Ring")
    obj.data.edges[0].use_seam = True
    run("unwrap", mark_seams=True)
    assert '"Ring": Cut 6 edges' in capfd.readouterr().out
    index = [notice.edges is not None for notice in notices.current()].index(True)
    bpy.ops.flipfree.select_problem(index=index)
    assert obj.mode == "EDIT" and obj.data.total_edge_sel == 6 and not obj.data.total_face_sel
    bpy.ops.object.mode_set(mode="OBJECT")
    assert all(edge.use_seam for edge in obj.data.edges if edge.select)


def test_pins_are_named_as_the_cause_and_can_be_cleared(capfd):
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    run("unwrap", cuts="AUTO", mark_seams=True)
    run("unwrap")
    free = scene.corner_uvs(obj)
    first, _, second = obj.data.polygons[100].vertices[:3]
    uv_editing.pin(obj, {first: (0.5, 0.5), second: (0.6, 0.6)})
    capfd.readouterr()
    run("unwrap")
    said = capfd.readouterr().out
    assert "Pins hold" in said and "Clear the pins" in said
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.flipfree.clear_pins()
    bpy.ops.object.mode_set(mode="OBJECT")
    run("unwrap")
    assert np.array_equal(scene.corner_uvs(obj), free)


def test_many_runs_keep_the_originals_and_the_last_result_and_what_was_painted():
    obj = painted_dome()
    for step in range(10):
        run("unwrap", keep_textures=True, texture_size=32, margin=0.1 + step / 100)
    assert [layer.name for layer in obj.data.uv_layers] == ["UVMap", "UVMap Old"]
    assert [each.name for each in bpy.data.materials] == ["Material", "Material New"]
    assert [each.name for each in bpy.data.images] == ["Paint", "Paint New"]
    painted = bpy.data.images["Paint New"]
    painted.pixels[0] = 1 - painted.pixels[0]
    painted.pack()
    run("pack", keep_textures=True, texture_size=32)
    assert len(obj.data.uv_layers) == len(bpy.data.materials) == len(bpy.data.images) == 3


def test_ticking_mark_as_seams_for_the_second_click_marks_the_cuts_of_the_first():
    obj = scene.add_object(*meshes.torus(32, 6, quads=True))
    obj.data.edges[0].use_seam = True
    run("unwrap", placement="IN_PLACE")
    run("unwrap", placement="IN_PLACE", mark_seams=True)
    assert sum(edge.use_seam for edge in obj.data.edges) == 1 + 6


def test_ticking_keep_textures_for_the_second_click_resamples_into_the_other_map():
    obj = painted_dome()
    for keep in (False, True, True):
        options = {"keep_textures": keep, "texture_size": 256, "margin": 0.05}
        run("unwrap", uv_map="Second", mark_seams=True, **options)
    assert obj.active_material.name == "Material New" and len(bpy.data.images) == 2


def test_a_tool_that_changes_nothing_does_not_make_the_next_click_a_first_one():
    bpy.ops.mesh.primitive_monkey_add()
    run("unwrap", cuts="AUTO", mark_seams=True)
    before = scene.corner_uvs(bpy.context.object)
    run("unflip")
    run("unwrap", cuts="AUTO", mark_seams=True)
    assert np.array_equal(scene.corner_uvs(bpy.context.object), before)


@pytest.mark.parametrize("keep", [False, True])
def test_rounding_neither_spoils_nor_resamples_an_image(keep, capfd):
    bpy.ops.mesh.primitive_cone_add()
    obj = bpy.context.object
    run("unwrap", cuts="AUTO")
    textured.add_material(obj, textured.add_image(textured.smooth_pixels(64), "Paint"))
    before = scene.corner_uvs(obj)
    run("relax", keep_textures=keep, texture_size=256)
    assert np.abs(scene.corner_uvs(obj) - before).max() < 1e-5
    assert "no longer" not in capfd.readouterr().out and len(bpy.data.images) == 1


def test_unwrap_as_you_mark_leaves_the_seams_that_an_unwrap_has_marked():
    bpy.ops.mesh.primitive_monkey_add(enter_editmode=True)
    obj = bpy.context.object
    bpy.context.scene.flipfree_unwrap.unwrap_on_mark = True
    marking_loop._tick()
    run("unwrap", cuts="AUTO", mark_seams=True, upright=False)
    bpy.ops.object.mode_set(mode="OBJECT")
    before = scene.corner_uvs(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    marking_loop._tick()
    bpy.ops.object.mode_set(mode="OBJECT")
    marking_loop._tick()
    assert np.array_equal(scene.corner_uvs(obj), before)


def test_a_second_click_does_not_report_the_cuts_that_the_first_marked():
    scene.add_object(*meshes.torus(32, 6, quads=True)).data.edges[0].use_seam = True
    for is_first in (True, False):
        run("unwrap", mark_seams=True)
        assert any(": Cut " in each.message for each in notices.current()) == is_first


class Unsliced(Progress):
    def slice_seconds(self):
        return None


def live_pins(keep):
    obj = painted_dome()
    run("unwrap")
    uv_editing.edit(obj, range(len(obj.data.polygons)))
    panel = bpy.context.scene.flipfree_unwrap
    panel.keep_textures, panel.texture_size = keep, 256
    return UVPins(bpy.context)


def pulled(pins, offset):
    """The last step, once the whole island has been moved by its one pin."""
    uvs = pins._surface.uvs
    step = pins.advance(UVPinGoal(np.arange(len(uvs)) == 0, {0: (*uvs[0] + offset,)}), Unsliced())
    if goal := pins.last_goal(step):
        step = pins.advance(goal, Unsliced())
    pins.show(bpy.context, step.shape)
    return step


def test_live_unwrap_names_keep_textures_when_an_island_goes_far_from_the_image():
    with pytest.raises(InputError, match="Cannot keep the textures, so nothing moved"):
        pulled(live_pins(keep=True), -3)


def test_live_unwrap_keeps_a_pull_across_the_image_s_edge_in_an_image_that_repeats():
    pins = live_pins(keep=True)
    step = pulled(pins, -0.1)
    line, warnings = pins.commit(bpy.context, step)
    assert step.shape.uvs.min() < -0.05 and "Kept the textures" in line and not warnings
    nodes = bpy.context.object.active_material.node_tree.nodes
    assert [node.extension for node in nodes if node.type == "TEX_IMAGE"] == ["REPEAT"]


@pytest.mark.parametrize("error", ["", "Move a pin back"])
def test_live_unwrap_warns_of_an_image_that_no_longer_fits(error):
    pins, reports = live_pins(keep=False), []
    session = SimpleNamespace(targets=pins, shown=pulled(pins, 0.1), error=error)
    session.finalise = session.close = lambda: True
    operator = SimpleNamespace(_session=session, report=lambda *report: reports.append(report))
    operator.bl_idname = "FLIPFREE_OT_live_unwrap"
    DragOperator.confirm(operator, bpy.context)
    [(kind, message)] = reports
    assert kind == {"WARNING"} and "no longer fits" in message and error in message


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_unwrap_warns_that_it_has_no_seams_after_auto_unwrap_until_it_is_undone(mode):
    points, faces = meshes.sphere(24, 12)
    obj = scene.add_object(points, faces[points[faces, 2].min(axis=1) > -0.9])  # with an opening
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.flipfree.unwrap(cuts="AUTO")
    assert not notices.current()
    bpy.ops.ed.undo_push(message="Auto Unwrap")
    bpy.ops.flipfree.unwrap()
    (notice,) = notices.current()
    assert "above the limit" in notice.message and "Mark as Seams" in notice.message
    bpy.ops.ed.undo_push(message="Unwrap")
    obj.location.x += 1
    bpy.ops.ed.undo_push(message="Move")
    bpy.ops.ed.undo()
    assert len(notices.current()) == 1
    bpy.ops.ed.undo()
    assert not notices.current()
    bpy.ops.flipfree.unwrap(cuts="AUTO", mark_seams=True)
    bpy.ops.flipfree.unwrap()
    assert not notices.current()
