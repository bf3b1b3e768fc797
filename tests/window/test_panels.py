"""The sub-panels that are closed at first can be drawn. An error in one is printed, and fails."""

import bpy

from tests.support import scene, skinned
from tests.support.window import scenario

NAMES = (
    *(f"unwrap_{name}_3d" for name in ("islands", "placement", "texel_density")),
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
