"""The preview and the panel's figures, by what is on the screen."""

import bpy

from tests.support import meshes, scene
from tests.support.window import scenario


def red_share(pixels):
    red, green, blue = pixels.astype(int).transpose(2, 0, 1)
    return ((red > 130) & (green < red / 3) & (blue < red / 3)).mean()


def surveyed(ui, mode):
    """Wait until the survey is fresh, and of this preview mode."""
    monitor = ui.module("panels.monitor")
    yield from ui.settle()
    yield from ui.until(lambda: monitor.current.is_settled)
    assert monitor.current.survey.mode == mode
    yield from ui.settle()
    return monitor.current.survey


@scenario
def test_preview_shows_flips_and_leaves_no_trace(ui):
    vertices, faces = meshes.bump(12, quads=True)
    uv = vertices[:, :2].copy()
    uv[2 * 13 + 3] += (0.2, 0.17)
    obj = scene.add_object(vertices, faces, uv=uv)
    yield from ui.frame("TOP")
    plain = yield from ui.screenshot("plain", "VIEW_3D")

    ui.invoke(bpy.ops.flipfree.preview, mode="CHECKER")
    survey = yield from surveyed(ui, "CHECKER")
    checker = yield from ui.screenshot("checker", "VIEW_3D")
    assert survey.counts["flipped"] > 0
    assert red_share(checker) > red_share(plain) + 0.002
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
        yield from surveyed(ui, mode)
        yield from ui.screenshot(mode.lower())
        layouts.append((yield from ui.screenshot("layout", "IMAGE_EDITOR")))
    assert (layouts[0] != layouts[1]).any(axis=2).mean() > 0.1

    ui.invoke(bpy.ops.flipfree.select_flipped)
    yield from ui.finish()
    assert obj.data.total_face_sel == survey.counts["flipped"]
    yield from ui.press("A")
    ui.invoke(bpy.ops.flipfree.unflip)
    yield from ui.finish()
    yield from ui.screenshot("unflipped")
    survey = yield from surveyed(ui, "CHECKER")
    assert survey.counts["flipped"] == 0
    yield 0.5
    assert ui.module("panels.monitor").current.survey is survey, "it measures for ever"
