"""Make Rectangle: mark the four sides of each selected island, and unwrap it in place."""

from dataclasses import replace
from typing import TYPE_CHECKING

from bpy.types import Context

from ...bridge.uv.options import with_options
from ...solver.runtime.progress import Progress
from .base import UVTask
from .moving import MovingOperator

if TYPE_CHECKING:
    from ...solver.uv.islands.surface import Surface
    from ...solver.uv.tools.rectangle import Rectangles


@with_options
class FLIPFREE_OT_rectangle(MovingOperator):
    """Make each selected island with four corners a rectangle, and mark its sides to keep it one"""

    bl_idname = "flipfree.rectangle"
    bl_label = "Make Rectangle"

    verb = "make a rectangle of"
    redo_options = "symmetry keep_textures"
    needs_uvs = False
    can_accept = False
    mark_seams = True  # the marks of a side that was cut would mean nothing without its seam

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "Rectangles":
        from ...solver.uv.tools.rectangle import rectangles

        return rectangles(task.surface, replace(task.settings, placement="in_place"), progress)

    def store_result(self, context: Context, result: "Rectangles") -> "Surface":  # type: ignore[override]
        from ...bridge.uv.marks import write_marks

        stored = super().store_result(context, result)
        for source in self.reading.sources:
            write_marks(source.find().data, result.marks[source.corners])
        return replace(stored, edge_marks=result.marks)


CLASSES = [FLIPFREE_OT_rectangle]
