"""The background solve of one mesh that follows its handles."""

from functools import partial
from typing import Any

from bpy.types import Depsgraph, Object

from ...bridge.deform import binding, followers, handles, live, pose, record, skinning
from ...bridge.deform.goals import HandleMeshes, HandleStates, read_skinning, read_states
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
        self._meshes: HandleMeshes | None = None
        self._weights: tuple[str, Any] | None = None  # the skin weights, as read in this mode
        self._interactive: InteractiveSolver | None = None

    def update(self, obj: Object, depsgraph: Depsgraph, wait: bool) -> None:
        """Start a solve if the handles have moved. With `wait`, finish it and write at once."""
        if not live.can_write(obj):
            self.stop()
            return
        try:
            record.refuse_newer(obj)
            states = read_states(obj, depsgraph)
            fingerprint = live.fingerprint(obj, states, depsgraph)
            if fingerprint == live.solved_for(obj):
                self.error = ""
            elif (attempt := (record.token(record.home(obj)), fingerprint)) != self._attempt:
                self._attempt, self.error = attempt, ""
                self._aim(obj, states, depsgraph, wait)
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
        is_same_binding = record.token(record.home(obj)) == attempt[0]
        if not live.can_write(obj) or not is_same_binding or record.is_stale(obj):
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
        self._meshes = self._weights = self._interactive = None
        self.is_solving = False

    def _aim(self, obj: Object, states: HandleStates, depsgraph: Depsgraph, wait: bool) -> None:
        bound, motions = binding.read_bound(obj, obj.data), states.motions
        if record.is_linked(obj):
            if record.holder(obj) == obj and (states.is_idle or depsgraph.mode == "RENDER"):
                return  # a character that is only linked is left as it is
            followers.read(obj, bound)
            followers.provide_stand_ins(obj)
        regions = handles.read_regions(obj, obj.data)
        if not any(regions[name].any() for name in (*motions, *states.tweaks)):
            self.stop()
            live.write_live(obj, None)
            live.mark_solved(obj, live.fingerprint(obj, states, depsgraph))
            return
        # A muted handle's region must return to rest, even in a loose part with no other pin.
        if live.has_lost_handle(obj, motions):
            self._cancel_solve()
            pose.clear_pose(obj)
        live.mark_unsolved(obj, motions)
        self._interactive, meshes = self._warm_solver(obj, bound)
        posed = None
        if states.presses:
            if self._weights is None or self._weights[0] != obj.mode:
                self._weights = obj.mode, skinning.read_members(obj, obj.data)
            shown = live.read_live(obj) - meshes.basis
            posed = read_skinning(obj, depsgraph, self._weights[1], shown)
        goal = states.goal(regions, bound.rest, meshes.basis, posed)
        self._interactive.set_goal(goal, in_slices=not wait)
        self.is_solving = True

    def _warm_solver(
        self, obj: Object, bound: binding.BoundMesh
    ) -> tuple[InteractiveSolver, HandleMeshes]:
        """The previous solver if the binding, stiffness and basis are the same, or a new one."""
        last, interactive = self._meshes, self._interactive
        # Weights are too slow to read on every mouse move.
        if interactive and last and last.bound is bound and self.is_solving:
            return interactive, last
        meshes = HandleMeshes(obj, obj.data, bound)
        if interactive and last and meshes.is_same(last):
            return interactive, last
        self._cancel_solve()
        self._meshes, solver = (
            meshes,
            meshes.solver(pose.read_start(obj, bound, live.read_live(obj))),
        )
        return InteractiveSolver(partial(time_slice.advance, solver), shows_flips=False), meshes
