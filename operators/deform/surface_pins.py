"""The pins of a drag on a bound mesh."""

import numpy as np
from bpy.types import Context, Object, Region

from ...bridge.deform import record, screen, shapes
from ...bridge.deform.drag import DragEdit
from ...bridge.deform.edit import modelling_note
from ...solver.arrays import Floats
from ...solver.deform.posing.solver import Pins, SolvedShape
from ..dragging.session import pick_radius
from ..dragging.targets import DragTargets, Pixel
from ..interactive import SolverStep, TimeBudget
from ..stretch import percent_stretch
from . import live, time_slice

# A mesh is flat if its least variance is under this fraction of its greatest.
FLAT_VARIANCE = 1e-6


class SurfacePins(DragTargets):
    """Drag targets in the 3D Viewport. The pins of a planar mesh stay in its plane."""

    editor = "VIEW_3D"
    shows_flips = False

    def __init__(self, context: Context, obj: Object) -> None:
        with live.paused():
            self._edit = edit = DragEdit(context, obj)
        self._positions = edit.positions
        self._vertices = edit.pins
        self._targets = edit.positions[self._vertices]
        self._normal = None
        if edit.bound.binding.is_planar:
            shape = edit.positions if edit.is_as_seen else edit.bound.rest
            variances, axes = np.linalg.eigh(np.cov(shape.T))
            self._normal = axes[:, 0] if variances[0] < FLAT_VARIANCE * variances[2] else None

    def pixels(self, region: Region) -> Floats:
        return screen.project(region, self._edit.world, self._targets)[:, :2]

    def add(self, region: Region, mouse: Pixel) -> int | None:
        projected = screen.project(region, self._edit.world, self._positions)
        vertex = screen.pick(projected, self._edit.faces, mouse, pick_radius())
        if vertex is None:
            return None
        if vertex not in self._vertices:
            self._vertices = np.append(self._vertices, vertex)
            self._targets = np.vstack([self._targets, self._positions[vertex]])
        return int(np.flatnonzero(self._vertices == vertex)[0])

    def remove(self, pin: int) -> None:
        self._vertices = np.delete(self._vertices, pin)
        self._targets = np.delete(self._targets, pin, axis=0)

    def move(self, region: Region, pin: int, pixel: Pixel) -> None:
        point = screen.unproject(region, self._edit.world, self._targets[pin], pixel, self._normal)
        space = self._edit.bound.space
        self._targets[pin] = space.project_to_planes(self._vertices[[pin]], point[None])

    def goal(self) -> Pins:
        return Pins(self._vertices.copy(), self._targets.copy())

    def advance(self, goal: Pins, progress: TimeBudget) -> SolverStep:
        return time_slice.advance(self._edit.solver, goal, progress)

    def show(self, context: Context, shape: SolvedShape) -> None:
        self._edit.show(record.find_again(self._edit.uid), shape)
        self._positions = shape.positions

    def restore(self, context: Context) -> None:
        self._edit.restore()

    def commit(self, context: Context, step: SolverStep | None) -> tuple[str, list[str]]:
        obj = self._edit.commit(self._vertices, None if step is None else step.shape)
        if step is None:
            return "", []
        statistics = f"no flips, stretch {percent_stretch(step.distortion or 1)}"
        key, note = obj.active_shape_key, modelling_note(step.shape)
        where = "" if key == shapes.basis_key(obj) else f' into the shape key "{key.name}"'
        if self._edit.is_as_seen and not where:
            note += ". This reshaped the mesh for every pose: to keep its shape, tick New Shape Key"
        return f'Dragged "{obj.name}"{where}: {statistics}{note}', []
