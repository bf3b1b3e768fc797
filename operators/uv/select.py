"""Selecting the faces that need attention: flipped or overlapping ones."""

from functools import partial
from typing import TYPE_CHECKING, Any

from bpy.props import BoolProperty
from bpy.types import Context

from ... import solver
from ...bridge.objects import enter_edit_mode, object_mode
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from ..background import BackgroundOperator

if TYPE_CHECKING:
    from ...solver.arrays import Bools
    from ...solver.uv.islands.surface import Surface


class _SelectOperator(BackgroundOperator):
    """A tool whose `solve` returns (f,) flags for the visible faces."""

    can_accept = False
    adjective: str

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode in {"OBJECT", "EDIT_MESH"}

    def read(self, context: Context) -> Any:
        from ...bridge.uv.read import ReadOptions, Scope, read_selection

        visible = ReadOptions(scope=Scope.VISIBLE)
        read = partial(read_selection, context, visible, needs_uvs=True)
        self._reading = self.chosen("reading", read)
        return self._reading.surface

    def write(self, context: Context, result: "Bools") -> str:
        from ...bridge.uv.write import write_selection

        faces = result.nonzero()[0]
        with object_mode(context):
            for source in self._reading.sources:
                source.unchanged_object()
            write_selection(context, self._reading.sources, faces)
        if len(faces):
            enter_edit_mode(context)  # the only mode that shows selected faces
        return f"{counted(len(faces), f'{self.adjective} face')} selected"


class FLIPFREE_OT_select_flipped(_SelectOperator):
    """Select the faces whose UVs are collapsed or mirrored by accident"""

    bl_idname = "flipfree.select_flipped"
    bl_label = "Select Flipped"

    adjective = "flipped"

    @staticmethod
    def solve(task: "Surface", progress: Progress) -> "Bools":
        return solver.measure(task, progress, overlaps=False).flipped


class FLIPFREE_OT_select_overlapping(_SelectOperator):
    """Select the faces whose UVs lie over other faces"""

    bl_idname = "flipfree.select_overlapping"
    bl_label = "Select Overlapping"

    adjective = "overlapping"

    stacked: BoolProperty(
        name="Between Islands",
        description="Also select faces that lie over another island, which may be deliberate",
        default=True,
    )

    def read(self, context: Context) -> tuple["Surface", bool]:
        return super().read(context), self.stacked

    @staticmethod
    def solve(task: tuple["Surface", bool], progress: Progress) -> "Bools":
        surface, stacked = task
        statistics = solver.measure(surface, progress)
        return statistics.overlapping | (statistics.stacked & stacked)


CLASSES = [FLIPFREE_OT_select_flipped, FLIPFREE_OT_select_overlapping]
