"""The pins of Live Unwrap, which are the UV map's own."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Region

from ...bridge.uv.edited import EditedUVs, read_shown
from ...bridge.uv.read import ReadOptions
from ...solver.arrays import Bools, Floats
from ...solver.charts.errors import UVError, counted
from ...solver.charts.surface import Stored
from ...solver.runtime.progress import Progress
from ..dragging.pinboard import Pinboard, Pixel
from ..follower import Step
from ..job import Job
from . import options

if TYPE_CHECKING:
    from ...solver.guides.live import LiveUnwrap

FRAME_SECONDS = 0.012  # of solving for one frame; the step under way is finished on top of it
REST_SECONDS = 0.15  # the mouse has stopped: time to remove overlaps, which takes many frames
PATIENCE_SECONDS = 1.0  # pins that have not arrived by now get a solve with no time limit
PICK_PIXELS = 40  # how near a click must be to a vertex to pin it, at an interface scale of 1


class Goal(NamedTuple):
    """As `LiveUnwrap.aim` takes it."""

    pinned: Bools
    moves: dict[int, tuple[float, float]]


class Shape(NamedTuple):
    """What a step shows."""

    uvs: Stored
    warnings: tuple[str, ...] = ()
    is_final: bool = False  # it may be kept as it is


class UVPins(Pinboard):
    """A pin is all the corners of one vertex that have the same UV, and is drawn where they are."""

    editor = "IMAGE_EDITOR"

    def __init__(self, context: Context) -> None:
        panel = options.panel_settings(context)
        names = ("correct_aspect", "use_subdivision", "more_texture", "less_distortion")
        reading = read_shown(context, ReadOptions(**{name: getattr(panel, name) for name in names}))
        self._surface = surface = reading.surface
        self._settings = options.solver_settings(context, panel)
        self._meshes = EditedUVs(reading)
        self._shown = np.flatnonzero(surface.selected[surface.corner_faces()])
        pinned = self._shown[surface.pinned[self._shown]]
        keys = np.column_stack([surface.corner_vertices[pinned], surface.uvs[pinned]])
        self._pins: list[int] = pinned[np.unique(keys, axis=0, return_index=True)[1]].tolist()
        self._moves: dict[int, tuple[float, float]] = {}

        self._live: LiveUnwrap | None = None
        self._solving = threading.Lock()
        self._aimed_at: Goal | None = None
        self._aimed_since = 0.0
        self._disturbed = threading.Event()  # there is a newer goal
        self._long_solve: Progress | None = None
        self._closed = False

    def pixels(self, region: Region) -> Floats:
        return _in_pixels(region, self._meshes.uvs[self._pins])

    def add(self, region: Region, mouse: Pixel) -> int | None:
        offsets = _in_pixels(region, self._meshes.uvs[self._shown]) - mouse
        distances = np.nan_to_num(np.linalg.norm(offsets, axis=1), nan=np.inf)
        if distances.min() > PICK_PIXELS * (bpy.context.preferences.system.ui_scale or 1):
            return None
        corner = int(self._shown[distances.argmin()])
        together = self._set_pin(corner, True)
        if not together[self._pins].any():
            self._pins.append(corner)
        return int(together[self._pins].argmax())

    def remove(self, pin: int) -> None:
        corner = self._pins.pop(pin)
        self._moves.pop(corner, None)
        self._set_pin(corner, False)

    def move(self, region: Region, pin: int, pixel: Pixel) -> None:
        self._moves.pop(self._pins[pin], None)  # the last one moved has the last word
        self._moves[self._pins[pin]] = region.view2d.region_to_view(*pixel)

    def goal(self) -> Goal:
        self._disturb()
        return Goal(self._meshes.pinned, dict(self._moves))

    def advance(self, goal: Goal, progress: Progress) -> Step:
        with self._solving:
            if self._closed:
                return Step(Shape(self._meshes.uvs), 0, True)
            try:
                return self._advance(goal, progress)
            except UVError as error:
                raise UVError(f"Cannot move this island: {error}") from None

    def show(self, context: Context, shape: Shape) -> None:
        self._meshes.write(shape.uvs, self._meshes.pinned)

    def restore(self, context: Context) -> None:
        if self._meshes.is_valid:
            self._meshes.write(self._surface.uvs, self._surface.pinned)

    def commit(self, context: Context, step: Step | None) -> str:
        self._closed = True
        self._disturb()
        if step is not None and not step.shape.is_final:
            with self._solving:
                step = Job(self._finish).result()
            self.show(context, step.shape)
        line = f"Live Unwrap: {counted(len(self._pins), 'pin')}"
        if step is None or step.distortion is None:
            return line
        return ". ".join(
            [f"{line}, 0 flipped, distortion {step.distortion:.3f}", *step.shape.warnings]
        )

    def _advance(self, goal: Goal, progress: Progress) -> Step:
        from ...solver.guides.live import LiveUnwrap

        live = self._live = self._live or LiveUnwrap(self._surface, self._settings)
        self._disturbed.clear()
        if goal is not self._aimed_at:
            live.aim(*goal, progress)
            self._aimed_at, self._aimed_since = goal, time.monotonic()
        elif live.settled and not live.stuck and not self._disturbed.wait(REST_SECONDS):
            with self._until_disturbed(progress):
                step = self._finish(progress)
                if not progress.accepted:
                    return step
        elif time.monotonic() - self._aimed_since > PATIENCE_SECONDS:
            with self._until_disturbed(progress):
                live.advance(None, progress)
        if live.stuck and live.settled:
            return Step(Shape(self._meshes.uvs), 1, True)
        frame = live.advance(FRAME_SECONDS, progress)
        return Step(Shape(frame.uvs), 0, False, frame.distortion)

    def _finish(self, progress: Progress) -> Step:
        assert self._live is not None
        frame = self._live.finish(progress)
        return Step(Shape(frame.uvs, frame.warnings, True), 0, True, frame.distortion)

    @contextmanager
    def _until_disturbed(self, progress: Progress) -> Iterator[None]:
        """A solve in here ends early when the pins change."""
        self._long_solve = progress
        try:
            yield
        finally:
            self._long_solve, progress.accepted = None, False

    def _disturb(self) -> None:
        self._disturbed.set()
        if (progress := self._long_solve) is not None:
            progress.accepted = True

    def _set_pin(self, corner: int, pinned: bool) -> Bools:
        """Pin or unpin a corner and those that are one with it, and return them (c,)."""
        uvs, vertices = self._meshes.uvs, self._surface.corner_vertices
        together = (vertices == vertices[corner]) & (uvs == uvs[corner]).all(axis=1)
        self._meshes.write(uvs, np.where(together, pinned, self._meshes.pinned))
        return together


def _in_pixels(region: Region, uvs: Stored) -> Floats:
    size = region.width, region.height
    low, high = np.array([region.view2d.region_to_view(*pixel) for pixel in ((0, 0), size)])
    return (uvs - low) / (high - low) * size
