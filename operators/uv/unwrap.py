"""Unwrap: new UVs for the selection."""

from functools import cache
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Context, OperatorProperties

from ... import solver
from ...bridge.uv.options import with_options
from ...solver.runtime.progress import Progress
from ..redo import is_redo
from ..stretch import percent_stretch
from .base import UVTask
from .moving import MovingOperator

if TYPE_CHECKING:
    from ...bridge.uv.read import ReadOptions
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


@with_options
class FLIPFREE_OT_unwrap(MovingOperator):
    """Unwrap the selection at its seams, with the least distortion and no flipped face"""

    bl_idname = "flipfree.unwrap"
    bl_label = "Flip-Free Unwrap"

    verb = "unwrap"
    redo_options = "distortion_limit margin symmetry upright mark_seams keep_textures"
    needs_uvs = False

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        if properties.cuts == "AUTO":
            return "Unwrap the selection, cutting it wherever that is needed to keep distortion low"
        return cls.__doc__ or ""

    def read_task(self, context: Context) -> UVTask:
        from ...solver.uv.tools.replanning import is_replanning

        if not is_redo(self):
            _forget()
        self.in_layout = False
        task = super().read_task(context)
        if not is_replanning(*task):
            return task
        if self.keep_textures:  # the images keep their shapes, so their aspect counts
            self.in_layout = True
            task = super().read_task(context)
        return self.within_layout(task)

    def read_options(self, values: dict[str, Any]) -> "ReadOptions":
        return super().read_options(values | {"keep_textures": False} if self.in_layout else values)

    def reads_own_result(self, task: UVTask) -> bool:
        if self.in_layout:
            return True
        settings = task.settings
        is_placed = settings.placement == "in_place" or settings.tiles == "current"
        is_placed |= settings.keep_detail
        return self.mark_seams or is_placed or bool(task.surface.pinned.any())

    def remembered_warnings(self, result: "UVResult") -> list[str]:
        """As after Auto Unwrap, whose cuts are no seams, Unwrap may replace a far better layout."""
        warnings = super().remembered_warnings(result)
        is_stretched = result.dirichlet > self.distortion_limit and not result.stopped
        if is_stretched and self.cuts == "NEEDED":
            warnings.append(
                f"A stretch of {percent_stretch(result.dirichlet)} is above the limit. Mark more "
                "seams, or use Auto Unwrap, with Mark as Seams to keep its cuts."
            )
        return warnings

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "UVResult":
        from ...solver.uv.tools.in_layout import planned_in, site_of_selection

        if (site := site_of_selection(*task)) is not None:
            return planned_in(task.surface, site, progress, _memo())
        return solver.unwrap(task.surface, task.settings, progress, _memo())


CLASSES = [FLIPFREE_OT_unwrap]
HANDLERS = {"load_pre": _forget}
unregister = _forget
