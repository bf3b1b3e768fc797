"""Drag: interactive deformation by moving pins with the mouse."""

from bpy.types import Context

from ...bridge.deform import record
from ..dragging.base import DragOperator
from ..dragging.pull import PullOperator
from ..dragging.targets import DragTargets
from .base import ActiveMeshPoll


class _MeshDrag(ActiveMeshPoll, DragOperator):
    def begin(self, context: Context) -> DragTargets:
        from .surface_pins import SurfacePins

        return SurfacePins(context, record.active_mesh_object(context))


class FLIPFREE_OT_drag(_MeshDrag):
    """Click the mesh to pin it, drag a pin to make the shape follow, click a pin to remove it"""

    bl_idname = "flipfree.drag"
    bl_label = "Drag"


class FLIPFREE_OT_pull_pin(PullOperator, _MeshDrag):
    """Pin the mesh or unpin it with a click, or drag a pin"""

    bl_idname = "flipfree.pull_pin"
    bl_label = "Pin or Drag"


CLASSES = [FLIPFREE_OT_drag, FLIPFREE_OT_pull_pin]
