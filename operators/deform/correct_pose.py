"""Correct Pose: driven corrective shape keys that restore the volume lost by skinning."""

from typing import TYPE_CHECKING

from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty
from bpy.types import Context

from ...bridge.deform import record
from ...bridge.deform.settings import BONE, CONTACT, DRIVER, MIRROR, RESOLUTION, SCOPE
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ..background import BackgroundOperator
from . import live

if TYPE_CHECKING:
    from ...solver.deform.correctives.task import CorrectiveKey, CorrectiveTask


class FLIPFREE_OT_correct_pose(BackgroundOperator):
    """Restore the volume of bent and twisted joints, as shape keys that the bones drive"""

    bl_idname = "flipfree.correct_pose"
    bl_label = "Correct Pose"
    can_accept = False

    scope: EnumProperty(**SCOPE)
    driver: EnumProperty(**DRIVER)
    contact: BoolProperty(**CONTACT, default=True)
    mirror: BoolProperty(**MIRROR)
    bone: StringProperty(**BONE, options={"SKIP_SAVE"})
    resolution: IntProperty(**RESOLUTION)

    def read(self, context: Context) -> "CorrectiveTask":
        from ...bridge.correctives.meshes import skinned_objects
        from ...bridge.correctives.reading import CorrectiveOptions, read_task

        uids = self.chosen("objects", lambda: [o.session_uid for o in skinned_objects(context)])
        options = CorrectiveOptions(*(getattr(self, name) for name in CorrectiveOptions._fields))
        with live.paused():
            task, self._meshes = read_task(context, list(map(record.find_again, uids)), options)
        self._bones = task.names
        return task

    @staticmethod
    def solve(task: "CorrectiveTask", progress: Progress) -> list["CorrectiveKey"]:
        from ...solver.deform.correctives.fitting import fit_keys

        return fit_keys(task, progress)

    def write(self, context: Context, keys: list["CorrectiveKey"]) -> str:
        from ...bridge.correctives.keys import write_keys

        if not keys:
            return "This pose has its keys already, so nothing was changed"
        if not any(key.offsets.any() for key in keys):
            raise UserError(
                "Any correction of this pose takes more faces through each other than skinning "
                "does, so nothing was added. Try a milder pose, or another Resolution"
            )
        written = write_keys(self._meshes, self._bones, keys)
        added = [each.names for each in written if each.names]
        count, replaced = sum(map(len, added)), sum(each.replaced for each in written)
        what = f'"{added[0][0]}"' if count == 1 else f"{count} shape keys"
        where = f" to {len(added)} meshes" * (len(added) > 1)
        where += f" in place of {replaced} for the same pose" * bool(replaced)
        return f"Added {what}{where}: no flips, {self.seconds:.1f} s"


CLASSES = [FLIPFREE_OT_correct_pose]
