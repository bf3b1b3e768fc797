"""The background solve of one mesh that follows its handles."""

from functools import partial

import numpy as np
from bpy.types import Depsgraph, Object

from ...bridge.deform import binding, followers, handles, live, pose, record, rig, shapes
from ...solver.arrays import Floats
from ...solver.deform.posing.solver import Pins, PoseSolver
from ...solver.errors import InputError
from ..interactive import InteractiveSolver
from . import time_slice

INFEASIBLE_MESSAGE = "No flip-free shape reaches the handles: move one back"


class LiveHandleSolver:
    """Keeps a warm-started solver between updates. It references no Blender data."""

    def __init__(self) -> None:
        self.error = ""
        self.is_solving = False
        # The binding's token and `live.fingerprint` of the solve that is running or has failed.
        self._attempt: tuple[str | None, str] | None = None
        self._pose_solver: PoseSolver | None = None
        self._interactive: InteractiveSolver | None = None

    def update(self, obj: Object, depsgraph: Depsgraph, wait: bool) -> None:
        """Start a solve if the handles have moved. With `wait`, finish it and write at once."""
        if not live.can_write(obj):
            self.stop()
            return
        try:
            record.refuse_newer(obj)
            motions = handles.read_motions(obj, depsgraph)
            fingerprint = live.fingerprint(obj, motions)
            if fingerprint == live.solved_for(obj):
                self.error = ""
            elif (attempt := (record.token(obj.data), fingerprint)) != self._attempt:
                self._attempt, self.error = attempt, ""
                self._aim(obj, motions, wait)
        except InputError as error:
            self._cancel_solve()
            self.error = str(error)
        if wait:
            self.show(obj, wait=True)

    def show(self, obj: Object, wait: bool) -> None:
        """Write the newest flip-free step, or with `wait` the last."""
        interactive, attempt = self._interactive, self._attempt
        if not self.is_solving or interactive is None or attempt is None:
            return
        is_same_binding = record.token(obj.data) == attempt[0]
        if not live.can_write(obj) or not is_same_binding or record.is_stale(obj.data):
            self.stop()
            return
        try:
            step = interactive.finish() if wait else interactive.take()
            if step is not None:
                live.write_live(obj, step.shape)
        except (InputError, MemoryError) as error:
            self.error, self.is_solving = str(error) or "Not enough memory", False
            return
        except BaseException:  # Blender prints it, and ends the timer that would try again
            self._cancel_solve()
            raise
        if interactive.converged and interactive.latest is not None:
            self.is_solving = False
            if interactive.latest.flipped:
                self.error = INFEASIBLE_MESSAGE
                pose.show_flips(obj, interactive.latest.shape)
            else:
                self._attempt = None
                live.mark_solved(obj, attempt[1])

    def stop(self) -> None:
        """Cancel the solve. The next one starts from what is stored in the mesh."""
        self._cancel_solve()
        self._attempt = None

    def _cancel_solve(self) -> None:
        if self._interactive is not None:
            self._interactive.cancel()
        self._pose_solver = self._interactive = None
        self.is_solving = False

    def _aim(self, obj: Object, motions: dict[str, Floats], wait: bool) -> None:
        bound = binding.read_bound(obj, obj.data)
        pins = Pins.of_regions(handles.read_regions(obj, obj.data), motions, bound.rest)
        if not len(pins.vertices):
            self.stop()
            live.write_live(obj, None)
            live.mark_solved(obj, live.fingerprint(obj, motions))
            return
        # A muted handle's region must return to rest, even in a loose part with no other pin.
        if live.has_lost_handle(obj, motions):
            self._cancel_solve()
            pose.clear_pose(obj)
        live.mark_unsolved(obj, motions)
        self._interactive = self._warm_solver(obj, bound)
        self._interactive.set_goal(pins, in_slices=not wait)
        self.is_solving = True

    def _warm_solver(self, obj: Object, bound: binding.BoundMesh) -> InteractiveSolver:
        """The previous solver if the binding, stiffness and basis are the same, or a new one."""
        pose_solver, interactive = self._pose_solver, self._interactive
        if pose_solver is None or pose_solver.bound is not bound:
            interactive = None
        if interactive and self.is_solving:  # weights are too slow to read on every mouse move
            return interactive
        stiffness = pose.read_stiffness(obj, obj.data)
        origin, pinned = handles.read_origin(obj, obj.data, bound)
        others = followers.read(obj, bound)
        if (
            interactive
            and pose_solver
            and others.keys() == pose_solver.followers.keys()
            and np.array_equal(np.array(stiffness), np.array(pose_solver.stiffness))
            and np.array_equal(origin.positions, pose_solver.origin.positions)
        ):
            return interactive
        self._cancel_solve()
        now = shapes.read_shape(obj.data, rig.live_key(obj) or shapes.basis_key(obj))
        faces, start = shapes.read_faces(obj.data), pose.read_start(obj, bound, now)
        self._pose_solver = PoseSolver(
            bound, faces, stiffness, origin, pinned, start, followers=others
        )
        return InteractiveSolver(partial(time_slice.advance, self._pose_solver), shows_flips=False)
