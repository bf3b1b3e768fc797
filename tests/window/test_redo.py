"""The redo panel acts on what a tool first acted on, whatever was selected while it solved."""

import bpy
import numpy as np

from tests.support import meshes, rigs, scene, skinned
from tests.support.uv_editing import edit
from tests.support.window import real_input, scenario
from tests.support.window.steps import change_options, jobs_blocked, redo, repeat_finished, solving


def two_hills(ui):
    """The first is selected. Each has UVs in a tile of its own."""
    vertices, faces = meshes.bump(8, quads=True)
    second = scene.add_object(vertices, faces, "Second", uv=vertices[:, :2] + 4)
    second.location.x = 2
    first = scene.add_object(vertices, faces, "First", uv=vertices[:, :2] + 2)
    yield from ui.frame("TOP")
    scene.select_only(first)
    ui.checkpoint()


def uvs(name):
    return scene.corner_uvs(bpy.data.objects[name])


def click_on(ui, name):
    obj = bpy.data.objects[name]
    yield from ui.click(ui.project(obj.matrix_world @ obj.data.vertices[20].co))
    assert bpy.context.view_layer.objects.active == obj


def has_margin(uv, margin):
    return abs(uv.min() - margin) < 1e-4 and abs(uv.max() - (1 - margin)) < 1e-4


@scenario
def test_redo_unwraps_the_first_object_and_repeating_takes_the_selection(ui):
    yield from two_hills(ui)
    untouched = uvs("Second")
    yield from solving(ui, bpy.ops.flipfree.unwrap, click_on(ui, "Second"))
    assert has_margin(uvs("First"), 0.001)
    for margin in 0.1, 0.2:
        yield from redo(ui, margin=margin)
        assert has_margin(uvs("First"), margin) and (uvs("Second") == untouched).all()
    assert bpy.context.view_layer.objects.active.name == "Second"
    yield from ui.press("R", shift=True)
    yield from repeat_finished(ui)
    assert has_margin(uvs("Second"), 0.2)


@scenario
def test_redo_and_undo_reach_an_object_while_another_is_being_edited(ui):
    def edit_the_second():
        yield from click_on(ui, "Second")
        yield from ui.press("TAB")

    yield from two_hills(ui)
    before = uvs("First"), uvs("Second")
    yield from solving(ui, bpy.ops.flipfree.unwrap, edit_the_second())
    yield from redo(ui, margin=0.1)
    mesh = bpy.data.objects["First"].data
    assert has_margin(np.array([corner.vector for corner in mesh.uv_layers[0].uv]), 0.1)
    yield from ui.press("Z", ctrl=True)
    assert (uvs("First") == before[0]).all() and (uvs("Second") == before[1]).all()


@scenario
def test_redo_unwraps_the_first_faces(ui):
    yield from two_hills(ui)
    before = uvs("First")
    edit(bpy.data.objects["First"], range(32))
    ui.checkpoint()
    yield from solving(ui, bpy.ops.flipfree.unwrap, ui.press("I", ctrl=True))
    yield from redo(ui, margin=0.1)
    after = uvs("First")
    assert has_margin(after[:128], 0.1) and (after[128:] == before[128:]).all()


@scenario
def test_redo_deforms_the_first_object(ui):
    for name, x in ("Second", 3), ("First", 0):
        obj = rigs.limb(name=name)
        obj.location.x = x
        rest, (bottom, top) = scene.positions(obj), rigs.ends(obj)
        rigs.add_group(obj, "Pins", bottom | top)
        scene.select_only(obj)  # or both would be bound as one character
        with ui.inside():
            bpy.ops.flipfree.bind(resolution=rigs.COARSE)
        rigs.set_positions(obj, rest + top[:, None] * [1, 0, 0])
    scene.select_only(obj, bpy.data.objects["Second"])
    yield from ui.frame("FRONT")
    scene.select_only(obj)
    ui.checkpoint()

    def click_on_the_second():
        yield from ui.click(ui.project((3, -0.5, 1)))
        assert bpy.context.view_layer.objects.active.name == "Second"

    yield from solving(ui, bpy.ops.flipfree.deform, click_on_the_second())
    yield from redo(ui, new_key=True)
    assert bpy.data.objects["First"].data.shape_keys.key_blocks.keys() == ["Basis", "Deform"]
    assert bpy.data.objects["Second"].data.shape_keys is None


