"""Drag and Live Unwrap as toolbar tools, and handles, with the rest of Blender at work between."""

import bpy  # which provides bmesh

# isort: split
import bmesh
import numpy as np

from tests.support import meshes, rigs, scene, skinned
from tests.support.window import scenario
from tests.support.window.steps import around, open_uv_editor, uv_pixel


def choose_tool(ui, name, kind="VIEW_3D"):
    with ui.inside(kind):
        assert bpy.ops.wm.tool_set_by_id(name=name) == {"FINISHED"}
    yield from ui.process_events()


def pull(ui, start, end):
    yield from ui.drag(start, end)
    yield from ui.finish()


@scenario
def test_the_drag_tool_on_a_posed_limb_with_new_shape_key(ui):
    obj, rig = skinned.limbs()
    obj.modifiers.new("Smooth", "SUBSURF")
    bpy.ops.flipfree.bind(resolution=6)
    skinned.turn(rig, sideways=-90)
    obj.flipfree_rig.new_key, obj.flipfree_rig.reach = True, 0
    rest, posed = scene.positions(obj), skinned.evaluated(obj)
    root, tip = (np.linalg.norm(rest - (0, -0.5, z), axis=1).argmin() for z in (0.25, 3.75))
    ui.checkpoint()
    yield from ui.frame("FRONT")
    yield from ui.press("WHEELDOWNMOUSE")
    yield from choose_tool(ui, "flipfree.drag_tool")
    yield from ui.click(ui.project(posed[root]))
    yield from ui.finish()
    assert obj.data.shape_keys is None
    for step in (1, 2):
        start, goal = (posed[tip] + (0, 0, 0.4 * k) for k in (step - 1, step))
        yield from pull(ui, ui.project(start), ui.project(goal))
        assert np.allclose(skinned.evaluated(obj)[[root, tip]], [posed[root], goal], atol=0.06)
    red, green, blue = around((yield from ui.screenshot("pulled")), ui.project(goal), 8).T
    assert ((red > 230) & (green > 130) & (green < 230) & (blue < 110)).any(), "the pin is drawn"
    assert obj.data.shape_keys.key_blocks.keys() == ["Basis", "Drag"]
    assert np.array_equal(scene.positions(obj), rest)
    for _ in range(2):
        yield from ui.press("Z", ctrl=True)
    assert bpy.context.object.data.shape_keys is None

    yield from ui.press("TAB")
    yield from choose_tool(ui, "flipfree.drag_tool")
    yield from pull(ui, ui.project((0, -0.5, 1.5)), ui.project((0.5, -0.5, 1.5)))
    assert bpy.context.mode == "EDIT_MESH" and bpy.context.object.active_shape_key.name == "Drag"
    yield from ui.press("Z", ctrl=True)
    yield from ui.press("TAB")
    assert bpy.context.object.data.shape_keys is None
    assert np.array_equal(scene.positions(bpy.context.object), rest)


@scenario
def test_the_wheel_changes_the_reach_of_a_pull(ui):
    obj, rig = skinned.limbs(around=32, along=64)
    bpy.ops.flipfree.bind(resolution=5)
    skinned.turn(rig, sideways=-40)
    rest, posed = scene.positions(obj), skinned.evaluated(obj)
    vertex = np.linalg.norm(rest - (0, -0.5, 3), axis=1).argmin()
    away, goal = np.linalg.norm(rest - rest[vertex], axis=1), posed[vertex] + (0, 0, 0.2)
    sessions = ui.module("operators.dragging.session").DragSession

    def extent():
        """How far from the pin the mesh has moved, once it has settled."""
        yield from ui.until(lambda: sessions.current.converged)
        now = skinned.evaluated(obj)
        assert np.allclose(now[vertex], goal, atol=0.04)
        return away[(now != posed).any(axis=1)].max()

    ui.checkpoint()
    yield from ui.frame("FRONT")
    yield from choose_tool(ui, "flipfree.drag_tool")
    yield from ui.sidebar()
    distance, reach = ui.region().data.view_distance, obj.flipfree_rig.reach
    yield from ui.drag(ui.project(posed[vertex]), ui.project(goal), release=False)
    for key, count, power in (
        ("WHEELDOWNMOUSE", 0, 0),
        ("WHEELDOWNMOUSE", 8, 8),
        ("WHEELUPMOUSE", 3, 5),
    ):
        for _ in range(count):
            yield from ui.press(key)
        assert 0.85 < (yield from extent()) / (reach * 1.1**power) < 1.001
    picture = yield from ui.screenshot("reach")
    red, green, blue = around(picture, ui.project(posed[vertex] - (reach * 1.1**5, 0, 0))).T
    assert ((red > green + 30) & (green > blue + 50)).any(), "the circle is drawn"
    ui.event("LEFTMOUSE", "RELEASE")
    yield from ui.finish()
    assert np.isclose(obj.flipfree_rig.reach, reach * 1.1**5)
    assert ui.region().data.view_distance == distance
    assert not len(obj.data["flipfree_binding"]["drag_pins"])
    assert np.allclose(skinned.evaluated(obj)[vertex], goal, atol=0.04)
    yield from ui.press("Z", ctrl=True)
    obj = bpy.context.object
    assert np.array_equal(scene.positions(obj), rest)

    # With no reach the whole limb follows, until the wheel gives the pull one.
    ui.invoke(bpy.ops.flipfree.drag)
    yield from ui.drag(ui.project(posed[vertex]), ui.project(goal), release=False)
    assert (yield from extent()) == away.max()
    yield from ui.press("WHEELDOWNMOUSE")
    assert (yield from extent()) < 0.7
    yield from ui.press("ESC")
    assert np.array_equal(scene.positions(obj), rest)

    bpy.context.scene.cursor.location = posed[vertex]
    with ui.inside():
        bpy.ops.flipfree.add_handle(reach=0.5, at_cursor=True)
        obj.flipfree_rig.handles[0].use_frames = True
        bpy.ops.wm.call_panel(name="FLIPFREE_PT_handles")
    yield from ui.screenshot("handles")
    yield from ui.press("ESC")


