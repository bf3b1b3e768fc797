"""Pack: arrange the current islands, whoever made them."""

from typing import TYPE_CHECKING

from bpy.types import Context

from ... import solver
from ...bridge.uv.options import KEEP_OPTIONS, PACK_OPTIONS, with_options
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from . import forms
from .base import UVTask
from .moving import MovingOperator

if TYPE_CHECKING:
    from ...solver.uv.results import UVResult


@with_options("effort", *PACK_OPTIONS, *KEEP_OPTIONS, "correct_aspect")
class FLIPFREE_OT_pack(MovingOperator):
    """Move, turn and scale the selected islands so that they fill the image"""

    bl_idname = "flipfree.pack"
    bl_label = "Flip-Free Pack"

    verb = "pack"

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "UVResult":
        return solver.pack(task.surface, task.settings, progress)

    def figures(self, result: "UVResult") -> list[str]:
        if result.coverage is None:
            return [f"{counted(result.islands, 'island')}, all pinned, so nothing was moved"]
        return [counted(result.islands, "island"), *self.packing_figures(result)]

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        self.layout.row().prop(self, "effort", expand=True)
        forms.draw_packing(self.layout, self, context)
        forms.draw_set_density(self.layout, self)
        forms.draw_keep_textures(self.layout, self)


CLASSES = [FLIPFREE_OT_pack]
