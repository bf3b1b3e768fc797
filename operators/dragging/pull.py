"""The base of the toolbar tools' operators: one pull of one pin, as one undo step."""

from bpy.types import Context, Event

from .base import DragOperator, is_navigation, mouse_in


class PullOperator(DragOperator):
    """Starts at a press of the mouse, and ends once the shape has followed its release."""

    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        if (result := self.execute(context)) == {"RUNNING_MODAL"}:
            self._region, self._session.is_one_pull = context.region, True
            self._session.press(context.region, mouse_in(context.region, event))
        return result

    def handle(self, context: Context, event: Event) -> set[str]:
        session, is_press = self._session, event.value in {"PRESS", "DOUBLE_CLICK"}
        is_missed = session.grabbed is None and not session.finishing
        if is_missed or (is_press and event.type == "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if session.finishing and is_navigation(event):
            return {"PASS_THROUGH"}
        if session.finishing and is_press and event.type != "ESC":
            # The artist has gone on, so the shape is kept as it is.
            result = self.confirm(context)
            return result | {"PASS_THROUGH"} if "FINISHED" in result else result
        result = super().handle(context, event)
        session.finishing |= session.grabbed is None
        return result
