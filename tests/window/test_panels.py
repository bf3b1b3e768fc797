"""What the panels show. An error in drawing one is printed, and fails."""

from collections import Counter
from contextlib import suppress

import bpy

from tests.support import scene, skinned
from tests.support.window import controls, scenario
from tests.support.window.steps import open_uv_editor

DAILY_LOOP = ["unwrap", "unwrap", "update_uvs", "pack", "take_tool", "preview"]


@scenario
def test_the_first_screen_is_short_and_each_option_stands_once(ui):
    limb, _ = skinned.limbs()
    limb.data.uv_layers.new()
    scene.select_only(limb)

    def sidebar(is_open, kind="VIEW_3D"):
        return controls.with_layout(ui, lambda layout: controls.sidebar(layout, is_open), kind)

    first = yield from sidebar(controls.is_open_at_first)
    first.pop("FLIPFREE_PT_notices_3d", None)
    shown = [name for own in first.values() for name in own]
    assert [k[9:] for k in shown if k.startswith("flipfree.")][1:7] == DAILY_LOOP
    everyday = yield from sidebar(lambda panel: "advanced" not in panel.__name__)
    assert len(first) <= 10 and len(shown) <= 9 and sum(map(len, everyday.values())) <= 80

    with ui.inside():
        bpy.ops.flipfree.bind(resolution=4)
    limb.flipfree_rig.handles.add()  # Handles and Bake are shown only with one
    settings = bpy.context.scene.flipfree_unwrap  # these have options that refine them
    settings.keep_textures = settings.merge_textures = True
    settings.stacks, settings.group = "MIRROR", "OBJECT"
    settings.more_texture, settings.lightmap_density = "Face", 1
    panels = yield from sidebar(lambda panel: True)
    counts, options = (
        Counter(k for own in panels.values() for k in own),
        ui.module("bridge.uv.options"),
    )
    names = [options.VIEWS.get(name, name) for name in options.PANEL_OPTIONS]
    names.remove("resolution")  # the proxy has one too
    assert [name for name in (*names, "stiffness_group") if counts[name] != 1] == []
    for name, own in panels.items():
        parent = getattr(getattr(bpy.types, name), "bl_parent_id", "")
        assert "flipfree.open_manual" in own or "advanced" in parent or "notices" in name, name
    for name in dir(bpy.ops.flipfree):
        tool = getattr(bpy.types, f"FLIPFREE_OT_{name}")
        assert len(getattr(tool, "redo_options", "").split()) <= 6
        assert set(getattr(tool, "redo_options", "").split()) <= set(options.PANEL_OPTIONS)

    yield from open_uv_editor(ui)
    in_uv_editor = yield from sidebar(lambda panel: True, "IMAGE_EDITOR")
    assert set(names) <= {name for own in in_uv_editor.values() for name in own}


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
