"""Suggest Seams: mark the seams that Auto Unwrap would cut, and leave the UVs as they are."""

from dataclasses import replace
from typing import TYPE_CHECKING

from bpy.types import Context

from ... import solver
from ...bridge.uv.options import with_options
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from .base import UVOperator, UVTask

if TYPE_CHECKING:
    from ...solver.arrays import Ints


@with_options
class FLIPFREE_OT_suggest_seams(UVOperator):
    """Mark seams where Auto Unwrap would cut, to edit before unwrapping"""

    bl_idname = "flipfree.suggest_seams"
    bl_label = "Suggest Seams"

    verb = "find seams for"
    redo_options = "distortion_limit surface_type front avoid_seams symmetry cut_sharp"
    needs_uvs = False
    can_accept = False

    @staticmethod
    def solve(task: UVTask, progress: Progress) -> "Ints":
        return solver.suggest_seams(task.surface, replace(task.settings, cuts="auto"), progress)

    def write(self, context: Context, edges: "Ints") -> str:  # type: ignore[override]
        from ...solver.uv.islands.welding import welded

        self.store(context, None, edges)
        context.window_manager.flipfree_preview.seams = True
        line = f"{self.bl_label}: {counted(len(edges), 'edge')} marked, {self.seconds:.2f} s"
        is_split = welded(self.reading.surface) is not self.reading.surface
        advice = "The mesh has split vertices, where Unwrap would cut too: use Merge by Distance"
        return self.with_warnings(line, [advice] * is_split)


CLASSES = [FLIPFREE_OT_suggest_seams]
