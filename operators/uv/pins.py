"""Clear Pins: free the islands that pins hold."""

from bpy.types import Context

from ..background import InstantOperator
from .base import UVModePoll


class FLIPFREE_OT_clear_pins(UVModePoll, InstantOperator):
    """Remove all pins from the active UV map, so that Unwrap and Pack can move every island"""

    bl_idname = "flipfree.clear_pins"
    bl_label = "Clear Pins"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Context) -> None:
        from ...bridge.uv.marking import clear_pins

        clear_pins(context)


CLASSES = [FLIPFREE_OT_clear_pins]
