"""Binding a mesh, going back to its rest shape, and unbinding it."""

from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty
from bpy.types import Context, Object, OperatorProperties

from ...bridge.deform import record, rig
from ...bridge.deform.settings import RELATIVE, RESOLUTION
from ...bridge.objects import stored_mesh
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from .base import MeshEdit, MeshSolve

if TYPE_CHECKING:
    from ...bridge.deform.binding import BindInput
    from ...solver.deform.posing.bound import BoundMesh


class FLIPFREE_OT_bind(MeshSolve):
    """Remember the undeformed mesh as the rest shape, and build a proxy for all selected meshes"""

    bl_idname = "flipfree.bind"
    bl_label = "Bind"
    verb = "bind"
    can_accept = False
    takes_overrides = True

    resolution: IntProperty(**RESOLUTION)
    cage: StringProperty(
        name="Cage",
        description="A closed mesh object around this one, to fill with the proxy",
        options={"SKIP_SAVE"},
    )
    filepath: StringProperty(
        name="Tetrahedra",
        description="A MEDIT .mesh file to use as the proxy, in the object's own coordinates",
        subtype="FILE_PATH",
        options={"SKIP_SAVE", *RELATIVE},
    )
    keep_rest: BoolProperty(
        name="Keep Rest Shape",
        description="Build a new proxy for the rest shape that is already remembered",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        obj = context.object
        if properties.keep_rest:
            return "Build a new proxy with these options, for the rest shape that is remembered"
        if obj is not None and obj.type == "MESH" and record.is_bound(record.home(obj)):
            return "Forget the old rest shape, and take the mesh as it is now in its place"
        return cls.__doc__ or ""

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.prop(self, "resolution")

    def read(self, context: Context) -> "BindInput":
        from ...bridge.deform.binding import BindInput, read_bound, read_cage
        from ...bridge.deform.followers import read_rest, to_bind

        obj = self.choose_object(context)
        if self.cage and self.filepath:
            raise UserError("The proxy comes from a cage or from a file: clear one of the two")
        with stored_mesh(obj) as mesh:
            keeps = self.keep_rest and record.is_bound(record.home(obj))
            rest = read_bound(obj, mesh).rest if keeps else None
            source = BindInput(obj, mesh, rest, self.resolution)
        for uid in self.chosen(
            "others", lambda: [o.session_uid for o in to_bind(context, obj, self.cage)]
        ):
            other = record.find_again(uid)
            source.add_follower(obj, other, read_rest(other, keeps))
        self._source = source
        source.cage = read_cage(context, obj, self.cage) if self.cage else None
        source.tet_file = bpy.path.abspath(self.filepath)
        return source

    @staticmethod
    def solve(source: "BindInput", progress: Progress) -> "BoundMesh":
        return source.resolve(progress)

    def write(self, context: Context, bound: "BoundMesh") -> str:
        from ...bridge.deform import followers
        from ...bridge.deform.binding import rebind

        with record.changing(context, self.uid) as obj:
            rebind(obj, bound, self.keep_rest)
            followers.store(obj, bound, self._source.embedded)
        count = len(self._source.embedded)
        others = f" and {count} other {'mesh' if count == 1 else 'meshes'}" * bool(count)
        kind = "triangles" if bound.binding.is_planar else "tetrahedra"
        size = f"{len(bound.binding.elements):,} {kind}"
        return f'Bound "{obj.name}"{others}: {size}, {self.seconds:.2f} s'


class FLIPFREE_OT_restore_rest(MeshEdit):
    """Put the mesh, or its active shape key, back in the shape that it had when it was bound"""

    bl_idname = "flipfree.restore_rest"
    bl_label = "Restore Rest Shape"

    def change(self, obj: Object) -> None:
        from ...bridge.deform import binding, followers, pose, shapes

        bound = binding.read_bound(obj, obj.data)
        key, carried = shapes.edited_key(obj), followers.at_rest(obj, bound)
        shapes.write_shape(obj, key, bound.rest)
        followers.write(obj, key, carried)
        pose.clear_pose(obj)


class FLIPFREE_OT_unbind(MeshEdit):
    """Remove the rest shape, the proxy and the handles. Deformed vertices and bakes stay"""

    bl_idname = "flipfree.unbind"
    bl_label = "Unbind"
    takes_overrides = True

    def change(self, obj: Object) -> None:
        is_bound = record.is_bound(record.home(obj)) or record.FOLLOWER_KEY in record.home(obj)
        if not is_bound and not obj.flipfree_rig.handles:
            raise UserError(f'"{obj.name}" is not bound, so there is nothing to remove')
        rig.unbind(obj)


CLASSES = [FLIPFREE_OT_bind, FLIPFREE_OT_restore_rest, FLIPFREE_OT_unbind]
