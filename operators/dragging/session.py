"""The state of one drag, from its start to Enter or Esc: the grabbed pin, and the solver."""

import math
from typing import ClassVar

import bpy
from bpy.types import Context, Region, UILayout

from ...bridge.editors import redraw_editors
from ...solver.errors import InputError
from ..installation import stage_text
from ..interactive import InteractiveSolver, SolverStep
from ..status import end_status, ui_scale
from ..stretch import percent_stretch
from .targets import DragTargets, Pixel

TICK_SECONDS = 1 / 120  # twice a frame, so that a finished step never waits a whole one
PICK_RADIUS_PIXELS = 12  # at an interface scale of 1


def pick_radius() -> float:
    """The pick radius: how many pixels a click may miss by."""
    return PICK_RADIUS_PIXELS * ui_scale()


def length_text(context: Context, length: float) -> str:
    """A length in the scene's units."""
    units = context.scene.unit_settings
    return bpy.utils.units.to_string(
        units.system, "LENGTH", length * units.scale_length, precision=3
    )


class DragSession:
    """The drag in progress. Overlays find it as `DragSession.current`."""

    current: ClassVar["DragSession | None"] = None

    def __init__(self, context: Context, targets: DragTargets) -> None:
        self.targets = targets
        self.hovered: int | None = None
        self.grabbed: int | None = None
        self.shown: SolverStep | None = None
        self.finishing = False  # Enter was pressed, and the solve has yet to converge
        self.is_one_pull = False  # it ends with the first release, as under a toolbar tool
        self._is_finalising = False  # the solver is working on the targets' `last_goal`
        self._solver = InteractiveSolver(targets.advance, targets.shows_flips)
        self._error = ""
        self._status = ""
        self._timer = context.window_manager.event_timer_add(TICK_SECONDS, window=context.window)
        DragSession.current = self

    @property
    def converged(self) -> bool:
        """Whether the shape on the screen is the converged one for the current pins."""
        return self._solver.converged

    @property
    def error(self) -> str:
        """The error that keeps the shape from following the pins; empty if there is none."""
        latest = self._solver.latest
        if not self._error and latest is not None and latest.flipped and latest.converged:
            return "No flip-free shape reaches the pins: move one back, or remove it"
        return self._error

    def hover(self, region: Region | None, mouse: Pixel) -> None:
        """The mouse has moved with no button down."""
        pin = None if region is None else self._pin_at(region, mouse)
        if pin != self.hovered:
            self.hovered = pin
            redraw_editors("WINDOW")

    def press(self, region: Region, mouse: Pixel) -> None:
        """Grab the pin under the mouse, adding one if there is none."""
        pin = self._pin_at(region, mouse)
        self._is_new = pin is None
        self.grabbed = self.hovered = self.targets.add(region, mouse) if pin is None else pin
        if self.grabbed is not None:
            self._pressed_at, self._has_moved = mouse, False
            self.targets.grab(self.grabbed, self._is_new)
            self._grab_offset = self.targets.pixels(region)[self.grabbed] - mouse
            redraw_editors("WINDOW")

    def drag(self, region: Region, mouse: Pixel) -> None:
        """Move the grabbed pin, once the mouse has passed Blender's drag threshold."""
        inputs = bpy.context.preferences.inputs
        self._has_moved |= math.dist(mouse, self._pressed_at) > inputs.drag_threshold_mouse
        if self._has_moved and self.grabbed is not None:
            self.targets.move(region, self.grabbed, tuple(self._grab_offset + mouse))
            self._update_goal()

    def scale_reach(self, factor: float) -> None:
        """Change the reach of the pull, in a tool that has one."""
        if self.targets.reach is not None:
            self.targets.scale_reach(factor)
            if self._has_moved:
                self._update_goal()
            redraw_editors("WINDOW")

    def release(self) -> None:
        """Release the grabbed pin. A click on an existing pin removes it."""
        pin, self.grabbed = self.grabbed, None
        if pin is not None and not self._has_moved and not self._is_new:
            self.targets.remove(pin)
            self.hovered = None
            self._update_goal()
        else:
            self.targets.let_go()
            self.hovered = None if self._has_moved and self.targets.reach else self.hovered
        redraw_editors("WINDOW")

    def finalise(self) -> bool:
        """Whether the shape on the screen can be kept now. If not, call again once it converges.

        The remaining work runs on the solver's thread, since no other may touch its state.
        """
        if self._is_finalising:
            return self.converged
        if (goal := self.targets.last_goal(self.shown)) is None:
            return True
        self._error, self._is_finalising, self.finishing = self.error, True, True
        self._solver.set_goal(goal, in_slices=False)
        return False

    def tick(self, context: Context) -> None:
        """Show the newest shape, and update the status bar."""
        try:
            step = self._solver.take()
        except (InputError, MemoryError) as error:
            step, self._error = None, str(error) or "Not enough memory"
            if self._is_finalising:
                raise InputError(self._error) from error
        if step is not None:
            self.targets.show(context, step.shape)
            self.shown = step
        status = self._status_text()
        if reach := self.targets.reach:
            status += f". Reach {length_text(context, reach)}"
        if step is not None or status != self._status:
            redraw_editors("WINDOW")
        if status != self._status or not self._status:
            self._status = status
            context.workspace.status_text_set(lambda header, _: self._draw_keys(header.layout))

    def close(self) -> None:
        """Stop the solve, remove the timer and restore the status bar."""
        if DragSession.current is self:
            DragSession.current = None
            self._solver.cancel()
            end_status(self._timer)
            redraw_editors("WINDOW")

    def _update_goal(self) -> None:
        self._error = ""
        self._solver.set_goal(self.targets.goal())
        redraw_editors("WINDOW")

    def _pin_at(self, region: Region, mouse: Pixel) -> int | None:
        import numpy as np

        distances = np.linalg.norm(self.targets.pixels(region) - mouse, axis=1)
        near = np.flatnonzero(distances <= pick_radius())
        return int(near[distances[near].argmin()]) if len(near) else None

    def _status_text(self) -> str:
        if self.error:
            return self.error
        if self._is_finalising or (self.finishing and self.is_one_pull):
            return "Finishing"
        if self.finishing:
            return "Finishing: confirm again to keep the shape as it is"
        if self.shown is None:
            return "Click to place pins" if self.converged else stage_text(self._solver.stage)
        if self.shown.flipped:
            return f"{self.shown.flipped:,} flipped"
        stretch = f"Stretch {percent_stretch(self.shown.distortion or 1)}"
        return stretch if self.converged else stage_text(stretch)

    def _draw_keys(self, layout: UILayout) -> None:
        layout.label(text="Pin / Unpin", icon="MOUSE_LMB")
        layout.label(text="Move Pin", icon="MOUSE_LMB_DRAG")
        if self.targets.reach is not None:
            layout.label(text="Wheel: Reach", icon="MOUSE_MMB")
        if not self.is_one_pull:
            layout.label(text="Confirm", icon="EVENT_RETURN")
        layout.label(text="  Cancel", icon="EVENT_ESC")  # this icon is wider than its place
        layout.separator(factor=2)
        layout.label(text=self._status, icon="ERROR" if self.error else "NONE", translate=False)
        layout.separator_spacer()
