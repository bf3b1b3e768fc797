"""Deforming a bound mesh so that it follows its pinned vertices."""

from typing import TYPE_CHECKING

from bpy.props import BoolProperty, StringProperty
from bpy.types import Context

from ...bridge.deform import record
from ...bridge.deform.settings import CONTACT, NEW_KEY, PIN_GROUP
from ...bridge.objects import stored_mesh
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ..stretch import percent_stretch
from .base import MeshSolve

if TYPE_CHECKING:
    from ...bridge.deform.edit import ShapeEdit
    from ...solver.deform.posing.solver import Pins, SolvedShape


class FLIPFREE_OT_deform(MeshSolve):
    """Keep the pinned vertices where they now are, and let the rest of the mesh follow"""

    bl_idname = "flipfree.deform"
    bl_label = "Deform"
    verb = "deform"

    pin_group: StringProperty(**PIN_GROUP, default="Pins")
    new_key: BoolProperty(**NEW_KEY)
    contact: BoolProperty(**CONTACT)

    def read(self, context: Context) -> tuple["ShapeEdit", "Pins"] | None:
        from ...bridge.deform import shapes
        from ...bridge.deform.edit import ShapeEdit, read_marked
        from ...solver.deform.posing.solver import Pins

        obj, group = self.choose_object(context), self.pin_group
        with stored_mesh(obj) as mesh:
            record.require_usable(obj, mesh)
            if not self.new_key:
                shapes.edited_key(obj)
            marked = self.chosen(f"pins {group}", lambda: read_marked(obj, mesh, group))
        (pinned,) = marked.nonzero()
        self._edit = edit = ShapeEdit(obj, pinned, self.contact)
        if edit.is_solved(obj, self.new_key):
            return None
        return edit, Pins(pinned, edit.positions[pinned])

    @staticmethod
    def solve(task: tuple["ShapeEdit", "Pins"] | None, progress: Progress) -> "SolvedShape | None":
        if task is None:
            return None
        edit, pins = task
        progress.begin("Deforming")
        return edit.solver.pose(pins, progress, name=edit.name)

    def write(self, context: Context, shape: "SolvedShape | None") -> str:
        from ...bridge.deform import pose
        from ...bridge.deform.edit import modelling_note
        from ...solver.result import Status, require_solved

        if shape is None:
            return f'"{self.object_name}" follows these pins already, so nothing was changed'
        if shape.flipped:
            pose.show_flips(obj := record.find_again(self.uid), shape)
            raise UserError(
                f'Cannot deform "{obj.name}": its pins force {shape.flipped:,} elements to flip. '
                "Show Stretch marks them in red; move or clear a pin nearby"
            )
        require_solved(shape.status, f'Cannot deform "{self.object_name}"')
        with record.changing(context, self.uid) as obj:
            self._edit.check_unchanged(obj)
            if self.new_key:
                where = f' into the shape key "{self._edit.write_new_key(obj, shape)}"'
            else:
                self._edit.write(obj, shape)
                where = ""
        where += " (stopped early)" * (shape.status is Status.STOPPED)
        statistics = f"no flips, stretch {percent_stretch(shape.distortion)}, {self.seconds:.2f} s"
        return f'Deformed "{obj.name}"{where}: {statistics}{modelling_note(shape)}'


CLASSES = [FLIPFREE_OT_deform]
