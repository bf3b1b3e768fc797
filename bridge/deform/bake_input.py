"""The handles' motions over a frame range: sampled on the main thread while another solves."""

import time

import numpy as np
from bpy.types import Context, Object

from ...solver.arrays import Floats
from ...solver.deform.posing.solver import Pins, PoseSolver
from ...solver.errors import InputError, UserError
from ...solver.result import require_solved
from ...solver.runtime.progress import Progress, SilentProgress
from ..objects import stored_mesh
from . import binding, followers, handles, pose, rig, shapes
from .bake import Frames


class BakeInput:
    """A bake's input. `sample` must be called until every frame is read, or `solve` waits."""

    def __init__(self, obj: Object, frames: range, contact: bool) -> None:
        self.frames = frames
        self._name, self._contact = obj.name, contact
        for handle in rig.read_rig(obj).handles:
            if not handle.mute and (error := rig.handle_error(obj, handle)):
                raise UserError(f'Cannot bake with the handle "{handle.name}", as {error}')
        if not handles.active_handles(obj):
            raise UserError(f'"{obj.name}" has no handle to bake: add one, or unmute one')
        with stored_mesh(obj) as mesh:
            self.bound = binding.read_bound(obj, mesh)
            self._regions = handles.read_regions(obj, mesh)
            self._faces = shapes.read_faces(mesh)
            self._stiffness = pose.read_stiffness(obj, mesh)
            self._origin = handles.read_origin(obj, mesh, self.bound)
        self.followers = followers.read(obj, self.bound)
        self._motions: list[dict[str, Floats]] = []

    def sample(self, context: Context, obj: Object, seconds: float | None) -> None:
        """Read more frames, for about `seconds` or else to the end, then restore the frame."""
        if len(self._motions) == len(self.frames):
            return
        scene, started = context.scene, time.perf_counter()
        current, subframe = scene.frame_current, scene.frame_subframe
        try:
            for frame in self.frames[len(self._motions) :]:
                scene.frame_set(frame)
                motions = handles.read_motions(obj, context.evaluated_depsgraph_get())
                if not motions.keys() <= self._regions.keys():
                    raise UserError("A handle was added during the bake: bake once more")
                self._motions.append(motions)
                if seconds is not None and time.perf_counter() - started > seconds:
                    break
        finally:
            scene.frame_set(current, subframe=subframe)

    def solve(self, progress: Progress) -> tuple[Frames, list[followers.Carried]]:
        """Each frame of the mesh and its followers, warm-started from the one before."""
        given = self.bound, self._faces, self._stiffness, *self._origin
        solver = PoseSolver(*given, followers=self.followers, contact=self._contact)
        carried = []
        solved, previous = [], None
        progress.begin("Baking")
        frame_progress = SilentProgress(progress)
        for index, frame in enumerate(self.frames):
            progress.stage = f"Frame {frame} of {self.frames[0]} to {self.frames[-1]}"
            while index >= len(self._motions):
                progress.check()
                time.sleep(0.005)
            pins = Pins.of_regions(self._regions, self._motions[index], self.bound.rest)
            if previous is None or not all(map(np.array_equal, pins, previous)):
                refusal = f'Cannot bake frame {frame} of "{self._name}"'
                try:
                    shape = solver.pose(pins, frame_progress)
                except InputError as error:
                    raise UserError(f"{refusal}: {error}") from error
                if shape.flipped:
                    raise UserError(
                        f'Cannot bake "{self._name}": at frame {frame} its handles force '
                        f"{shape.flipped:,} elements to flip. Move a handle back"
                    )
                require_solved(shape.status, refusal)
                positions, previous = shape.positions.astype(np.float32), pins
            solved.append(positions)
            carried.append({uid: each.astype(np.float32) for uid, each in shape.carried.items()})
            progress.report((index + 1) / len(self.frames), distortion=shape.distortion)
        return solved, carried
