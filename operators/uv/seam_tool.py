"""The Seam tool: what the pointer, its button and Ctrl do."""

import math
from typing import TYPE_CHECKING

import bpy
from bpy.types import Context, Event, Operator

from ...solver.errors import InputError
from ..background import report_error
from ..dragging.base import mouse_in
from ..dragging.session import DragSession
from ..status import StatusDisplay, ui_scale
from . import editing
from .seam_session import SeamSession

if TYPE_CHECKING:
    from ...solver.uv.tools.seam_paths import SeamPaths

REACH_PIXELS = 14  # from the pointer to a seam, or to a vertex on the silhouette
DRAG_PIXELS = 6
PATIENCE_SECONDS = 3.0  # for which a click waits for the costs of a new mesh
ON_ONE_PART = "End the cut on the loose part where it starts"


class FLIPFREE_OT_seam(Operator):
    """Click two points to cut between them, Ctrl-click a seam to stitch it, or drag it"""

    bl_idname = "flipfree.seam"
    bl_label = "Seam"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode == "EDIT_MESH"

    def execute(self, context: Context) -> set[str]:
        return report_error(self, "The Seam tool needs the mouse: use Cut and Stitch in a script")

    def invoke(self, context: Context, event: Event) -> set[str]:
        """Every event of the tool's keymap comes here. Only a press goes modal."""
        is_press = event.type == "LEFTMOUSE"
        if StatusDisplay.current or DragSession.current:
            return {"CANCELLED"} if is_press else {"PASS_THROUGH"}
        try:
            session = SeamSession.of(context)
            paths = session.paths(PATIENCE_SECONDS * is_press)
        except InputError as error:
            return report_error(self, str(error)) if is_press else {"PASS_THROUGH"}
        if paths is None:
            if is_press:
                self.report({"WARNING"}, "The Seam tool is still measuring the mesh: click again")
            return {"CANCELLED"} if is_press else {"PASS_THROUGH"}
        drops_anchor = event.type in {"ESC", "RIGHTMOUSE"} and session.anchor is not None
        if drops_anchor:
            session.anchor = None
        self._grabbed: tuple[int, int] | None = None  # a seam's edge, and its nearer end
        self._is_dragging = False
        self._point(context, event, session, paths)
        if not is_press:
            return {"CANCELLED"} if drops_anchor else {"PASS_THROUGH"}
        self._pressed_at, self._pressed_on = session.pixel, session.vertex
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        session = SeamSession.current
        if session is None or (paths := session.paths()) is None:
            return {"CANCELLED"}
        if event.type in {"ESC", "RIGHTMOUSE"}:
            session.anchor = None
            session.propose(None)
            context.area.tag_redraw()
            return {"CANCELLED"}
        if event.type == "MOUSEMOVE" and not event.ctrl:
            distance = math.dist(self._pressed_at, mouse_in(context.region, event))
            if not self._is_dragging and distance > DRAG_PIXELS * ui_scale():
                self._is_dragging = True
                if self._grabbed is None and session.anchor is None:
                    session.anchor = self._pressed_on
            if self._is_dragging:
                self._point(context, event, session, paths)
        if event.type != "LEFTMOUSE" or event.value != "RELEASE":
            return {"RUNNING_MODAL"}
        context.area.tag_redraw()
        if session.edit is None:
            if session.anchor is not None and session.vertex is None and not event.ctrl:
                self.report({"WARNING"}, f"Nothing was cut. {ON_ONE_PART}")
            is_first = session.anchor is None and not (self._is_dragging or event.ctrl)
            session.anchor = session.vertex if is_first else None
            return {"FINISHED"}
        editing.asked[:] = session.reading.sources, *session.edges()
        session.anchor = None
        session.propose(None)
        try:
            bpy.ops.flipfree.edit_seams("INVOKE_DEFAULT", True)
        except RuntimeError as error:
            if not str(error).startswith("Error: ") or "Traceback" in str(error):
                raise
            return report_error(self, str(error).removeprefix("Error: ").strip())
        return {"FINISHED"}

    def _point(
        self, context: Context, event: Event, session: SeamSession, paths: "SeamPaths"
    ) -> None:
        """Propose the edit that releasing the button here would make."""
        from ...bridge.uv.pointing import Pointer

        session.pixel, reach = mouse_in(context.region, event), REACH_PIXELS * ui_scale()
        points, parts = session.points(), paths.charts.vertex_islands
        start = self._grabbed[1] if self._is_dragging and self._grabbed else session.anchor
        if start is not None and not event.ctrl:  # no path leaves its loose part
            points[parts != parts[start]] = math.nan
        pointer = Pointer(context.region, session.pixel, points, paths.charts.triangles)
        session.vertex, edit = pointer.vertex(reach), None
        if not self._is_dragging:
            rows = paths.is_cut.nonzero()[0]
            if seam := pointer.edge(paths.ends[rows], reach):  # a path snaps to a seam
                session.vertex = seam[1]
                if event.ctrl:
                    session.vertex, edit = None, paths.stitching(rows[seam[0]])
                elif session.anchor is None:
                    self._grabbed = rows[seam[0]], seam[1]
        if session.vertex is not None and not event.ctrl:
            if session.anchor is not None:
                edit = paths.between(session.anchor, session.vertex)
            elif self._is_dragging and self._grabbed:
                edit = paths.moving(*self._grabbed, session.vertex)
        session.propose(edit)
        context.area.tag_redraw()


CLASSES = [FLIPFREE_OT_seam]
