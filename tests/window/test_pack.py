"""Packing as an artist does it: Thorough in the background, with Esc, Enter and undo."""

import bpy
import numpy as np

from tests.support import layouts, scene
from tests.support.window import scenario
from tests.support.window.steps import jobs_blocked


def start_thorough(ui):
    """Start it, and wait for its first layout. Returns its status."""
    with jobs_blocked(ui):
        assert ui.invoke(bpy.ops.flipfree.pack) == {"RUNNING_MODAL"}
        status = ui.module("operators.status").StatusDisplay.current
        assert not status.offers_result
    yield from ui.until(lambda: status.progress.coverage is not None)
    return status


@scenario
def test_thorough_shows_its_coverage_and_answers_to_esc_and_enter(ui):
    rng = np.random.default_rng(0)
    vertices, faces = layouts.mesh(layouts.spread([layouts.blob(rng) for _ in range(20)]))
    obj = scene.add_object(vertices, faces, "Blobs", uv=vertices[:, :2])
    scene.select_only(obj)
    before = scene.corner_uvs(obj)
    bpy.context.scene.flipfree_unwrap.effort = "THOROUGH"
    yield from ui.frame()
    yield from ui.sidebar()
    ui.checkpoint()

    status = yield from start_thorough(ui)
    assert "coverage" in status.text and status.offers_result
    yield from ui.press("ESC")
    assert not ui.running() and (scene.corner_uvs(obj) == before).all()

    status = yield from start_thorough(ui)
    yield from ui.screenshot("searching")
    shown = status.progress.coverage
    yield from ui.press("RET")
    yield from ui.finish()
    assert status.progress.accepted and scene.uv_areas(obj).sum() > shown - 1e-5
    yield from ui.screenshot("packed")
    yield from ui.press("Z", ctrl=True)
    assert (scene.corner_uvs(bpy.data.objects["Blobs"]) == before).all()