@scenario
def test_each_pull_of_the_drag_tool_is_one_undo_step(ui):
    rest, faces = meshes.grid(40, 10, (4, 1))
    scene.add_object(rest, faces)
    yield from ui.frame("TOP")
    yield from ui.press("WHEELDOWNMOUSE")
    yield from choose_tool(ui, "flipfree.drag_tool")
    yield from ui.screenshot("unbound")
    bpy.ops.flipfree.bind()
    ui.checkpoint()

    def shape():
        return scene.positions(bpy.context.object)

    rest, tip = shape(), np.linalg.norm(rest - (3.8, 0.5, 0), axis=1).argmin()
    for point in (0.2, 0.5, 0), (1, 0.5, 0):
        yield from ui.click(ui.project(point))
        yield from ui.finish()
    yield from pull(ui, ui.project(rest[tip]), ui.project((3.6, 1.4, 0)))
    first = shape()
    assert np.allclose(first[tip], (3.6, 1.4, 0), atol=0.02) and np.allclose(
        first[:, 0].min(), 0, atol=0.1
    )
    yield from ui.press("N")
    yield 0.4
    assert ui.area().spaces.active.show_region_ui and not ui.running()
    red, green, blue = around((yield from ui.screenshot("between")), ui.project(first[tip])).T
    assert ((red > 230) & (green > 130) & (green < 230) & (blue < 110)).any(), "the pin is drawn"
    yield from ui.press("N")

    yield from ui.drag(ui.project(first[tip]), ui.project((3.6, -0.5, 0)), release=False)
    yield from ui.until(lambda: shape()[tip, 1] < 0)
    yield from ui.screenshot("held")
    yield from ui.press("ESC")
    ui.event("LEFTMOUSE", "RELEASE")
    assert not ui.running() and np.array_equal(shape(), first)
    yield from pull(ui, ui.project(first[tip]), ui.project((3.6, -0.5, 0)))
    assert shape()[tip, 1] < -0.45
    yield from ui.click(ui.project((2, 1.8, 0)))  # beside the mesh
    yield from ui.finish()
    for expected in first, rest:
        yield from ui.press("Z", ctrl=True)
        assert np.array_equal(shape(), expected)


@scenario
def test_each_pull_of_the_live_unwrap_tool_is_one_undo_step(ui):
    points, faces = meshes.bump(8, quads=True)
    scene.add_object(points, faces, uv=0.25 + points[:, :2] / 2)
    yield from ui.press("TAB")
    yield from open_uv_editor(ui)
    yield from choose_tool(ui, "flipfree.live_unwrap_tool", "IMAGE_EDITOR")

    def has_uv(point):
        obj = bpy.context.object
        edited = bmesh.from_edit_mesh(obj.data)
        layer = edited.loops.layers.uv.active
        pins = [k[layer].uv for f in edited.faces for k in f.loops if k[layer].pin_uv]
        return bool(pins) and np.linalg.norm(np.array(pins) - point, axis=1).min() < 0.01

    yield from ui.click(uv_pixel(ui, (0.25, 0.25)))
    yield from ui.finish()
    yield from pull(ui, uv_pixel(ui, (0.75, 0.75)), uv_pixel(ui, (0.9, 0.7)))
    yield from ui.screenshot("pulled")
    assert has_uv((0.25, 0.25)) and has_uv((0.9, 0.7))
    yield from ui.drag(uv_pixel(ui, (0.9, 0.7)), uv_pixel(ui, (0.6, 0.9)), release=False)
    yield from ui.until(lambda: has_uv((0.6, 0.9)))
    yield from ui.press("ESC")
    ui.event("LEFTMOUSE", "RELEASE")
    assert has_uv((0.9, 0.7)) and not ui.running()
    yield from ui.press("Z", ctrl=True)
    assert has_uv((0.25, 0.25)) and not has_uv((0.9, 0.7))


@scenario
def test_clearing_a_handle_returns_it_to_rest_and_bake_stays_in_reach(ui):
    obj = rigs.limb()
    rest = scene.positions(obj)
    bpy.ops.flipfree.bind(resolution=rigs.COARSE)
    empties = [rigs.add_handle(obj, end) for end in rigs.ends(obj)]
    assert len({empty.name[:9] for empty in empties}) == 2
    scene.select_only(empties[1])
    yield from ui.frame("FRONT")
    home = empties[1].matrix_world.translation.copy()
    for key in "G", "X", "ONE", "RET":
        ui.event(key, "PRESS", **({"unicode": "1"} if key == "ONE" else {}))
        ui.event(key, "RELEASE")
        yield from ui.process_events()
    yield from ui.until(lambda: np.abs(scene.positions(obj, evaluated=True) - rest).max() > 0.9)
    yield from ui.press("G", alt=True)
    yield from ui.until(
        lambda: np.abs(scene.positions(obj, evaluated=True) - rest).max() < 1e-3, 60
    )
    assert (empties[1].matrix_world.translation - home).length < 1e-5
    assert bpy.types.FLIPFREE_PT_bake.poll(bpy.context)
    ui.invoke(bpy.ops.flipfree.bake, frame_start=1, frame_end=2)
    yield from ui.finish()
    assert ui.module("bridge.deform.rig").is_baked(obj)
