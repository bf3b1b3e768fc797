"""Pack: arrange the current islands, whoever made them."""

from dataclasses import replace
from typing import TYPE_CHECKING

from bpy.types import Context

from ... import solver
from ...bridge.uv.options import with_options
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from .base import UVTask
from .moving import MovingOperator

if TYPE_CHECKING:
    from ...solver.uv.results import UVResult


@with_options
class FLIPFREE_OT_pack(MovingOperator):
    """Move, turn and scale the selected islands so that they fill the image"""

    bl_idname = "flipfree.pack"
    bl_label = "Flip-Free Pack"

    verb = "pack"
    section = "Placement"

    def read_task(self, context: Context) -> UVTask:
        """Faces at (0, 0) stay, for Update UVs to find, unless their texel is to be kept."""
        from ...solver.uv.layout.invalid import new_faces

        task = super().read_task(context)
        mapped = task.surface.selected & ~new_faces(task.surface)
        if mapped.any() and not self.options_owner(context).keep_textures:
            task = task._replace(surface=replace(task.surface, selected=mapped))
            self.reading = replace(
                self.reading, surface=replace(self.reading.surface, selected=mapped)
            )
        return task

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "UVResult":
        return solver.pack(task.surface, task.settings, progress)

    def figures(self, result: "UVResult") -> list[str]:
        if result.coverage is None:
            return [f"{counted(result.islands, 'island')}, all pinned, so nothing was moved"]
        return [counted(result.islands, "island"), *self.packing_figures(result)]


CLASSES = [FLIPFREE_OT_pack]
