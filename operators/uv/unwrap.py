"""Unwrap: new UVs for the selection."""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Context, OperatorProperties

from ... import solver
from ...bridge.objects import object_mode
from ...bridge.uv.options import LIGHTMAP_OPTIONS, REPAIR_OPTIONS, with_options
from ...bridge.uv.properties import OPTIONS
from ...solver.runtime.progress import Progress
from ...solver.uv.settings import margin_for_resampling
from ..redo import is_redo
from . import forms
from .base import UVOperator, UVTask
from .textures import EncodedImages, plan_textures, resampled

if TYPE_CHECKING:
    from ...bridge.textures.plan import TexturePlan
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

    def read(self, context: Context) -> "tuple[UVTask, TexturePlan | None]":  # type: ignore[override]
        if not is_redo(self):
            _forget()
        task = super().read(context)
        if not self.keep_textures:
            return task, None
        from ...bridge.textures.plan import textured_map

        old = [textured_map(source.find(), source.uv_map) for source in self.reading.sources]
        margin = margin_for_resampling(task.settings.margin, self.texture_size)
        task = task._replace(settings=replace(task.settings, margin=margin))
        return task, plan_textures(self, self.reading, old, task.settings.group)

    @staticmethod
    def solve(
        task: "tuple[UVTask, TexturePlan | None]", progress: Progress
    ) -> "tuple[UVResult, EncodedImages | None]":
        (surface, settings), plan = task
        result = solver.unwrap(surface, settings, progress, _memo())
        return result, None if plan is None else resampled(plan, result.uvs, progress)

    def write(self, context: Context, solved: "tuple[UVResult, EncodedImages | None]") -> str:  # type: ignore[override]
        result, images = solved
        if images is None:
            return super().write(context, result)
        from ...bridge.textures.rewiring import require_unchanged

        with object_mode(context):
            require_unchanged(self.reading, images.plan)
            self.store(context, result.uvs, result.cuts if self.mark_seams else None)
            images.store(self.reading)
        line = f"{self.summary(result)}. Kept the textures, in {images.figure()}"
        return self.with_warnings(line, [*result.warnings, *images.warnings])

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
