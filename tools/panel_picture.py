"""What Blender does, in a real window, for the picture of the panel."""

import bpy


def unwrap_in_a_window(ui):
    with ui.inside():
        bpy.ops.mesh.primitive_monkey_add(calc_uvs=False)
        bpy.context.object.modifiers.new("Smooth", "SUBSURF").levels = 2
        bpy.ops.object.modifier_apply(modifier="Smooth")
        bpy.ops.object.shade_smooth()
    ui.window.workspace = bpy.data.workspaces["UV Editing"]
    yield 0.5
    yield from ui.move(ui.centre())
    yield from ui.sidebar(kind="VIEW_3D")
    yield from ui.frame("FRONT")
    ui.invoke(bpy.ops.flipfree.unwrap, cuts="AUTO")
    yield from ui.finish()
    with ui.inside():
        bpy.ops.flipfree.preview(mode="CHECKER")
    with ui.inside("IMAGE_EDITOR"):
        bpy.ops.image.view_all(fit_view=True)
    yield 1.0
    yield from ui.screenshot("panel")
