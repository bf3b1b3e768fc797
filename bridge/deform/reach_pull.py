"""One pull of one pin with a reach, from the shape that the mesh is seen in when it starts."""

from typing import Any

import numpy as np
from bpy.types import Object

from ...solver.arrays import Floats, Ints
from ...solver.deform.posing.followers import FollowerMesh
from ...solver.deform.posing.solver import Pins, SolvedShape
from ...solver.deform.tweaks.goal import Goal, Tweak
from ...solver.runtime.progress import Progress
from . import pose
from .edit import ShapeEdit
from .seen import SeenMeshes
from .space import binding_length


class ReachPull:
    """It leaves the binding, so what it writes counts as modelling."""

    def __init__(self, obj: Object, edit: ShapeEdit, meshes: SeenMeshes) -> None:
        self._meshes, self._bound, self.positions = meshes, edit.bound, meshes.shape.seen
        stiffness = edit.solver.stiffness, pose.has_rigid_parts(obj)
        self._body = FollowerMesh(self.positions, edit.faces, np.eye(4), *stiffness)
        self._metre = binding_length(obj, 1.0)
        self._solver: Any = None
        self.shown: SolvedShape | None = None

    def goal(self, vertex: int, target: Floats, reach: float, others: Ints) -> Goal:
        """Take a vertex to a target, with a reach in metres, while the (k,) other pins hold."""
        held = (Tweak(Pins(each, self.positions[each]), 0.0) for each in others[:, None])
        pulled = Tweak(Pins(np.array([vertex], np.int64), np.array([target])), reach * self._metre)
        return Goal(tweaks=(*held, pulled))

    def pose(self, goal: Goal, progress: Progress, seconds: float | None = None) -> SolvedShape:
        """As `PoseSolver.pose`, on the background thread."""
        from ...solver.deform.tweaks.solver import TweakSolver

        self._solver = self._solver or TweakSolver(self._bound, self._body, self._meshes.followers)
        return self._solver.pose(goal, progress, seconds)

    def show(self, obj: Object, shape: SolvedShape | None) -> None:
        """Write a shape, or with None the one that the pull started from."""
        self.shown = shape
        if shape is None:
            carried = {uid: each.rest for uid, each in self._meshes.followers.items()}
            self._meshes.show(obj, self.positions, carried)
        else:
            self._meshes.show(obj, shape.positions, shape.carried)
