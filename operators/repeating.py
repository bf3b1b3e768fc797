"""Long runs from the redo panel and Repeat Last, which Blender only makes while it waits.

Such a run is cancelled once it has taken a moment, and its job goes on. When that is done, the
same redo or repeat is asked for again, and takes the job's result.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import bpy
from bpy.types import Context, Event, Operator, Window

from ..bridge.editors import in_editor
from .job import Job
from .status import StatusDisplay, cancels, is_mid_edit

_POLL_SECONDS = 0.02


@dataclass
class DeferredRun:
    """A repeat whose job is still running, or whose result is yet to be written."""

    current: ClassVar["DeferredRun | None"] = None

    operator: int  # its address
    values: dict[str, Any]
    label: str
    job: Job[Any]
    is_redo: bool
    window: Window
    editor: str  # the type of the area that it was run from

    @classmethod
    def begin(cls, context: Context, operator: Operator, job: Job[Any], is_redo: bool) -> None:
        """Leave the job running, and show its progress."""
        area = context.area.type if context.area else "VIEW_3D"
        cls.current = cls(
            operator.as_pointer(),
            _values(operator),
            operator.bl_label,
            job,
            is_redo,
            context.window,
            area,
        )
        _soon(_show_progress)

    @classmethod
    def take(cls, operator: Operator) -> bool:
        """Whether this run of the operator is to write a finished job. Any other job is ended."""
        run, cls.current = cls.current, None
        if run is None:
            return False
        is_same = (run.operator, run.values) == (operator.as_pointer(), _values(operator))
        if is_same and run.job.done and not run.job.progress.cancelled:
            return True
        run.job.cancel()
        return False


class FLIPFREE_OT_await_repeat(Operator):
    """Show the progress of a repeated tool"""

    bl_idname = "flipfree.await_repeat"
    bl_label = "Repeat in the Background"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        if (run := DeferredRun.current) is None:
            return {"CANCELLED"}
        self._run, self._status = run, StatusDisplay(context, run.label, run.job.progress, False)
        with context.temp_override(area=None, region=None):  # which maximising would free
            context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        run = self._run
        if cancels(context, event):
            self.cancel(context)
            self.report({"INFO"}, f"{run.label} cancelled: nothing was changed")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        if run.job.progress.cancelled:  # by a newer change of an option
            self._status.close()
            return {"CANCELLED"}
        if not run.job.done or is_mid_edit(context):
            self._status.refresh()
            return {"PASS_THROUGH"}
        history = context.window_manager.operators
        if not history or history[-1].as_pointer() != run.operator:
            self.cancel(context)
            self.report({"WARNING"}, f"{run.label} was not repeated, as another tool was used")
            return {"CANCELLED"}
        self._status.close()
        _soon(_repeat)
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        """Blender calls this too, when it loads a file or closes the window."""
        self._run.job.cancel()
        self._status.close()
        if DeferredRun.current is self._run:
            DeferredRun.current = None


def _values(operator: Operator) -> dict[str, Any]:
    return dict(operator.as_keywords())


def _soon(function: Any) -> None:
    if not bpy.app.timers.is_registered(function):
        bpy.app.timers.register(function)


def _show_progress() -> float | None:
    if (run := DeferredRun.current) is None:
        return None
    if StatusDisplay.current is not None:  # that of the run which this one has replaced
        return _POLL_SECONDS
    with in_editor(run.window, run.editor):
        bpy.ops.flipfree.await_repeat("INVOKE_DEFAULT")
    return None


def _repeat() -> None:
    if (run := DeferredRun.current) is not None:
        again = bpy.ops.ed.undo_redo if run.is_redo else bpy.ops.screen.repeat_last
        with in_editor(run.window, run.editor):
            # Blender hides the redo panel once an operator that it does not register has made an
            # undo step, unless it is called with undo off. So the step is made separately.
            if again.poll() and again() == {"FINISHED"}:
                bpy.ops.ed.undo_push(message=run.label)


@bpy.app.handlers.persistent
def _forget(*_: Any) -> None:
    run, DeferredRun.current = DeferredRun.current, None
    if run is not None:
        run.job.cancel()
    for function in (_show_progress, _repeat):
        if bpy.app.timers.is_registered(function):
            bpy.app.timers.unregister(function)


CLASSES = [FLIPFREE_OT_await_repeat]
HANDLERS = {"load_pre": _forget}
unregister = _forget
