"""Baking the handles' animation, so that it plays without the add-on."""

from typing import TYPE_CHECKING

from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, Operator

from ...bridge.deform import record
from ...bridge.deform.settings import CONTACT, FILEPATH, RELATIVE, STORAGE
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from ..background import report_error
from ..status import is_mid_edit
from . import live
from .base import MeshEdit, MeshSolve

if TYPE_CHECKING:
    from ...bridge.deform.bake import Frames
    from ...bridge.deform.bake_input import BakeInput
    from ...bridge.deform.followers import Carried

# Only the main thread can change the frame. It samples frames for this long per timer tick.
SAMPLING_SECONDS = 0.05


class _MeshOrHandlePoll(Operator):
    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select the mesh to bake, or one of its handles")
        return record.deformed_object(context) is not None


class FLIPFREE_OT_bake(_MeshOrHandlePoll, MeshSolve):
    """Solve every frame, and store the result so that it plays and renders without the add-on"""

    bl_idname = "flipfree.bake"
    bl_label = "Bake"
    bl_options = {"UNDO"}
    verb = "bake"
    can_accept = False
    takes_overrides = True

    frame_start: IntProperty(
        name="Start", description="First frame; the scene's, if not given", options={"SKIP_SAVE"}
    )
    frame_end: IntProperty(
        name="End", description="Last frame; the scene's, if not given", options={"SKIP_SAVE"}
    )
    storage: EnumProperty(**STORAGE)
    filepath: StringProperty(**FILEPATH, options={"SKIP_SAVE", *RELATIVE})
    contact: BoolProperty(**CONTACT)

    def read(self, context: Context) -> "BakeInput":
        from ...bridge.deform import bake, shapes
        from ...bridge.deform.bake_input import BakeInput

        obj = self.choose_object(context)
        first, last = (
            getattr(self if self.properties.is_property_set(name) else context.scene, name)
            for name in ("frame_start", "frame_end")
        )
        if last < first:
            raise UserError(f"The bake would end at frame {last}, before its start at {first}")
        self._input = BakeInput(obj, range(first, last + 1), self.contact)
        if self.storage == "MESH_CACHE":
            self._path = bake.cache_path(obj, self.filepath)
        else:
            shapes.require_relative_keys(obj)
        self._sample(context, SAMPLING_SECONDS if self._is_modal else None)
        return self._input

    @staticmethod
    def solve(source: "BakeInput", progress: Progress) -> tuple["Frames", list["Carried"]]:
        return source.solve(progress)

    def write(self, context: Context, result: tuple["Frames", list["Carried"]]) -> str:
        from ...bridge.deform import bake, binding

        first, (frames, carried) = self._input.frames[0], result
        with live.paused(), record.changing(context, self.uid) as obj:
            if binding.read_bound(obj, obj.data).token != self._input.bound.token:
                raise UserError(f'"{obj.name}" was bound again during the bake: bake once more')
            path = self._path if self.storage == "MESH_CACHE" else None
            bake.write_bake(obj, first, frames, carried, path)
        baked = counted(len(frames), "frame")
        return f'Baked {baked} of "{obj.name}": no flips, {self.seconds:.1f} s'

    def execute(self, context: Context) -> set[str]:
        self._is_modal = False
        return super().execute(context)

    def invoke(self, context: Context, event: Event) -> set[str]:
        self._is_modal = True
        return super().invoke(context, event)

    def modal(self, context: Context, event: Event) -> set[str]:
        if event.type == "TIMER" and not self._job.done and not is_mid_edit(context):
            try:
                self._sample(context, SAMPLING_SECONDS)
            except UserError as error:
                self.cancel(context)
                return report_error(self, str(error))
        return super().modal(context, event)

    def _sample(self, context: Context, seconds: float | None) -> None:
        with live.paused():
            self._input.sample(context, record.find_again(self.uid), seconds)


class FLIPFREE_OT_clear_bake(_MeshOrHandlePoll, MeshEdit):
    """Remove the baked shape keys or modifier, and go back to Live. A cache file stays on disk"""

    bl_idname = "flipfree.clear_bake"
    bl_label = "Clear Bake"
    takes_overrides = True

    def change(self, obj: Object) -> None:
        from ...bridge.deform import bake

        bake.return_to_live(obj)


CLASSES = [FLIPFREE_OT_bake, FLIPFREE_OT_clear_bake]
