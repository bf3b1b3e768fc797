"""The handles' motions over a frame range: sampled on the main thread while another solves."""

import time
from contextlib import ExitStack

import numpy as np
from bpy.types import Context, Object

from ...solver.deform.tweaks.goal import Skinning
from ...solver.errors import InputError, UserError
from ...solver.result import require_solved
from ...solver.runtime.progress import Progress, SilentProgress
from ..objects import stored_mesh
from . import binding, followers, goals, handles, record, rig, skinning
from .bake import Frames
from .seen import override


class BakeInput:
    """A bake's input. `sample` must be called until every frame is read, or `solve` waits."""

    def __init__(self, obj: Object, frames: range, contact: bool) -> None:
        self.frames = frames
        self._name, self._contact = obj.name, contact
        for handle in rig.read_rig(obj).handles:
            is_wanted = not handle.mute and not rig.is_baked_in_library(obj, handle)
            if is_wanted and (error := rig.handle_error(obj, handle)):
                raise UserError(f'Cannot bake with the handle "{handle.name}", as {error}')
        if not (active := handles.active_handles(obj)):
            raise UserError(f'"{obj.name}" has no handle to bake: add one, or unmute one')
        with stored_mesh(obj) as mesh:
            self.bound = binding.read_bound(obj, mesh)
            self._regions = handles.read_regions(obj, mesh)
            self._meshes = goals.HandleMeshes(obj, mesh, self.bound)
            presses = any(each.obstacle is not None for each in active)
            self._weights = skinning.read_members(obj, mesh) if presses else None
        if contact and all(each.reach for each in active):
            raise UserError(
                "Contact acts on handles with no reach. Turn it off, and have a handle press "
                "against its own mesh"
            )
        self._moments: list[tuple[goals.HandleStates, Skinning | None]] = []

    def sample(self, context: Context, obj: Object, seconds: float | None) -> None:
        """Read more frames, for about `seconds` or else to the end, then restore the frame."""
        if len(self._moments) == len(self.frames):
            return
        scene, started = context.scene, time.perf_counter()
        current, subframe = scene.frame_current, scene.frame_subframe
        with ExitStack() as undo:
            undo.callback(scene.frame_set, current, subframe=subframe)
            if self._weights is not None:
                _hide_handles(undo, obj)
            for frame in self.frames[len(self._moments) :]:
                scene.frame_set(frame)
                depsgraph = context.evaluated_depsgraph_get()
                states, posed = goals.read_states(obj, depsgraph), None
                is_known = {*states.motions, *states.tweaks} <= self._regions.keys()
                if not is_known or (states.presses and self._weights is None):
                    raise UserError("A handle was added or changed during the bake: bake once more")
                if states.presses:
                    posed = goals.read_skinning(obj, depsgraph, self._weights, None)
                self._moments.append((states, posed))
                if seconds is not None and time.perf_counter() - started > seconds:
                    break

    def solve(self, progress: Progress) -> tuple[Frames, list[followers.Carried]]:
        """Each frame of the mesh and its followers, warm-started from the one before."""
        solver, shapes = (
            self._meshes.solver(contact=self._contact),
            (self.bound.rest, self._meshes.basis),
        )
        carried = []
        solved, previous = [], None
        progress.begin("Baking")
        frame_progress = SilentProgress(progress)
        for index, frame in enumerate(self.frames):
            progress.stage = f"Frame {frame} of {self.frames[0]} to {self.frames[-1]}"
            while index >= len(self._moments):
                progress.check()
                time.sleep(0.005)
            states, posed = self._moments[index]
            inputs = [each.tobytes() for each in states.motions.values()], states.tweak_bytes()
            if posed is not None or inputs != previous:
                refusal = f'Cannot bake frame {frame} of "{self._name}"'
                try:
                    goal = states.goal(self._regions, *shapes, posed)
                    shape = solver.pose(goal, frame_progress, name=self._name)
                except InputError as error:
                    raise UserError(f"{refusal}: {error}") from error
                if shape.flipped:
                    raise UserError(
                        f'Cannot bake "{self._name}": at frame {frame} its handles force '
                        f"{shape.flipped:,} elements to flip. Move a handle back"
                    )
                require_solved(shape.status, refusal)
                positions, previous = shape.positions.astype(np.float32), inputs
            solved.append(positions)
            carried.append({uid: each.astype(np.float32) for uid, each in shape.carried.items()})
            progress.report((index + 1) / len(self.frames), distortion=shape.distortion)
        return solved, carried


def _hide_handles(undo: ExitStack, obj: Object) -> None:
    """Show the mesh and its followers with no live key and no bake, until the stack is closed."""
    for each in (obj, *rig.followers(obj)):
        if not record.is_linked(record.holder(each)):
            for key in filter(None, (rig.live_key(each), *rig.baked_keys(each))):
                override(undo, key, "mute", True)
            if (modifier := rig.baked_modifier(each)) is not None:
                override(undo, modifier, "show_viewport", False)
