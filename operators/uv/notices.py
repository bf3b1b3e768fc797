"""The last tool's error or warnings, kept for the panel with the faces that each is about."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import bpy
from bpy.props import IntProperty
from bpy.types import Context, Operator

from ...bridge.editors import redraw_editors
from ...bridge.objects import enter_edit_mode, find_object, object_mode
from ...solver.errors import UserError
from ..background import report_error

if TYPE_CHECKING:
    from ...bridge.uv.source import Source
    from ...solver.arrays import Ints


class Notice(NamedTuple):
    """A message, and the faces or else the edges that it concerns."""

    message: str
    sources: tuple["Source", ...]
    faces: "Sequence[int] | Ints"
    edges: "Ints | None" = None
    is_error: bool = False
    retry: tuple[str, dict[str, Any]] | None = None  # the run that lacked room, to offer a packing

    def select(self, context: Context) -> None:
        """Select just those. An error if their mesh has been modelled since."""
        from ...bridge.uv.write import write_selection

        with object_mode(context):
            write_selection(context, self.sources, self.faces, self.edges)


_notices: list[Notice] = []


def remember(*notices: Notice) -> None:
    """Keep these in place of the last ones, until the next run of a tool."""
    _notices[:] = notices
    redraw_editors("UI")


@bpy.app.handlers.persistent
def forget(*_: Any) -> None:
    """Remove them from the panel."""
    _notices.clear()


def current() -> list[Notice]:
    """They are shown while one of their objects is still there."""
    objects = (find_object(source.session_uid) for each in _notices for source in each.sources)
    return _notices if any(obj is not None and obj.users for obj in objects) else []


class FLIPFREE_OT_dismiss_error(Operator):
    """Close this message"""

    bl_idname = "flipfree.dismiss_error"
    bl_label = "Close"
    bl_options = {"INTERNAL"}

    index: IntProperty(min=0, options={"HIDDEN", "SKIP_SAVE"})

    def execute(self, context: Context) -> set[str]:
        remember(*_notices[: self.index], *_notices[self.index + 1 :])
        return {"FINISHED"}


class FLIPFREE_OT_select_problem(Operator):
    """Select the faces or edges that this message is about"""

    bl_idname = "flipfree.select_problem"
    bl_label = "Select Problem Faces"
    bl_options = {"REGISTER", "UNDO"}

    index: IntProperty(min=0, options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(current()) and context.mode in {"OBJECT", "EDIT_MESH"}

    def execute(self, context: Context) -> set[str]:
        if self.index >= len(_notices):
            return report_error(self, f"The last tool left no message with the index {self.index}")
        try:
            _notices[self.index].select(context)
        except UserError:
            forget()
            return report_error(self, "The mesh has changed since that message. Run the tool again")
        enter_edit_mode(context)  # the only mode that shows a selection
        return {"FINISHED"}


CLASSES = [FLIPFREE_OT_dismiss_error, FLIPFREE_OT_select_problem]
HANDLERS = {"load_pre": forget}
unregister = forget
