"""Unwrap: new UVs for the selection."""

from functools import cache
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Context, OperatorProperties

from ... import solver
from ...bridge.uv.options import LIGHTMAP_OPTIONS, REPAIR_OPTIONS, with_options
from ...bridge.uv.properties import OPTIONS
from ...solver.runtime.progress import Progress
from ..redo import is_redo
from . import forms
from .base import UVTask
from .moving import MovingOperator

if TYPE_CHECKING:
    from ...solver.uv.memo import UnwrapMemo
    from ...solver.uv.results import UVResult


@cache
def _memo() -> "UnwrapMemo":
    """One for all runs, since Blender keeps old operators, and each would hold a mesh's arrays."""
    from ...solver.uv.memo import UnwrapMemo

    return UnwrapMemo()


@bpy.app.handlers.persistent
def _forget(*_: Any) -> None:
    _memo.cache_clear()


@with_options(
    *(name for name in OPTIONS if name not in (*REPAIR_OPTIONS, *LIGHTMAP_OPTIONS, "effort"))
)
class FLIPFREE_OT_unwrap(MovingOperator):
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

    def read_task(self, context: Context) -> UVTask:
        if not is_redo(self):
            _forget()
        return super().read_task(context)

    def reads_own_result(self, task: UVTask) -> bool:
        settings = task.settings
        is_placed = settings.placement == "in_place" or settings.tiles == "current"
        return self.mark_seams or is_placed or bool(task.surface.pinned.any())

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "UVResult":
        return solver.unwrap(task.surface, task.settings, progress, _memo())

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        for index, (title, draw) in enumerate(forms.SECTIONS.items()):
            header, body = self.layout.panel(f"flipfree_redo_{index}", default_closed=index > 1)
            header.label(text=title)
            if body is not None:
                draw(body, self, context)


CLASSES = [FLIPFREE_OT_unwrap]
HANDLERS = {"load_pre": _forget}
unregister = _forget
