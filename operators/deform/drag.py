"""Drag: interactive deformation by moving pins with the mouse."""

from bpy.props import FloatProperty
from bpy.types import Context, Object

from ...bridge.deform import record
from ...bridge.deform.settings import REACH
from ..dragging.base import DragOperator
from ..dragging.pull import PullOperator
from ..dragging.targets import DragTargets
from .base import ActiveMeshPoll


class _MeshDrag(ActiveMeshPoll, DragOperator):
    def begin(self, context: Context) -> DragTargets:
        from .surface_pins import SurfacePins

        obj = record.active_mesh_object(context)
        return SurfacePins(context, obj, self.first_reach(obj))

    def first_reach(self, obj: Object) -> float:
        """The reach until the wheel changes it."""
        return obj.flipfree_rig.reach


class FLIPFREE_OT_drag(_MeshDrag):
    """Click the mesh to pin it, drag a pin to make the shape follow, click a pin to remove it"""

    bl_idname = "flipfree.drag"
    bl_label = "Drag"

    reach: FloatProperty(**REACH, options={"SKIP_SAVE"})

    def first_reach(self, obj: Object) -> float:
        return self.reach


class FLIPFREE_OT_pull_pin(PullOperator, _MeshDrag):
    """Pin the mesh or unpin it with a click, or drag a pin"""

    bl_idname = "flipfree.pull_pin"
    bl_label = "Pin or Drag"


CLASSES = [FLIPFREE_OT_drag, FLIPFREE_OT_pull_pin]
