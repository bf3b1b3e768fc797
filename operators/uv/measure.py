"""Keeps the UV statistics and the preview up to date while either is on screen, without stalling.

Drawing code asks the scheduler for the `latest` snapshot. If that is stale, a timer reads the
meshes and a job measures them; then the editors are redrawn. With nothing on screen, nothing runs.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Object, Operator, Scene

from ...bridge.editors import redraw_editors
from ...bridge.objects import uv_mapped_objects
from ...solver.errors import InputError
from .. import installation
from ..job import Job
from ..status import StatusDisplay, is_mid_edit, is_playing

if TYPE_CHECKING:
    from .statistics import OverlayBuilder, StatisticsSnapshot

TICK_SECONDS = 0.05
# Wait this many times as long as the last read took, so that the window stays responsive.
COOLDOWN_FACTOR = 10
# A read longer than a frame would be felt during a drag or playback, and waits for its end.
FRAME_SECONDS = 0.015
# Reading more face corners than this is felt at any time, and is done only on request.
MAX_CORNERS = 1_000_000


class StatisticsScheduler:
    """Caches the latest snapshot, and decides when to compute the next."""

    # Gives the builder for a preview mode. The panels set this, so that the job builds their
    # overlays too: on a dense mesh, that would stall the main thread.
    overlay_builder: ClassVar[Callable[[str], "OverlayBuilder"]]

    def __init__(self) -> None:
        self.snapshot: StatisticsSnapshot | None = None
        self.error = ""
        self.needs_request = False  # stale, and the meshes are too large to read automatically
        self.is_reading = False
        self.is_edited = False
        self.window = 0  # the address of the window that asked last: each may show another scene
        self._key: tuple[Any, ...] = ()
        self._job: Job[StatisticsSnapshot] | None = None
        self._read_seconds = 0.0
        self._cooldown_end = 0.0

    @property
    def is_idle(self) -> bool:
        """Whether no newer snapshot is being computed, or scheduled."""
        return self._job is None and not bpy.app.timers.is_registered(_tick)

    def latest(self, context: Context) -> "StatisticsSnapshot | None":
        """The last snapshot of the working objects, if any. Schedules a new one if it is stale."""
        key = _cache_key(context)
        if (self.is_edited or key != self._key) and not installation.failure():
            self.window = context.window.as_pointer()
            _start_timer()
        return self.snapshot if key[:1] == self._key[:1] else None

    def tick(self, context: Context) -> float | None:
        """Collect a finished job, or start one. Returns the delay until the next call, if any."""
        if self._job is not None:
            if not self._job.done:
                return TICK_SECONDS
            job, self._job = self._job, None
            try:
                self.snapshot, self.error = job.result(), ""
            except (InputError, MemoryError) as error:
                self.snapshot, self.error = None, str(error)
            redraw_editors()
            return None
        is_slow = self._read_seconds > FRAME_SECONDS
        is_busy = is_slow and (is_mid_edit(context) or is_playing(context))
        if is_busy or StatusDisplay.current is not None or time.perf_counter() < self._cooldown_end:
            return TICK_SECONDS
        self.start(context, requested=False)
        return TICK_SECONDS if self._job else None

    def start(self, context: Context, requested: bool) -> None:
        """Read the working objects, and start measuring them."""
        self.stop()
        objects, key = uv_mapped_objects(context), _cache_key(context)
        mode = context.window_manager.flipfree_preview.mode
        asked = requested or (mode != "OFF" and key[:2] != self._key[:2])
        self.needs_request = not asked and sum(len(o.data.loops) for o in objects) > MAX_CORNERS
        if key[:1] != self._key[:1] or not objects:
            self.snapshot, self.error = None, ""
        self._key = key
        if objects and not self.needs_request:
            self._read(context, objects, mode)
        self.is_edited = False
        if self._job is None:
            redraw_editors()

    def _read(self, context: Context, objects: list[Object], mode: str) -> None:
        from .statistics import StatisticsTask

        build_overlay = StatisticsScheduler.overlay_builder(mode)
        began = time.perf_counter()
        try:
            with self.reading(context):
                self._job = Job(StatisticsTask(context, objects, mode, build_overlay))
            _start_timer()
        except InputError as error:
            self.snapshot, self.error = None, str(error)
        self._read_seconds = time.perf_counter() - began
        self._cooldown_end = time.perf_counter() + COOLDOWN_FACTOR * self._read_seconds

    @contextmanager
    def reading(self, context: Context) -> Iterator[None]:
        """A read in Edit Mode tags an update, which is no edit: flush it while `is_reading`."""
        self.is_reading = True
        try:
            yield
        finally:
            context.view_layer.update()
            self.is_reading = False

    def stop(self) -> None:
        """Cancel the running job."""
        if self._job is not None:
            self._job.cancel()
            self._job = None


scheduler = StatisticsScheduler()


class FLIPFREE_OT_measure(Operator):
    """Bring the figures and the preview up to date. On a very dense mesh this is not automatic"""

    bl_idname = "flipfree.measure"
    bl_label = "Refresh"
    bl_options = {"INTERNAL"}

    def execute(self, context: Context) -> set[str]:
        scheduler.start(context, requested=True)
        return {"FINISHED"}


def _cache_key(context: Context) -> tuple[Any, ...]:
    """All that a snapshot depends on, except the meshes' contents. The objects come first."""
    objects = uv_mapped_objects(context)
    return (
        {obj.session_uid for obj in objects},
        context.window_manager.flipfree_preview.mode,
        {(obj.mode, obj.data.uv_layers.active.name, obj.scale[:]) for obj in objects},
        context.scene.flipfree_unwrap.correct_aspect,
        context.scene.flipfree_unwrap.group,
        context.scene.tool_settings.use_uv_select_sync,
    )


def _tick() -> float | None:
    windows = bpy.context.window_manager.windows
    window = next((each for each in windows if each.as_pointer() == scheduler.window), windows[0])
    with bpy.context.temp_override(window=window):
        return scheduler.tick(bpy.context)


def _start_timer() -> None:
    if not bpy.app.timers.is_registered(_tick):
        bpy.app.timers.register(_tick, first_interval=TICK_SECONDS)


@persistent
def _updated(scene: Scene, depsgraph: Depsgraph) -> None:
    # A render calls this too, on its own thread.
    if scheduler.is_reading or scheduler.is_edited or depsgraph.mode != "VIEWPORT":
        return
    scheduler.is_edited = any(
        isinstance(update.id, bpy.types.Mesh | bpy.types.Material)
        or (isinstance(update.id, Object) and update.is_updated_geometry)
        or (isinstance(update.id, Object) and update.id.original.mode == "SCULPT")
        for update in depsgraph.updates
    )
    if scheduler.is_edited:
        redraw_editors("UI")


@persistent
def _reset(*_: Any) -> None:
    global scheduler
    scheduler.stop()
    scheduler = StatisticsScheduler()
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)


CLASSES = [FLIPFREE_OT_measure]
if not bpy.app.background:
    HANDLERS = dict.fromkeys(("depsgraph_update_post", "frame_change_post"), _updated)
    HANDLERS["load_pre"] = _reset
unregister = _reset
