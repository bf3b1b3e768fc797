"""The pins of a drag on a bound mesh."""

from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Object, Region
from mathutils import Matrix

from ...bridge.deform import record, screen, shapes
from ...bridge.deform.drag import DragEdit
from ...bridge.deform.edit import modelling_note
from ...bridge.deform.reach_pull import ReachPull
from ...bridge.deform.rig import REACH_FRACTION
from ...solver.arrays import Floats
from ...solver.deform.posing.solver import Pins, SolvedShape
from ...solver.deform.posing.space import transform
from ..dragging.session import pick_radius
from ..dragging.targets import DragTargets, Pixel
from ..interactive import SolverStep, TimeBudget
from ..stretch import percent_stretch
from . import live, time_slice

# A mesh is flat if its least variance is under this fraction of its greatest.
FLAT_VARIANCE = 1e-6
# The wheel keeps the reach between these fractions of the mesh's longest side.
MIN_REACH, MAX_REACH = 1e-3, 4.0


class _Task(NamedTuple):
    """A goal, and what solves for it: the whole mesh's solver, a `ReachPull`, or nothing."""

    solver: Any = None
    goal: Any = None


class _Grab(NamedTuple):
    """A pin as it was when it was grabbed."""

    vertex: int
    start: Floats  # (3,)
    is_new: bool
    whole: SolvedShape | None  # the last shape of the whole mesh until then


class SurfacePins(DragTargets):
    """Drag targets in the 3D Viewport. The pins of a planar mesh stay in its plane."""

    editor = "VIEW_3D"
    shows_flips = False
    reach: float

    def __init__(self, context: Context, obj: Object, reach: float = 0.0) -> None:
        with live.paused():
            self._edit = edit = DragEdit(context, obj)
        self._positions = edit.positions
        self._vertices = edit.pins
        self._targets = edit.positions[self._vertices]
        self.reach = self._first_reach = reach
        self._size = float(np.ptp(edit.positions, axis=0).max()) * max(
            map(abs, obj.matrix_world.to_scale())
        )
        self._task, self._is_pulling = _Task(), False
        self._grab: _Grab | None = None
        self._whole: SolvedShape | None = None  # the last shape that was shown with no reach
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
        self._grab = None
        self._vertices = np.delete(self._vertices, pin)
        self._targets = np.delete(self._targets, pin, axis=0)

    def move(self, region: Region, pin: int, pixel: Pixel) -> None:
        point = screen.unproject(region, self._edit.world, self._targets[pin], pixel, self._normal)
        space = self._edit.bound.space
        self._targets[pin] = space.project_to_planes(self._vertices[[pin]], point[None])

    def grab(self, pin: int, is_new: bool) -> None:
        self._grab = _Grab(int(self._vertices[pin]), self._targets[pin].copy(), is_new, self._whole)
        self._is_pulling = False

    def let_go(self) -> None:
        """A pull with a reach needs no pin to keep its shape, so it leaves no new one."""
        if self._is_pulling and self._grab is not None and self._grab.is_new:
            self.remove(self._grabbed_pin(self._grab))
        self._grab = None

    def scale_reach(self, factor: float) -> None:
        """With no reach so far, it starts from the default one."""
        reach = factor * self.reach or REACH_FRACTION * self._size
        self.reach = min(max(reach, MIN_REACH * self._size), MAX_REACH * self._size)

    def reach_pixels(self, region: Region) -> tuple[Floats, float] | None:
        if self._grab is None or not self.reach:
            return None
        centre = transform(np.array(self._edit.world, float), self._grab.start)
        side = np.array(region.data.view_rotation.to_matrix(), float)[:, 0] * self.reach
        middle, rim = screen.project(region, Matrix(), np.array([centre, centre + side]))[:, :2]
        return middle, float(np.linalg.norm(rim - middle))

    def goal(self) -> _Task:
        grab = self._grab
        if not self.reach:
            self._task = _Task(self._edit.solver, Pins(self._vertices.copy(), self._targets.copy()))
        elif grab is not None:
            pull, pin = self._pull(grab), self._grabbed_pin(grab)
            others = np.delete(self._vertices, pin)
            self._task = _Task(pull, pull.goal(grab.vertex, self._targets[pin], self.reach, others))
        return self._task

    def advance(self, goal: _Task, progress: TimeBudget) -> SolverStep:
        if goal.solver is None:
            return SolverStep((None, None), 0, True)
        step = time_slice.advance(goal.solver, goal.goal, progress)
        return step._replace(shape=(goal.solver, step.shape))

    def show(self, context: Context, shape: tuple[Any, SolvedShape]) -> None:
        (solver, solved), edit = shape, self._edit
        obj = record.find_again(edit.uid)
        if edit.pull is not None and solver is edit.pull:
            edit.pull.show(obj, solved)
        elif edit.pull is None and solver is edit.solver:
            edit.show(obj, solved)
            self._whole = solved
        else:  # a late step of an earlier pull
            return
        self._positions = solved.positions

    def restore(self, context: Context) -> None:
        self._edit.restore()

    def commit(self, context: Context, step: SolverStep | None) -> tuple[str, list[str]]:
        self.let_go()
        obj, pull = self._edit.commit(self._vertices, self._whole), self._edit.pull
        if self.reach != self._first_reach:
            obj.flipfree_rig.reach = self.reach
        if (shape := (pull and pull.shown) or self._whole) is None:
            return "", []
        statistics = f"no flips, stretch {percent_stretch(shape.distortion)}"
        key, note = obj.active_shape_key, modelling_note(self._whole or shape)
        where = "" if key == shapes.basis_key(obj) else f' into the shape key "{key.name}"'
        warning = "This reshaped the mesh for every pose. To avoid it, undo and tick New Shape Key"
        warnings = [warning] if self._edit.is_as_seen and not where else []
        return f'Dragged "{obj.name}"{where}: {statistics}{note}', warnings

    def _grabbed_pin(self, grab: _Grab) -> int:
        return int(np.flatnonzero(self._vertices == grab.vertex)[0])

    def _pull(self, grab: _Grab) -> ReachPull:
        """The grabbed pin's pull. What it has done to the whole mesh so far is taken back."""
        edit = self._edit
        if self._is_pulling and edit.pull is not None:
            return edit.pull
        obj, self._is_pulling = record.find_again(edit.uid), True
        if self._whole is not grab.whole:
            self._whole = grab.whole
            edit.go_back(obj, grab.whole)
        pull = edit.begin_pull(bpy.context, obj)
        self._positions = pull.positions
        return pull
