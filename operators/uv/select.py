"""Selecting the faces that need attention: flipped, overlapping, or named in the last error."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import bpy
from bpy.props import BoolProperty
from bpy.types import Context, Operator

from ... import solver
from ...bridge.editors import redraw_editors
from ...bridge.objects import enter_edit_mode, find_object, object_mode
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from ..background import BackgroundOperator, report_error

if TYPE_CHECKING:
    from ...bridge.uv.read import SurfaceData
    from ...bridge.uv.source import Source
    from ...solver.arrays import Bools
    from ...solver.uv.islands.surface import Surface


class ErrorFaces(NamedTuple):
    """An error's message, and the faces that it concerns."""

    message: str
    sources: tuple["Source", ...]
    faces: list[int]

    def select(self, context: Context) -> None:
        """Select just those faces. An error if their mesh has changed since."""
        from ...bridge.uv.write import write_selection

        with object_mode(context):
            write_selection(context, self.sources, self.faces)


last_error: ErrorFaces | None = None


def remember_error(message: str, reading: "SurfaceData", faces: list[int]) -> ErrorFaces:
    """Keep an error for the panel, until the next run of a tool."""
    global last_error
    last_error = ErrorFaces(message, reading.sources, faces)
    return last_error


@bpy.app.handlers.persistent
def forget_error(*_: Any) -> None:
    """Remove the error from the panel."""
    global last_error
    last_error = None


def current_error() -> ErrorFaces | None:
    """The last error, while one of its objects is still there."""
    sources = last_error.sources if last_error else ()
    objects = (find_object(source.session_uid) for source in sources)
    return last_error if any(obj is not None and obj.users for obj in objects) else None


class FLIPFREE_OT_dismiss_error(Operator):
    """Close this message"""

    bl_idname = "flipfree.dismiss_error"
    bl_label = "Close"
    bl_options = {"INTERNAL"}

    def execute(self, context: Context) -> set[str]:
        forget_error()
        redraw_editors("UI")
        return {"FINISHED"}


class FLIPFREE_OT_select_problem(Operator):
    """Select the faces that the last error was about"""

    bl_idname = "flipfree.select_problem"
    bl_label = "Select Problem Faces"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return current_error() is not None and context.mode in {"OBJECT", "EDIT_MESH"}

    def execute(self, context: Context) -> set[str]:
        try:
            if last_error is not None:
                last_error.select(context)
        except UserError:
            forget_error()
            return report_error(self, "The mesh has changed since that error. Run the tool again")
        enter_edit_mode(context)  # the only mode that shows selected faces
        return {"FINISHED"}


class _SelectOperator(BackgroundOperator):
    """A tool whose `solve` returns (f,) flags for the visible faces."""

    can_accept = False
    adjective: str

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode in {"OBJECT", "EDIT_MESH"}

    def read(self, context: Context) -> Any:
        from ...bridge.uv.read import ReadOptions, Scope, read_selection

        visible = ReadOptions(scope=Scope.VISIBLE)
        read = partial(read_selection, context, visible, needs_uvs=True)
        self._reading = self.chosen("reading", read)
        return self._reading.surface

    def write(self, context: Context, result: "Bools") -> str:
        from ...bridge.uv.write import write_selection

        faces = result.nonzero()[0]
        with object_mode(context):
            write_selection(context, self._reading.sources, faces)
        if len(faces):
            enter_edit_mode(context)  # the only mode that shows selected faces
        return f"{counted(len(faces), f'{self.adjective} face')} selected"


class FLIPFREE_OT_select_flipped(_SelectOperator):
    """Select the faces whose UVs are collapsed or mirrored by accident"""

    bl_idname = "flipfree.select_flipped"
    bl_label = "Select Flipped"

    adjective = "flipped"

    @staticmethod
    def solve(task: "Surface", progress: Progress) -> "Bools":
        return solver.measure(task, progress, overlaps=False).flipped


class FLIPFREE_OT_select_overlapping(_SelectOperator):
    """Select the faces whose UVs lie over other faces"""

    bl_idname = "flipfree.select_overlapping"
    bl_label = "Select Overlapping"

    adjective = "overlapping"

    stacked: BoolProperty(
        name="Between Islands",
        description="Also select faces that lie over another island, which may be deliberate",
        default=True,
    )

    def read(self, context: Context) -> tuple["Surface", bool]:
        return super().read(context), self.stacked

    @staticmethod
    def solve(task: tuple["Surface", bool], progress: Progress) -> "Bools":
        surface, stacked = task
        statistics = solver.measure(surface, progress)
        return statistics.overlapping | (statistics.stacked & stacked)


CLASSES = [
    FLIPFREE_OT_dismiss_error,
    FLIPFREE_OT_select_problem,
    FLIPFREE_OT_select_flipped,
    FLIPFREE_OT_select_overlapping,
]
HANDLERS = {"load_pre": forget_error}
unregister = forget_error
