"""Live Unwrap: drag UV pins, and their islands follow."""

from bpy.types import Context

from ..dragging.base import DragOperator
from ..dragging.pull import PullOperator
from ..dragging.targets import DragTargets


class _UVDrag(DragOperator):
    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Switch to Edit Mode, and open a UV Editor")
        areas = context.screen.areas if context.screen else ()
        return context.mode == "EDIT_MESH" and any(area.ui_type == "UV" for area in areas)

    def begin(self, context: Context) -> DragTargets:
        from .live_pins import UVPins

        return UVPins(context)


class FLIPFREE_OT_live_unwrap(_UVDrag):
    """Drag pins in the UV Editor and their islands follow, with no flipped face"""

    bl_idname = "flipfree.live_unwrap"
    bl_label = "Live Unwrap"


class FLIPFREE_OT_pull_uv_pin(PullOperator, _UVDrag):
    """Pin a vertex or unpin it with a click, or drag a pin"""

    bl_idname = "flipfree.pull_uv_pin"
    bl_label = "Pin or Drag"


CLASSES = [FLIPFREE_OT_live_unwrap, FLIPFREE_OT_pull_uv_pin]
