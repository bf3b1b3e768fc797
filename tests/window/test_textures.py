"""Keep Textures as an artist uses it: in the background, in Edit Mode, with undo and redo."""

import bpy

from tests.support import scene, textured
from tests.support.window import scenario


@scenario
def test_keep_textures_is_one_undo_step_in_edit_mode(ui):
    obj = textured.add_dome()
    textured.add_material(obj, textured.add_image(textured.smooth_pixels(64)))
    scene.select_only(obj)
    before = scene.corner_uvs(obj)
    bpy.context.scene.flipfree_unwrap.keep_textures = True
    yield from ui.frame()
    yield from ui.sidebar()
    ui.checkpoint()
    yield from ui.press("TAB")

    assert ui.invoke(bpy.ops.flipfree.unwrap) == {"RUNNING_MODAL"}
    yield from ui.finish()
    yield from ui.screenshot("kept")
    assert obj.active_material.node_tree.nodes["Colour"].image.size[:] == (2048, 2048)
    yield from ui.press("Z", ctrl=True)
    obj = bpy.data.objects["Dome"]
    assert obj.active_material.name == "Material" and len(obj.data.uv_layers) == 1
    yield from ui.press("Z", ctrl=True, shift=True)
    obj = bpy.data.objects["Dome"]
    assert obj.active_material.node_tree.nodes["Colour"].image.size[:] == (2048, 2048)
    assert (scene.corner_uvs(obj) != before).any()
