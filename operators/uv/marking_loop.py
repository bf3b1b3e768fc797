"""Unwrap as You Mark: marking or clearing a seam unwraps the islands that it touches."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Scene

from ... import solver
from ...bridge.editors import in_editor
from ...bridge.objects import working_objects
from ...bridge.uv import options
from ...solver.errors import InputError, UserError
from ...solver.runtime.progress import Cancelled, Progress
from ..dragging.session import DragSession
from ..status import StatusDisplay, is_mid_edit
from . import notices
from .base import UVTask
from .keeping import KeptTextures
from .moving import MovingOperator, unwrapped_seams

if TYPE_CHECKING:
    from ...solver.uv.results import UVResult

TICK_SECONDS = 0.05


class FLIPFREE_OT_unwrap_marked(MovingOperator):
    """Unwrap the islands whose seams have changed"""

    bl_idname = "flipfree.unwrap_marked"
    bl_label = "Unwrap as You Mark"
    bl_options = {"UNDO", "INTERNAL"}

    verb = "unwrap"

    def read_task(self, context: Context) -> UVTask:
        import numpy as np

        from ...bridge.uv.linked import touching_islands
        from ...bridge.uv.read import ReadOptions, Scope, read_selection

        notices.forget()
        panel = options.panel_settings(context)
        wanted = replace(ReadOptions.of_panel(panel), scope=Scope.VISIBLE)
        reading = read_selection(context, wanted)
        surface, changed, self._seams = reading.surface, [], {}
        for source in reading.sources:
            key, seams = source.find().data.session_uid, surface.seams[source.edges]
            self._seams[key], before = seams, unwrapped_seams.get(key, seams)
            changed.append((seams != before) | (source.uv_map is None and (seams != before).any()))
        faces = touching_islands(surface, np.concatenate(changed), surface.selected)
        surface = replace(surface, selected=faces, shown=surface.selected)
        self.reading = replace(reading, surface=surface)
        return UVTask(surface, replace(options.solver_settings(context, panel), cuts="needed"))

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "UVResult":
        return solver.unwrap(task.surface, task.settings, progress)

    def kept_textures(self, context: Context, group: str) -> KeptTextures | None:
        """Of all that is shown, or each mark would leave its islands a material of their own."""
        panel, surface = options.panel_settings(context), self.reading.surface
        if not panel.keep_textures or surface.shown is None:
            return None
        shown = replace(self.reading, surface=replace(surface, selected=surface.shown))
        return KeptTextures.of(panel, shown, group)

    def write(self, context: Context, solved: Any) -> str:
        try:
            line = super().write(context, solved)
        except UserError:  # the artist has marked on, so the next run takes those seams too
            _start_timer()
            raise Cancelled from None
        unwrapped_seams.update(self._seams)
        return line

    def cancel(self, context: Context) -> None:
        unwrapped_seams.clear()  # or it would start again at once
        _start_timer()
        super().cancel(context)

    def explain(self, context: Context, error: InputError) -> str:
        unwrapped_seams.clear()
        _start_timer()
        return super().explain(context, error)


def _is_on(context: Context) -> bool:
    return context.mode == "EDIT_MESH" and context.scene.flipfree_unwrap.unwrap_on_mark


def _tick() -> float | None:
    from ...bridge.uv.marking import edited_seams

    windows = bpy.context.window_manager.windows
    window = max(windows, key=lambda each: any(a.type == "VIEW_3D" for a in each.screen.areas))
    with in_editor(window, "VIEW_3D"):
        context = bpy.context
        if not _is_on(context):
            unwrapped_seams.clear()
            return None
        if StatusDisplay.current or DragSession.current or is_mid_edit(context):
            return TICK_SECONDS
        has_changed = False
        for obj in working_objects(context):
            key, seams = obj.data.session_uid, edited_seams(obj)
            if len(unwrapped_seams.setdefault(key, seams)) != len(seams):  # modelled, not marked
                unwrapped_seams[key] = seams
            has_changed |= bool((unwrapped_seams[key] != seams).any())
        if has_changed:
            with suppress(RuntimeError):  # the operator has reported it
                bpy.ops.flipfree.unwrap_marked("INVOKE_DEFAULT", True)
    return None


def _start_timer() -> None:
    if not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick)


@persistent
def _updated(scene: Scene, depsgraph: Depsgraph) -> None:
    is_on = scene.flipfree_unwrap.unwrap_on_mark
    if depsgraph.mode != "VIEWPORT" or not (is_on or unwrapped_seams):
        return
    is_edit = any(update.is_updated_geometry for update in depsgraph.updates)
    if is_edit or not unwrapped_seams or not is_on:
        _start_timer()


@persistent
def _start_afresh(*_: Any) -> None:
    """Seams that an undo or a file brings back come with their UVs."""
    unwrapped_seams.clear()
    _start_timer()


def unregister() -> None:
    unwrapped_seams.clear()
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)


CLASSES = [FLIPFREE_OT_unwrap_marked]
if not bpy.app.background:
    HANDLERS = dict.fromkeys(("undo_post", "redo_post", "load_post"), _start_afresh)
    HANDLERS["depsgraph_update_post"] = _updated
