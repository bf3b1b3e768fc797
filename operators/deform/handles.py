"""Adding and removing handles."""

from typing import TYPE_CHECKING

from bpy.props import IntProperty, StringProperty
from bpy.types import Context, Object

from ...bridge.deform import record, rig
from ...bridge.objects import stored_mesh
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from . import live
from .base import MeshEdit, MeshSolve

if TYPE_CHECKING:
    from ...bridge.deform.binding import BindInput
    from ...solver.deform.posing.bound import BoundMesh


class FLIPFREE_OT_add_handle(MeshSolve):
    """Turn the selected vertices into a pin that a new Empty, or a bone, moves and rotates"""

    bl_idname = "flipfree.add_handle"
    bl_label = "Add Handle"
    verb = "add a handle to"
    can_accept = False

    armature: StringProperty(
        name="Armature",
        description="The object that the bone is in. If empty, it is looked for",
        options={"SKIP_SAVE"},
    )
    bone: StringProperty(
        name="Bone",
        description="The bone that drives the handle. If empty, a new Empty does",
        options={"SKIP_SAVE"},
    )

    def read(self, context: Context) -> "BoundMesh | BindInput":
        from ...bridge.deform import binding, edit, handles, shapes

        obj = self.choose_object(context)
        rig.read_rig(obj)
        shapes.require_relative_keys(obj)
        if self.armature and not self.bone:
            raise UserError(f'Choose which bone of "{self.armature}" drives the handle')
        if self.bone:
            handles.find_bone(obj, self.armature, self.bone)
        with stored_mesh(obj) as mesh:
            self._region = edit.read_marked(obj, mesh, "")
            return binding.read_bound_or_input(obj, mesh)

    @staticmethod
    def solve(source: "BoundMesh | BindInput", progress: Progress) -> "BoundMesh":
        return source.resolve(progress)

    def write(self, context: Context, bound: "BoundMesh") -> str:
        from ...bridge.deform import binding, handles

        with live.paused(), record.changing(context, self.uid) as obj:
            armature = handles.find_bone(obj, self.armature, self.bone) if self.bone else None
            binding.write_bound(obj, bound)
            if (same := handles.same_handle(obj, self._region, armature, self.bone)) is not None:
                return f'These vertices have the handle "{same.name}" already'
            name = handles.add_handle(obj, bound, self._region, armature, self.bone).name
        line = f'Added the handle "{name}" on {self._region.sum():,} vertices'
        if handles.is_mirrored(obj):
            line += ". It moves both sides: to pose one, apply the Mirror modifier"
        return line


class FLIPFREE_OT_remove_handle(MeshEdit):
    """Remove the handle, and the Empty that was made for it"""

    bl_idname = "flipfree.remove_handle"
    bl_label = "Remove Handle"

    index: IntProperty(
        name="Handle",
        description="Its place in the list; -1 is the active one",
        default=-1,
        min=-1,
        options={"SKIP_SAVE"},
    )

    def change(self, obj: Object) -> None:
        settings = rig.read_rig(obj)
        index = settings.active_handle if self.index < 0 else self.index
        if index >= len(settings.handles):
            raise UserError(f'"{obj.name}" has no such handle: pick one in the list')
        rig.remove_handle(obj, index)


CLASSES = [FLIPFREE_OT_add_handle, FLIPFREE_OT_remove_handle]
