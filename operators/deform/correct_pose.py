"""Correct Pose: driven corrective shape keys that restore the volume lost by skinning."""

from typing import TYPE_CHECKING

from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty
from bpy.types import Context

from ...bridge.deform import record
from ...bridge.deform.settings import BONE, CONTACT, DRIVER, MIRROR, RESOLUTION, SCOPE
from ...solver.runtime.progress import Progress
from ..background import BackgroundOperator
from ..uv import notices
from . import live

if TYPE_CHECKING:
    from ...solver.deform.correctives.task import Correction, CorrectiveTask

MAX_NAMES = 6  # in one report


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

        notices.begin(self)
        uids = self._uids = self.chosen(
            "objects", lambda: [o.session_uid for o in skinned_objects(context)]
        )
        options = CorrectiveOptions(*(getattr(self, name) for name in CorrectiveOptions._fields))
        with live.paused():
            task, self._meshes = read_task(context, list(map(record.find_again, uids)), options)
        self._bones = task.names
        return task

    @staticmethod
    def solve(task: "CorrectiveTask", progress: Progress) -> "Correction":
        from ...solver.deform.correctives.pipeline import correct

        return correct(task, progress)

    def write(self, context: Context, correction: "Correction") -> str:
        from ...bridge.correctives.keys import write_keys

        written = write_keys(self._meshes, self._bones, correction)
        objects = list(map(record.find_again, self._uids))
        for why in dict.fromkeys(correction.left_alone.values()):
            bones = [self._bones[bone] for bone, own in correction.left_alone.items() if own == why]
            notices.warn(self, f"Left {_listed(bones)} alone: {why}", objects)
        if edited := list(dict.fromkeys(name for mesh in self._meshes for name in mesh.edited)):
            remedy = "To solve a key again, delete it"
            kept = f"Kept {_listed(edited)}, which you may have edited"
            notices.warn(self, f"{kept}. {remedy}", objects)
        added = [each.names for each in written if each.names]
        count, replaced = sum(map(len, added)), sum(each.replaced for each in written)
        if not count:
            if correction.left_alone:
                return "No key was added" + f", and {replaced} for this pose removed" * bool(
                    replaced
                )
            return "No joint turns far from rest and from its keys, so nothing was changed"
        what = f'"{added[0][0]}"' if count == 1 else f"{count} shape keys"
        where = f" to {len(added)} meshes" * (len(added) > 1)
        where += f", replacing {replaced} made earlier for this pose," * bool(replaced)
        return f"Added {what}{where} in {self.seconds:.1f} s"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - MAX_NAMES} more" * (len(names) > MAX_NAMES)
    return ", ".join(f'"{name}"' for name in names[:MAX_NAMES]) + more


CLASSES = [FLIPFREE_OT_correct_pose]
