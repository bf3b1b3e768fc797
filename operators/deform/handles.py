"""Adding and removing handles."""

from typing import TYPE_CHECKING

from bpy.props import BoolProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context, Object

from ...bridge.deform import record, rig
from ...bridge.deform.settings import REACH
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
    takes_overrides = True

    armature: StringProperty(
        name="Handle Rig",
        description="The object that the bone is in. If empty, it is looked for",
        options={"SKIP_SAVE"},
    )
    bone: StringProperty(
        name="Bone",
        description="The bone that drives the handle. If empty, a new Empty does",
        options={"SKIP_SAVE"},
    )
    reach: FloatProperty(**REACH, options={"SKIP_SAVE"})
    at_cursor: BoolProperty(
        name="At 3D Cursor",
        description="Take the vertex nearest to the 3D cursor, in place of the selected ones",
        options={"SKIP_SAVE"},
    )

    def read(self, context: Context) -> "BoundMesh | BindInput":
        from ...bridge.attributes import read_flags
        from ...bridge.deform import binding, edit, handles, shapes

        obj = self.choose_object(context)
        rig.read_rig(obj)
        shapes.require_relative_keys(obj)
        if self.armature and not self.bone:
            raise UserError(f'Choose which bone of "{self.armature}" drives the handle')
        for follower in rig.followers(obj) if record.is_linked(obj) else ():
            record.require_tweakable(follower)
        if self.bone:
            handles.find_bone(obj, self.armature, self.bone)
        with stored_mesh(obj) as mesh:
            if self.at_cursor:
                with live.paused():
                    self._region = handles.read_at_cursor(context, obj, mesh)
            elif record.is_linked(obj) and not read_flags(mesh, ".select_vert", 1).any():
                raise UserError(
                    f'No vertex of the linked "{obj.name}" can be selected: put the 3D cursor on '
                    "it, and click At 3D Cursor"
                )
            else:
                self._region = edit.read_marked(obj, mesh, "")
            return binding.read_bound_or_input(obj, mesh)

    @staticmethod
    def solve(source: "BoundMesh | BindInput", progress: Progress) -> "BoundMesh":
        return source.resolve(progress)

    def write(self, context: Context, bound: "BoundMesh") -> str:
        from ...bridge.deform import binding, followers, handles
        from ...bridge.deform.live import read_live

        with live.paused(), record.changing(context, self.uid) as obj:
            armature = handles.find_bone(obj, self.armature, self.bone) if self.bone else None
            binding.write_bound(obj, bound)
            if (same := handles.same_handle(obj, self._region, armature, self.bone)) is not None:
                return f'These vertices have the handle "{same.name}" already'
            followers.provide_stand_ins(obj)
            driver = armature, self.bone, self.reach
            name = handles.add_handle(obj, bound, self._region, read_live(obj), *driver).name
        count = self._region.sum()
        line = f'Added the handle "{name}" on {count:,} {"vertex" if count == 1 else "vertices"}'
        if handles.is_mirrored(obj):
            line += ". It moves both sides: to pose one, apply the Mirror modifier"
        return line


class FLIPFREE_OT_remove_handle(MeshEdit):
    """Remove the handle, and the Empty that was made for it"""

    bl_idname = "flipfree.remove_handle"
    bl_label = "Remove Handle"
    takes_overrides = True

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
