"""The sub-panels that are closed at first can be drawn. An error in one is printed, and fails."""

from contextlib import suppress

import bpy

from tests.support import scene, skinned
from tests.support.window import scenario

NAMES = (
    *(
        f"unwrap_{name}_3d"
        for name in ("islands", "placement", "texel_density", "textures", "lightmap")
    ),
    *("deform", "correct_pose", "bake"),
)


@scenario
def test_the_options_are_drawn(ui):
    limb, _ = skinned.limbs()
    scene.select_only(limb)
    with ui.inside():
        bpy.ops.flipfree.bind(resolution=4)
    limb.flipfree_rig.handles.add()  # Bake is shown only with one
    yield from ui.move(ui.centre())
    plain = yield from ui.screenshot("plain", "VIEW_3D")
    for name in NAMES:
        with ui.inside():
            bpy.ops.wm.call_panel(name=f"FLIPFREE_PT_{name}")
        shown = yield from ui.screenshot(name, "VIEW_3D")
        assert (shown != plain).any(axis=2).mean() > 0.01, f"{name} did not open"
        yield from ui.press("ESC")


@scenario
def test_an_error_can_be_closed_and_goes_with_its_object(ui):
    notices = ui.module("operators.uv.notices")
    yield from ui.sidebar()
    for remove in (bpy.ops.flipfree.dismiss_error, bpy.ops.object.delete):
        with ui.inside():
            bpy.ops.mesh.primitive_cube_add()
            with suppress(RuntimeError):
                bpy.ops.flipfree.unwrap(cuts="NONE")
        assert "is closed" in notices.current()[0].message
        shown = yield from ui.screenshot("error", "VIEW_3D")
        with ui.inside():
            remove()
        assert not notices.current()
        assert ((yield from ui.screenshot("closed", "VIEW_3D")) != shown)[:, -250:].any()


@scenario
def test_the_progress_bar_never_runs_backwards_and_the_report_agrees_with_the_panel(ui):
    with ui.inside():
        bpy.ops.mesh.primitive_uv_sphere_add(segments=128, ring_count=64)
    ui.invoke(bpy.ops.flipfree.unwrap, cuts="AUTO")
    status, fractions, stages = ui.module("operators.status").StatusDisplay.current, [], set()
    while ui.running():
        fractions.append(status.fraction)
        stages.add(status.progress.stage)
        yield
    assert fractions == sorted(fractions) and fractions[-1] > 0 and len(stages) > 2
    with ui.inside():
        bpy.ops.wm.call_panel(name="FLIPFREE_PT_statistics_3d")
    scheduler = ui.module("operators.uv.measure").scheduler
    yield from ui.until(lambda: scheduler.snapshot is not None, 120)
    shown = ui.module("operators.stretch").percent_stretch(
        scheduler.snapshot.statistics.mean_distortion
    )
    ui.area("OUTLINER").type = "INFO"
    yield from ui.process_events()
    with ui.inside("INFO"):
        bpy.ops.info.select_all(action="SELECT")
        bpy.ops.info.report_copy()
    assert f"stretch {shown}," in bpy.context.window_manager.clipboard
