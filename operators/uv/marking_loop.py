"""Unwrap as You Mark: marking a seam cuts it, and clearing one stitches it."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Scene

from ...bridge.editors import in_editor
from ...bridge.objects import find_object, working_objects
from ...bridge.uv import options
from ...solver.errors import InputError, UserError
from ...solver.runtime.progress import Cancelled
from ...solver.uv.islands.errors import UVError
from ..dragging.session import DragSession
from ..status import StatusDisplay, is_mid_edit
from .editing import SeamOperator, asked
from .moving import unwrapped_seams

if TYPE_CHECKING:
    from ...solver.arrays import Bools

TICK_SECONDS = 0.05


class FLIPFREE_OT_unwrap_marked(SeamOperator):
    """Cut the seams that have been marked, and stitch those that have been cleared"""

    bl_idname = "flipfree.unwrap_marked"
    bl_label = "Unwrap as You Mark"
    bl_options = {"UNDO", "INTERNAL"}

    verb = "change the seams of"

    def options_owner(self, context: Context) -> Any:
        return options.panel_settings(context)

    def edges(self, context: Context) -> "tuple[Bools, Bools]":
        seams, sources = self.reading.surface.seams, self.reading.sources
        before = seams.copy()
        for source in sources:
            own = unwrapped_seams.get(source.find().data.session_uid, seams[source.edges])
            if len(own) == len(before[source.edges]):
                before[source.edges] = own
        asked[:] = sources, seams & ~before, before & ~seams
        return asked[1], asked[2]

    def write(self, context: Context, solved: Any) -> str:
        try:
            return super().write(context, solved)
        except UserError:  # the artist has marked on, so the next run takes those seams too
            _start_timer()
            raise Cancelled from None

    def retry(self) -> tuple[str, dict[str, Any]]:
        return "flipfree.edit_seams", {}

    def cancel(self, context: Context) -> None:
        unwrapped_seams.clear()  # or it would start again at once
        _start_timer()
        super().cancel(context)

    def explain(self, context: Context, error: InputError) -> str:
        from ...bridge.uv.marking import restore_seams

        if isinstance(error, UVError) and context.mode == "EDIT_MESH":  # the marks follow the UVs
            for source in asked[0]:
                if (obj := find_object(source.session_uid)) is not None and obj.mode == "EDIT":
                    restore_seams(obj, asked[2][source.edges])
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
