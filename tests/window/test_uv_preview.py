"""The preview and the panel's statistics, by what is on the screen."""

from unittest import SkipTest

import bpy

from tests.support import meshes, scene
from tests.support.window import scenario
from tests.support.window.steps import preview_shown


def red_fraction(pixels):
    red, green, blue = pixels.astype(int).transpose(2, 0, 1)
    return ((red > 130) & (green < red / 3) & (blue < red / 3)).mean()


def fresh_snapshot(ui, mode):
    """Wait until the snapshot is fresh, and of this preview mode."""
    measure = ui.module("operators.uv.measure")
    yield from ui.process_events()
    yield from ui.until(lambda: measure.scheduler.is_idle)
    assert measure.scheduler.snapshot.mode == mode
    yield from ui.process_events()
    return measure.scheduler.snapshot


@scenario
def test_preview_shows_flips_and_leaves_no_trace(ui):
    vertices, faces = meshes.bump(12, quads=True)
    uv = vertices[:, :2].copy()
    uv[2 * 13 + 3] += (0.2, 0.17)
    obj = scene.add_object(vertices, faces, uv=uv)
    yield from ui.frame("TOP")
    plain = yield from ui.screenshot("plain", "VIEW_3D")

    ui.invoke(bpy.ops.flipfree.preview, mode="CHECKER")
    snapshot = yield from fresh_snapshot(ui, "CHECKER")
    checker = yield from ui.screenshot("checker", "VIEW_3D")
    assert snapshot.counts["flipped"] > 0
    assert red_fraction(checker) > red_fraction(plain) + 0.002
    assert not obj.data.materials
    ui.invoke(bpy.ops.flipfree.preview, mode="OFF")
    off = yield from ui.screenshot("off", "VIEW_3D")
    if bpy.app.version < (5, 0):
        assert (off == plain).all()
    else:  # its own grid and outlines differ a little from one redraw to the next
        assert (abs(off.astype(int) - plain) > 1).any(axis=2).mean() < 0.0005

    ui.window.workspace = bpy.data.workspaces["UV Editing"]
    yield 0.3
    yield from ui.move(ui.centre())
    yield from ui.press("A")
    yield from ui.frame()
    yield from ui.sidebar(kind="IMAGE_EDITOR")
    obj.modifiers.new("Mirror", "MIRROR")
    obj.modifiers.new("Subdivision", "SUBSURF")
    layouts = []
    for mode in ("ANGLE", "AREA", "CHECKER"):
        ui.invoke(bpy.ops.flipfree.preview, mode=mode)
        yield from fresh_snapshot(ui, mode)
        yield from ui.screenshot(mode.lower())
        layouts.append((yield from ui.screenshot("layout", "IMAGE_EDITOR")))
    assert (layouts[0] != layouts[1]).any(axis=2).mean() > 0.05  # the sidebar hides half of it

    ui.invoke(bpy.ops.flipfree.select_flipped)
    yield from ui.finish()
    assert obj.data.total_face_sel == snapshot.counts["flipped"]
    yield from ui.press("A")
    ui.invoke(bpy.ops.flipfree.unflip)
    yield from ui.finish()
    yield from ui.screenshot("unflipped")
    snapshot = yield from fresh_snapshot(ui, "CHECKER")
    assert snapshot.counts["flipped"] == 0
    yield 0.5
    assert ui.module("operators.uv.measure").scheduler.snapshot is snapshot, "it measures for ever"


@scenario
def test_the_checker_follows_a_sculpting_stroke(ui):
    vertices, faces = meshes.grid(24, 24, quads=True)
    scene.add_object(vertices, faces, uv=vertices[:, :2])
    yield from ui.frame("TOP")
    with ui.inside():
        bpy.ops.object.mode_set(mode="SCULPT")
        bpy.ops.flipfree.preview(mode="CHECKER")
    yield from preview_shown(ui)
    if bpy.context.scene.tool_settings.sculpt.brush is None:
        raise SkipTest("this Blender has no brushes, as Debian 13's has none")
    (flat,) = (yield from fresh_snapshot(ui, "CHECKER")).borders.values()
    yield from ui.drag(ui.project((0.3, 0.04, 0)), ui.project((0.7, 0.04, 0)))
    yield from preview_shown(ui)
    (raised,) = (yield from fresh_snapshot(ui, "CHECKER")).borders.values()
    assert not flat[:, 2].any() and raised[:, 2].any()
