"""Pack: arrange the current islands, whoever made them."""

from typing import TYPE_CHECKING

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
    redo_options = "margin rotation effort stacks tile_count keep_textures"

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "UVResult":
        return solver.pack(task.surface, task.settings, progress)

    def figures(self, result: "UVResult") -> list[str]:
        if result.coverage is None:
            return [f"{counted(result.islands, 'island')}, all pinned, so nothing was moved"]
        return [counted(result.islands, "island"), *self.packing_figures(result)]


CLASSES = [FLIPFREE_OT_pack]
