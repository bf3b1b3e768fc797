"""A running job's progress in the status bar, refreshed by a timer."""

from typing import ClassVar

import bpy
from bpy.types import Context, Timer, UILayout

from ..bridge.editors import redraw_editors
from ..solver.runtime.progress import Progress

TICK_SECONDS = 0.02  # how soon a finished job is noticed
TICKS_PER_REDRAW = 5  # numbers that change faster cannot be read


class StatusDisplay:
    """The status of the job that the artist is waiting for. There is at most one."""

    current: ClassVar["StatusDisplay | None"] = None

    def __init__(self, context: Context, label: str, progress: Progress, can_accept: bool) -> None:
        self.label = label
        self.progress = progress
        self._can_accept = can_accept
        self._ticks = 0
        self._timer = context.window_manager.event_timer_add(TICK_SECONDS, window=context.window)
        StatusDisplay.current = self
        self.refresh()

    @property
    def text(self) -> str:
        """The stage, the flips left, the distortion and the coverage, as far as they are known."""
        progress = self.progress
        parts = [f"{self.label}: {progress.stage or 'Starting'}"]
        if progress.flipped is not None:
            parts.append(f"{progress.flipped:,} flipped")
        if progress.distortion is not None and progress.distortion < float("inf"):
            parts.append(f"distortion {progress.distortion:.3f}")
        if progress.coverage is not None:
            parts.append(f"coverage {progress.coverage:.1%}")
        return ", ".join(parts)

    def refresh(self) -> None:
        """Call on every tick of the timer."""
        if self._ticks % TICKS_PER_REDRAW == 0:
            bpy.context.workspace.status_text_set(lambda header, _: self.draw(header.layout))
        self._ticks += 1

    def draw(self, layout: UILayout) -> None:
        bar = layout.row()
        bar.ui_units_x = 8
        bar.progress(factor=self.progress.fraction, text=f"{self.progress.fraction:.0%}")
        layout.label(text=self.text, translate=False)
        layout.label(text="  Cancel", icon="EVENT_ESC")  # the icon is wider than its place
        if self._can_accept:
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


def ui_scale() -> float:
    """The interface's scale factor. Headless, Blender gives 0, and this returns 1."""
    return bpy.context.preferences.system.ui_scale or 1.0
