"""The tools' errors and warnings, kept for the panel with what each is about."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from operator import is_not
from typing import TYPE_CHECKING, Any, NamedTuple

import bpy
from bpy.props import IntProperty
from bpy.types import Context, Object, Operator

from ...bridge.editors import redraw_editors
from ...bridge.objects import enter_edit_mode, find_object, object_mode, working_objects
from ...solver.errors import UserError
from ..background import report_error

if TYPE_CHECKING:
    from ...bridge.uv.source import Source
    from ...solver.arrays import Ints


class Notice(NamedTuple):
    """A message, and the edges, or else the faces, or else the objects that it concerns."""

    message: str
    sources: tuple["Source", ...] = ()
    faces: "Sequence[int] | Ints" = ()
    edges: "Ints | None" = None
    is_error: bool = False
    retry: tuple[str, dict[str, Any]] | None = None  # the run that lacked room, to offer a packing
    object_uids: tuple[int, ...] = ()  # from a tool that reads no `sources`

    def objects(self) -> list[Object]:
        """Those that are still there."""
        uids = *self.object_uids, *(source.session_uid for source in self.sources)
        return [obj for obj in map(find_object, uids) if obj is not None and obj.users]

    def is_undone(self) -> bool:
        """Whether its meshes are again as its tool found them."""
        with suppress(UserError):
            return bool(self.sources) and all(source.is_as_read() for source in self.sources)
        return False

    def select(self, context: Context) -> None:
        """Select just those. An error if their mesh has been modelled since."""
        from ...bridge.uv.write import write_selection

        with object_mode(context):
            write_selection(context, self.sources, self.faces, self.edges)

    def select_objects(self, context: Context) -> None:
        """Go to Object Mode, and select just its objects."""
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        layer = context.view_layer.objects
        chosen = [obj for obj in self.objects() if obj.name in layer]
        for obj in layer:
            obj.select_set(obj in chosen)
        if chosen and layer.active not in chosen:
            layer.active = chosen[0]


_notices: dict[str, list[Notice]] = {}  # by tool, the latest last


def begin(tool: Operator) -> None:
    """A tool's warnings stay until it runs again. Errors pop up, so they have been read."""
    _notices.pop(tool.bl_idname, None)
    _keep(lambda notice: not notice.is_error)


def remember(tool: Operator, *notices: Notice) -> None:
    """Keep these for the panel, but for messages that it has already."""
    known = {notice.message for notice in current()}
    _notices.setdefault(tool.bl_idname, []).extend(k for k in notices if k.message not in known)
    redraw_editors("UI")


def warn(tool: Operator, message: str, objects: Iterable[Object]) -> None:
    """Report a warning about whole objects, and keep it."""
    remember(tool, Notice(message, object_uids=tuple(obj.session_uid for obj in objects)))
    tool.report({"WARNING"}, message)


@bpy.app.handlers.persistent
def forget(*_: Any) -> None:
    """Remove them all from the panel."""
    _notices.clear()


@bpy.app.handlers.persistent
def _undone(*_: Any) -> None:
    _keep(lambda notice: not notice.is_undone())


def current() -> list[Notice]:
    """The latest tool's first. Each is shown while one of its objects is still there."""
    return [each for own in reversed(_notices.values()) for each in own if each.objects()]


def _keep(is_kept: Callable[[Notice], bool]) -> None:
    for own in _notices.values():
        own[:] = filter(is_kept, own)
    redraw_editors("UI")


class FLIPFREE_OT_dismiss_error(Operator):
    """Close this message"""

    bl_idname = "flipfree.dismiss_error"
    bl_label = "Close"
    bl_options = {"INTERNAL"}

    index: IntProperty(min=0, options={"HIDDEN", "SKIP_SAVE"})

    def execute(self, context: Context) -> set[str]:
        for closed in current()[self.index : self.index + 1]:
            _keep(partial(is_not, closed))
        return {"FINISHED"}


class FLIPFREE_OT_select_problem(Operator):
    """Select the faces, edges or objects that this message is about"""

    bl_idname = "flipfree.select_problem"
    bl_label = "Select Problem Faces"
    bl_options = {"REGISTER", "UNDO"}

    index: IntProperty(min=0, options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(current()) and context.mode in {"OBJECT", "EDIT_MESH", "POSE"}

    def execute(self, context: Context) -> set[str]:
        if self.index >= len(notices := current()):
            return report_error(self, f"There is no message with the index {self.index}")
        notice = notices[self.index]
        if not len(notice.faces) or not set(notice.objects()) <= set(working_objects(context)):
            notice.select_objects(context)
        if len(notice.faces):
            try:
                notice.select(context)
            except UserError:
                _keep(partial(is_not, notice))
                return report_error(
                    self, "The mesh has changed since that message. Run the tool again"
                )
            enter_edit_mode(context)  # the only mode that shows a selection
        return {"FINISHED"}


CLASSES = [FLIPFREE_OT_dismiss_error, FLIPFREE_OT_select_problem]
HANDLERS = {"load_pre": forget, "undo_post": _undone}
unregister = forget
