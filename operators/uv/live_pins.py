"""The drag targets of Live Unwrap, which are the UV map's own pins."""

import time
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from bpy.types import Context, Region

from ...bridge.uv import options
from ...bridge.uv.edited import EditedUVs, read_shown
from ...bridge.uv.read import ReadOptions
from ...solver.arrays import Bools, Floats, StoredUVs, arange
from ...solver.errors import InputError
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import UVError, counted
from ...solver.uv.islands.surface import same_uvs
from ..dragging.targets import DragTargets, Pixel
from ..interactive import SLICE_SECONDS, SolverStep, TimeBudget
from ..status import ui_scale
from ..stretch import percent_stretch
from .keeping import KeptTextures, stored_textures
from .textures import EncodedImages

if TYPE_CHECKING:
    from ...solver.uv.tools.live import LiveUnwrap

PIN_RADIUS_PIXELS = 40  # a click this near a vertex pins it, at an interface scale of 1
_FINISH = object()  # the goal that finalises the UVs, from whatever state the solve is in


class UVPinGoal(NamedTuple):
    """The pinned corners (c,) and the UVs to which some were dragged, for `LiveUnwrap.set_pins`."""

    pinned: Bools
    moves: dict[int, tuple[float, float]]


class LiveUVs(NamedTuple):
    """The (c, 2) UVs of one step."""

    uvs: StoredUVs
    warnings: tuple[str, ...] = ()
    is_final: bool = False  # the UVs may be kept without further work


class UVPins(DragTargets):
    """A pin is all the corners of one vertex that have the same UV, and is drawn where they are."""

    editor = "IMAGE_EDITOR"

    def __init__(self, context: Context) -> None:
        panel = options.panel_settings(context)
        reading = read_shown(context, ReadOptions.of_panel(panel))
        self._surface = surface = reading.surface
        self._settings = options.solver_settings(context, panel)
        self._reading, self._meshes = reading, EditedUVs(reading)
        group = self._settings.group
        self._kept = KeptTextures.of(panel, reading, group) if panel.keep_textures else None
        self._images: EncodedImages | None = None
        self._shown = np.flatnonzero(surface.selected[surface.corner_faces()])
        self._pins: list[int] = []
        pinned, vertices = self._shown[surface.pinned[self._shown]], surface.corner_vertices
        while len(pinned):  # the first corner of each vertex, then of those that lie elsewhere
            _, firsts, inverse = np.unique(vertices[pinned], return_index=True, return_inverse=True)
            self._pins += pinned[firsts].tolist()
            is_same = same_uvs(surface.uvs, pinned, pinned[firsts][inverse])
            is_same[firsts] = True  # even if it is not finite
            pinned = pinned[~is_same]
        self._moves: dict[int, tuple[float, float]] = {}

        self._live: LiveUnwrap | None = None

    def pixels(self, region: Region) -> Floats:
        return in_pixels(region, self._meshes.uvs[self._pins])

    def add(self, region: Region, mouse: Pixel) -> int | None:
        offsets = in_pixels(region, self._meshes.uvs[self._shown]) - mouse
        distances = np.nan_to_num(np.linalg.norm(offsets, axis=1), nan=np.inf)
        if distances.min() > PIN_RADIUS_PIXELS * ui_scale():
            return None
        corner = int(self._shown[distances.argmin()])
        coincident = self._set_pin(corner, True)
        if not coincident[self._pins].any():
            self._pins.append(corner)
        return int(coincident[self._pins].argmax())

    def remove(self, pin: int) -> None:
        corner = self._pins.pop(pin)
        self._moves.pop(corner, None)
        self._set_pin(corner, False)

    def move(self, region: Region, pin: int, pixel: Pixel) -> None:
        self._moves.pop(self._pins[pin], None)  # moves apply in order: put this one last
        self._moves[self._pins[pin]] = region.view2d.region_to_view(*pixel)

    def goal(self) -> UVPinGoal:
        return UVPinGoal(self._meshes.pinned, dict(self._moves))

    def last_goal(self, step: SolverStep | None) -> object | None:
        return None if step is None or (step.shape.is_final and not self._kept) else _FINISH

    def advance(self, goal: UVPinGoal, progress: TimeBudget) -> SolverStep:
        from ...solver.uv.tools.live import LiveUnwrap

        if goal is _FINISH:
            step = self._finish(progress)
            try:
                self._images = self._kept and self._kept.resampled(step.shape.uvs, progress)
            except InputError as error:
                raise InputError(f"Cannot keep the textures, so nothing moved: {error}") from None
            return step
        try:
            live = self._live = self._live or LiveUnwrap(self._surface, self._settings)
            live.set_pins(*goal, progress)
            seconds = progress.slice_seconds()
            if live.infeasible and live.converged:
                return SolverStep(LiveUVs(self._meshes.uvs), 1, True)
            if live.converged:
                # Removing an overlap takes many frames, so it waits for the stall limit.
                if seconds is None or not live.overlapping:
                    return self._finish(progress)
                time.sleep(SLICE_SECONDS)
            frame = live.advance(seconds, progress)
        except UVError as error:
            raise UVError(f"Cannot move this island: {error}") from None
        return SolverStep(LiveUVs(frame.uvs), 0, False, frame.distortion)

    def show(self, context: Context, shape: LiveUVs) -> None:
        self._meshes.write(shape.uvs, self._meshes.pinned)

    def restore(self, context: Context) -> None:
        if self._meshes.is_valid:
            self._meshes.write(self._surface.uvs, self._surface.pinned)

    def commit(self, context: Context, step: SolverStep | None) -> tuple[str, list[str]]:
        line = f"Live Unwrap: {counted(len(self._pins), 'pin')}"
        if step is None or step.distortion is None:
            return line, []
        line += f", 0 flipped, stretch {percent_stretch(step.distortion)}"
        notes, warnings = stored_textures(context, self._reading, step.shape.uvs, self._images)
        return ". ".join([line, *notes]), [*step.shape.warnings, *warnings]

    def _finish(self, progress: Progress) -> SolverStep:
        assert self._live is not None
        frame = self._live.finish(progress)
        return SolverStep(LiveUVs(frame.uvs, frame.warnings, True), 0, True, frame.distortion)

    def _set_pin(self, corner: int, pinned: bool) -> Bools:
        """Pin or unpin all corners with this one's vertex and UV, and return them as (c,) flags."""
        uvs, vertices = self._meshes.uvs, self._surface.corner_vertices
        coincident = (vertices == vertices[corner]) & same_uvs(uvs, arange(len(uvs)), corner)
        self._meshes.write(uvs, np.where(coincident, pinned, self._meshes.pinned))
        return coincident


def in_pixels(region: Region, uvs: StoredUVs) -> Floats:
    """(k, 2) where UVs are in a region of the UV Editor."""
    size = region.width, region.height
    low, high = np.array([region.view2d.region_to_view(*pixel) for pixel in ((0, 0), size)])
    return (uvs - low) / (high - low) * size