@scenario
def test_a_long_redo_or_repeat_runs_in_the_background_and_its_values_are_remembered(ui):
    yield from two_hills(ui)
    before, settings = uvs("First"), bpy.context.scene.flipfree_unwrap
    ui.invoke(bpy.ops.flipfree.unwrap, upright=False)
    yield from ui.finish()
    with jobs_blocked(ui):
        yield from change_options(ui, margin=0.3 / 2)
        yield from change_options(ui, margin=0.1)
        yield from ui.until(lambda: ui.running() == ["FLIPFREE_OT_await_repeat"])
        yield from ui.screenshot("waiting")
        assert has_margin(uvs("First"), 0.001)
    yield from repeat_finished(ui)
    settings = bpy.context.scene.flipfree_unwrap
    assert has_margin(uvs("First"), 0.1) and abs(settings.margin - 0.1) < 1e-6 and settings.upright
    assert bpy.context.window_manager.operators[-1].bl_idname == "FLIPFREE_OT_unwrap"

    problem = ui.module("solver.uv.solving.problem").UVProblem
    solve, problem.solve = problem.solve, None  # a packing option must not call it
    yield from redo(ui, margin=0.2)
    problem.solve = solve
    assert has_margin(uvs("First"), 0.2)
    with jobs_blocked(ui):
        yield from change_options(ui, margin=0.05)
        yield from ui.until(ui.running)
        yield from ui.press("ESC")
    yield from repeat_finished(ui)
    assert has_margin(uvs("First"), 0.2)

    yield from click_on(ui, "Second")
    yield from ui.press("Z", ctrl=True)
    yield from ui.press("Z", ctrl=True)
    assert (uvs("First") == before).all(), "all the redos are one step"
    ui.invoke(bpy.ops.flipfree.unwrap, margin=0.15)
    yield from ui.finish()
    yield from click_on(ui, "Second")
    with jobs_blocked(ui):
        yield from ui.press("R", shift=True)
        yield from ui.until(ui.running)
    yield from repeat_finished(ui)
    assert has_margin(uvs("Second"), 0.15)


@scenario
def test_playback_and_maximising_the_editor_leave_a_solve_alone(ui):
    yield from two_hills(ui)

    def meanwhile():
        yield from ui.press("SPACE")
        assert ui.window.screen.is_animation_playing
        yield from ui.press("ESC")
        assert not ui.window.screen.is_animation_playing and ui.running()
        yield from ui.press("SPACE", ctrl=True)
        yield 0.5

    yield from solving(ui, bpy.ops.flipfree.unwrap, meanwhile())
    yield 0.3
    yield from ui.screenshot("maximised")
    assert has_margin(uvs("First"), 0.001) and ui.region(region_type="HUD").width > 1


@scenario
@real_input
def test_the_redo_panel_stays_under_real_clicks(ui):
    """A hidden panel keeps its size, so only a second click can tell that it is still there."""
    ui.module("operators.background").REPEAT_SECONDS = 0  # every redo is a long one

    def click_twice(name, pixels_from_top):
        for value in True, False:
            panel, tool = ui.region(region_type="HUD"), bpy.context.window_manager.operators[-1]
            top = panel.y + panel.height
            yield from ui.click((panel.x + panel.width * 0.6, top - pixels_from_top))
            yield from ui.until(lambda: getattr(tool, name) == value, 5)  # noqa: B023
            yield from repeat_finished(ui)
            yield from ui.screenshot(f"{name} {value}")

    _, rig = skinned.limbs()
    skinned.turn(rig, bend=120)
    scene.select_only(bpy.data.objects["Limb"])
    ui.checkpoint()
    ui.invoke(bpy.ops.flipfree.unwrap)
    yield from ui.finish()
    panel = ui.region(region_type="HUD")
    yield from ui.click((panel.x + 15, panel.y + panel.height - 12))  # open it
    yield 0.3
    yield from click_twice("symmetry", 90)
    ui.invoke(bpy.ops.flipfree.correct_pose, resolution=4, contact=False)
    yield from ui.finish()
    yield from click_twice("contact", 93)
    with ui.inside():
        bpy.ops.ed.undo()
    assert not bpy.data.objects["Limb"].data.shape_keys, "all the redos are one step"
    assert bpy.data.objects["Limb"].data.uv_layers
