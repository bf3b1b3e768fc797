"""The base of every tool in which the artist drags pins: what each key and button does."""

import bpy
from bpy.types import Context, Event, Operator, Region

from ...bridge.objects import working_objects
from ...solver.errors import InputError
from ..background import report_error
from ..status import StatusDisplay
from ..uv import notices
from .session import DragSession
from .targets import DragTargets, Pixel

_CONFIRM = {"RET", "NUMPAD_ENTER", "SPACE"}
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "MOUSEROTATE", "MOUSESMART", "NDOF", "NUMPAD")
_VIEW_KEYS = {"HOME", "ACCENT_GRAVE"}
# The keys of proportional editing, and the power of its step by which each changes the reach.
_REACH_KEYS = {"WHEELDOWNMOUSE": 1, "WHEELUPMOUSE": -1, "PAGE_UP": 1, "PAGE_DOWN": -1}
_REACH_STEP, _FINE_REACH_STEP = 1.1, 1.01


class DragOperator(Operator):
    """Click to pin, drag a pin, click it again to unpin. Enter keeps it all as one undo step.

    The view can be moved meanwhile. Every other key is consumed, so nothing can edit, undo or
    delete the mesh under the drag.
    """

    bl_options = {"UNDO"}

    def begin(self, context: Context) -> DragTargets:
        """Read the mesh and its pins. An `InputError` becomes an error report."""
        raise NotImplementedError

    def execute(self, context: Context) -> set[str]:
        if bpy.app.background or context.window is None:
            return report_error(
                self, f"{self.bl_label} needs the mouse: run it in a Blender window"
            )
        if DragSession.current is not None or StatusDisplay.current is not None:
            return report_error(self, "Another Flip-Free tool is still running: finish it first")
        try:
            self._session = DragSession(context, self.begin(context))
        except InputError as error:
            return report_error(self, str(error))
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        try:
            return self.handle(context, event)
        except InputError as error:
            self.cancel(context)
            return report_error(self, str(error))
        except BaseException:  # Blender ends the operator: leave no half-dragged mesh or timer
            self.cancel(context)
            raise

    def cancel(self, context: Context) -> None:
        """Blender calls this too, when it loads a file or closes the window."""
        _cancel_session(context)

    def handle(self, context: Context, event: Event) -> set[str]:
        """One event."""
        session = self._session
        pressed = event.value == "PRESS"
        if event.type.startswith("TIMER"):
            session.tick(context)
            if session.finishing and session.converged:
                return self.confirm(context)
            return {"PASS_THROUGH"}
        if pressed and event.type == "ESC":
            self.cancel(context)
            return {"CANCELLED"}
        if pressed and event.type in _CONFIRM and not event.is_repeat:
            if session.finishing or session.converged:
                return self.confirm(context)
            session.finishing = True
        elif session.grabbed is not None:
            if event.type == "MOUSEMOVE":
                session.drag(self._region, mouse_in(self._region, event))
            elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
                session.release()
            elif pressed and event.type in _REACH_KEYS:
                step = _FINE_REACH_STEP if event.shift else _REACH_STEP
                session.scale_reach(step ** _REACH_KEYS[event.type])
        elif not session.finishing:
            return self._handle_with_no_pin_grabbed(context, event)
        return {"RUNNING_MODAL"}

    def _handle_with_no_pin_grabbed(self, context: Context, event: Event) -> set[str]:
        region = _region_under_mouse(context, event, self._session.targets.editor)
        if region is None:
            self._session.hover(None, (0, 0))
        elif event.type == "MOUSEMOVE":
            self._session.hover(region, mouse_in(region, event))
        elif is_navigation(event):
            return {"PASS_THROUGH"}
        elif event.type == "LEFTMOUSE" and event.value in {"PRESS", "DOUBLE_CLICK"}:
            self._region = region
            self._session.press(region, mouse_in(region, event))
        return {"RUNNING_MODAL"}

    def confirm(self, context: Context) -> set[str]:
        """Keep the shape and end, unless it needs more work first."""
        session = self._session
        if not session.finalise():
            return {"RUNNING_MODAL"}
        line, warnings = session.targets.commit(context, session.shown)
        session.close()
        if session.error:
            line, warnings = "Kept the last shape that was shown", [session.error, *warnings]
        notices.begin(self)
        if line and warnings:
            notices.warn(self, ". ".join([line, *warnings]), working_objects(context))
        elif line:
            self.report({"INFO"}, line)
        return {"FINISHED"}


def is_navigation(event: Event) -> bool:
    """Whether the event only moves the view."""
    if event.type in {"LEFTMOUSE", "RIGHTMOUSE"}:  # as in the Industry Compatible keymap
        return event.alt and bpy.context.preferences.keymap.active_keyconfig != "Blender"
    if event.type in {"NUMPAD_PLUS", "NUMPAD_MINUS"} and event.ctrl:  # these change the selection
        return False
    return event.type.startswith(_NAVIGATION) or (event.type in _VIEW_KEYS and not event.ctrl)


def mouse_in(region: Region, event: Event) -> Pixel:
    """The mouse, from the region's corner."""
    return event.mouse_x - region.x, event.mouse_y - region.y


def _region_under_mouse(context: Context, event: Event, editor: str) -> Region | None:
    """The editor's main region, of which a quad view has four. The mesh shows through sidebars."""
    for area in context.window.screen.areas:
        for region in area.regions if area.type == editor else ():
            x, y = mouse_in(region, event)
            if region.type == "WINDOW" and 0 <= x < region.width and 0 <= y < region.height:
                return region
    return None


def _cancel_session(context: Context) -> None:
    if (session := DragSession.current) is not None:
        session.close()
        session.targets.restore(context)


def unregister() -> None:
    """Blender drops the running operators of an add-on without telling them."""
    _cancel_session(bpy.context)
