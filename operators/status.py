"""A running job's progress in the status bar, refreshed by a timer."""

import math
from typing import ClassVar

import bpy
from bpy.types import Context, Event, Timer, UILayout

from ..bridge.editors import redraw_editors
from ..solver.runtime.progress import Progress
from .installation import stage_text
from .stretch import percent_stretch

TICK_SECONDS = 0.02  # how soon a finished job is noticed
TICKS_PER_REDRAW = 5  # numbers that change faster cannot be read
# How many stages a job has is not known, so each fills this fraction of what is left of the bar.
STAGE_FRACTION = 0.35

_EDITING_TOOLS = ("TRANSFORM_OT", "MESH_OT", "UV_OT", "SCULPT_OT", "PAINT_OT", "OBJECT_OT")


class StatusDisplay:
    """The status of the job that the artist is waiting for. There is at most one."""

    current: ClassVar["StatusDisplay | None"] = None

    def __init__(self, context: Context, label: str, progress: Progress, can_accept: bool) -> None:
        self.label = label
        self.progress = progress
        self._can_accept = can_accept
        self._ticks = 0
        self.fraction = 0.0  # of the bar. It never decreases
        self._stage, self._stage_start = "", 0.0
        self._timer = context.window_manager.event_timer_add(TICK_SECONDS, window=context.window)
        StatusDisplay.current = self
        self.refresh()

    @property
    def text(self) -> str:
        """The stage, the flips left, the stretch and the coverage, as far as they are known."""
        progress = self.progress
        parts = [f"{self.label}: {stage_text(progress.stage)}"]
        if progress.flipped is not None:
            parts.append(f"{progress.flipped:,} flipped")
        if progress.distortion is not None and progress.distortion < math.inf:
            parts.append(f"stretch {percent_stretch(progress.distortion)}")
        if progress.coverage is not None:
            parts.append(f"coverage {progress.coverage:.1%}")
        return ", ".join(parts)

    @property
    def offers_result(self) -> bool:
        """Whether there is a best result so far, which Enter would keep."""
        figures = self.progress.distortion, self.progress.coverage
        return self._can_accept and any(each is not None and each < math.inf for each in figures)

    def refresh(self) -> None:
        """Call on every tick of the timer."""
        if self.progress.stage != self._stage:
            self._stage, self._stage_start = self.progress.stage, self.fraction
        gained = (1 - self._stage_start) * STAGE_FRACTION * self.progress.fraction
        self.fraction = max(self.fraction, self._stage_start + gained)
        if self._ticks % TICKS_PER_REDRAW == 0:
            bpy.context.workspace.status_text_set(lambda header, _: self.draw(header.layout))
        self._ticks += 1

    def draw(self, layout: UILayout) -> None:
        bar = layout.row()
        bar.ui_units_x = 8
        bar.progress(factor=self.fraction)
        layout.label(text=self.text, translate=False)
        layout.label(text="  Cancel", icon="EVENT_ESC")  # the icon is wider than its place
        if self.offers_result or self.progress.accepted:
            waiting = self.progress.accepted
            text = "Finishing" if waiting else "Accept Best So Far"
            layout.label(text=text, icon="EVENT_RETURN")
        layout.separator_spacer()

    def close(self) -> None:
        """Remove the timer and restore the status bar."""
        if StatusDisplay.current is self:
            StatusDisplay.current = None
            end_status(self._timer)
            redraw_editors("UI")


def end_status(timer: Timer) -> None:
    """Remove a modal tool's timer, and restore the status bar."""
    bpy.context.window_manager.event_timer_remove(timer)
    (bpy.context.workspace or bpy.data.workspaces[0]).status_text_set(None)


def cancels(context: Context, event: Event) -> bool:
    """Whether this is an Esc for the running job. During playback it is for that."""
    return event.type == "ESC" and event.value == "PRESS" and not is_playing(context)


def is_playing(context: Context) -> bool:
    """Whether an animation is playing in any window."""
    return any(window.screen.is_animation_playing for window in context.window_manager.windows)


def is_mid_edit(context: Context) -> bool:
    """Whether a transform or a stroke is running, and so holds pointers into the mesh."""
    return any(
        operator is not None and operator.bl_idname.startswith(_EDITING_TOOLS)
        for window in context.window_manager.windows
        for operator in window.modal_operators
    )


def ui_scale() -> float:
    """The interface's scale factor. Headless, Blender gives 0, and this returns 1."""
    return bpy.context.preferences.system.ui_scale or 1.0
