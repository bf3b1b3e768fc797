"""Unwrap: new UVs for the selection."""

from typing import TYPE_CHECKING

from bpy.types import Context, OperatorProperties

from ... import solver
from ...bridge.uv.options import OPTIONS, REPAIR_OPTIONS, with_options
from ...solver.runtime.progress import Progress
from . import forms
from .base import UVOperator, UVTask

if TYPE_CHECKING:
    from ...solver.uv.results import UVResult


@with_options(*(name for name in OPTIONS if name not in (*REPAIR_OPTIONS, "effort")))
class FLIPFREE_OT_unwrap(UVOperator):
    """Unwrap the selection at its seams, with the least distortion and no flipped face"""

    bl_idname = "flipfree.unwrap"
    bl_label = "Flip-Free Unwrap"

    verb = "unwrap"
    needs_uvs = False

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        if properties.cuts == "AUTO":
            return "Unwrap the selection, cutting it wherever that is needed to keep distortion low"
        return cls.__doc__ or ""

    @staticmethod
    def solve(task: UVTask, progress: Progress) -> "UVResult":
        return solver.unwrap(task.surface, task.settings, progress)

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        for index, (title, draw) in enumerate(forms.SECTIONS.items()):
            header, body = self.layout.panel(f"flipfree_redo_{index}", default_closed=index > 1)
            header.label(text=title)
            if body is not None:
                draw(body, self, context)


CLASSES = [FLIPFREE_OT_unwrap]
