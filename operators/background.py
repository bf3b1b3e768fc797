"""The base classes of the tools: thread, timer, progress, cancelling and error reports."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, TypeVar

import bpy
from bpy.types import Context, Event, Operator

from ..bridge.editors import in_editor
from ..solver.errors import InputError, UserError
from ..solver.runtime.progress import Cancelled, Progress
from .job import Job
from .redo import is_redo
from .repeating import DeferredRun
from .status import StatusDisplay, cancels, is_mid_edit

T = TypeVar("T")

# A solve this short finishes in `invoke`, without going modal, so the status bar does not flicker.
INSTANT_SECONDS = 0.04
# A redo or a repeat that takes longer than this goes on in the background.
REPEAT_SECONDS = 0.3


def report_error(operator: Operator, message: str) -> set[str]:
    """Show the message, and return the result of an operator that has changed nothing."""
    operator.report({"ERROR"}, message)
    return {"CANCELLED"}


class InstantOperator(Operator):
    """A tool that needs no solve. A `UserError` from `run` becomes an error report."""

    def run(self, context: Context) -> None:
        """Make the change. Raise any `UserError` before changing anything."""
        raise NotImplementedError

    def execute(self, context: Context) -> set[str]:
        try:
            self.run(context)
        except UserError as error:
            return report_error(self, str(error))
        return {"FINISHED"}


class BackgroundOperator(Operator):
    """Reads on the main thread, solves on another, then writes once, as one undo step.

    An `InputError` from any of the three becomes an error report, and the operator is cancelled.
    The artist keeps working during the solve: keep no Blender object from `read` to `write` (an
    undo frees them all), and have `write` check that what was read is unchanged.
    """

    bl_options = {"REGISTER", "UNDO"}

    can_accept = True  # whether Enter may end the solve early, with its best result so far
    _moving: ClassVar[dict[str, Any] | None] = None  # the state of a run, while it changes editors

    def read(self, context: Context) -> Any:
        """Everything that `solve` needs, as plain data."""
        raise NotImplementedError

    @staticmethod
    def solve(task: Any, progress: Progress) -> Any:
        """The work. Import the solver here, so that loading it does not stall the window."""
        raise NotImplementedError

    def write(self, context: Context, result: Any) -> str | None:
        """Store the result, and return a line to report."""
        raise NotImplementedError

    def chosen(self, name: str, choose: Callable[[], T]) -> T:
        """What the tool acts on, as plain data: `choose()`, or on redo its value in the first run.

        The artist may have selected something else while the tool was solving.
        """
        choices = self._choices = getattr(self, "_choices", dict[str, Any]())
        if name not in choices or not is_redo(self):
            choices[name] = choose()
        return choices[name]

    def explain(self, context: Context, error: InputError) -> str:
        """The report for an error. A tool can add what the solver does not know, such as names."""
        if isinstance(error, UserError):
            return str(error)
        return f"{self.bl_label}: {error}"

    @property
    def seconds(self) -> float:
        """The time since the tool was started."""
        return time.perf_counter() - self._started

    def execute(self, context: Context) -> set[str]:
        is_repeat = self.options.is_repeat or self.options.is_repeat_last
        if is_repeat and DeferredRun.take(self):
            return self._finish(context)
        if not self._start(context):
            return {"CANCELLED"}
        if (
            is_repeat
            and context.window
            and not bpy.app.background
            and not self._job.wait(REPEAT_SECONDS)
        ):
            DeferredRun.begin(context, self, self._job, is_redo(self))
            return {"CANCELLED"}
        return self._finish(context)

    def invoke(self, context: Context, event: Event) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        if (previous := BackgroundOperator._moving) is not None:
            self.__dict__.update(previous)
            context.window_manager.modal_handler_add(self)
            return {"RUNNING_MODAL"}
        self._editor = context.area.type if context.area else ""
        if StatusDisplay.current is not None:
            label = StatusDisplay.current.label
            return report_error(self, f"{label} is still running: wait, or press Esc")
        if not self._start(context):
            return {"CANCELLED"}
        if self._job.wait(INSTANT_SECONDS):
            return self._finish(context)
        self._status = StatusDisplay(context, self.bl_label, self._job.progress, self.can_accept)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        if cancels(context, event):
            self._job.cancel()
        elif event.value == "PRESS" and event.type in {"RET", "NUMPAD_ENTER"} and self.can_accept:
            self._job.progress.accepted = True
            return {"RUNNING_MODAL"}
        if self._job.progress.cancelled:
            self.cancel(context)
            self.report({"INFO"}, f"{self.bl_label} cancelled: nothing was changed")
            return {"CANCELLED"}
        if self._editor and context.area is None:
            return self._move_to_a_new_editor(context)
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        if not self._job.done or is_mid_edit(context):
            self._status.refresh()
            return {"PASS_THROUGH"}
        self._status.close()
        return self._finish(context)

    def cancel(self, context: Context) -> None:
        """Blender calls this too, when it loads a file or closes the window."""
        self._job.cancel()
        self._status.close()

    def _move_to_a_new_editor(self, context: Context) -> set[str]:
        """Hand the job to another run of the operator, once Ctrl+Space has freed this one's area.

        Blender would print an error at each event, and have nowhere to show the redo panel.
        """
        again = getattr(bpy.ops.flipfree, self.bl_idname.removeprefix("FLIPFREE_OT_"))
        with in_editor(context.window, self._editor):
            if not again.poll():  # as in a mode that the artist has changed to meanwhile
                self._editor = ""
                return {"PASS_THROUGH"}
            BackgroundOperator._moving = dict(self.__dict__)
            try:
                again("INVOKE_DEFAULT", True, **self.as_keywords())
            finally:
                BackgroundOperator._moving = None
        return {"CANCELLED", "PASS_THROUGH"}

    def _start(self, context: Context) -> bool:
        self._started = time.perf_counter()
        try:
            self._job = Job(partial(type(self).solve, self.read(context)))
        except InputError as error:
            self.report({"ERROR"}, self.explain(context, error))
            return False
        return True

    def _finish(self, context: Context) -> set[str]:
        try:
            line = self.write(context, self._job.result())
        except Cancelled:
            return {"CANCELLED"}
        except InputError as error:
            return report_error(self, self.explain(context, error))
        except MemoryError as error:
            reason = str(error) or "not enough memory; work on a smaller part of the mesh"
            return report_error(self, f"{self.bl_label}: {reason}")
        if line:
            self.report({"INFO"}, line)
        return {"FINISHED"}


def unregister() -> None:
    """Blender drops the running operators of an add-on without telling them."""
    if StatusDisplay.current is not None:
        StatusDisplay.current.close()
