"""The script that runs in a real Blender window to take the screenshot of the panel."""

import bpy

from tools.demo_models import add_monkey


def unwrap_in_a_window(ui):
    with ui.inside():
        add_monkey()
        bpy.ops.object.shade_smooth()
    yield from ui.sidebar()
    yield from ui.frame("FRONT")
    view = ui.region().data
    view.view_location.x += 0.4  # clear of the sidebar
    view.view_distance *= 0.9
    ui.invoke(bpy.ops.flipfree.unwrap, cuts="AUTO")
    yield from ui.finish()
    with ui.inside():
        bpy.ops.flipfree.preview(mode="CHECKER")
    yield 10.0  # the panel measures in the background
    yield from ui.screenshot("panel", "VIEW_3D")
