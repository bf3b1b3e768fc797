"""Map Volume: transfer the objects inside a mesh into a posed copy of it."""

from typing import TYPE_CHECKING, NamedTuple

from bpy.props import IntProperty, StringProperty
from bpy.types import Context

from ...bridge.deform import record
from ...bridge.deform.settings import RESOLUTION, TARGET
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ..stretch import percent_stretch
from .base import MeshSolve

if TYPE_CHECKING:
    from ...bridge.deform.volume_map import VolumeMapInput
    from ...solver.arrays import Floats


class MappedPoints(NamedTuple):
    mapping: "VolumeMapInput"
    points: list["Floats"]  # for each object
    distortion: float


class FLIPFREE_OT_map_volume(MeshSolve):
    """Carry the selected objects from inside the active mesh into a posed copy of it"""

    bl_idname = "flipfree.map_volume"
    bl_label = "Map Volume"
    verb = "map"
    can_accept = False

    target: StringProperty(**TARGET, options={"SKIP_SAVE"})
    resolution: IntProperty(**RESOLUTION)

    def read(self, context: Context) -> tuple["VolumeMapInput", int]:
        from ...bridge.deform.volume_map import read_volume_map

        objects = context.view_layer.objects
        uids = self.chosen("selection", lambda: [obj.session_uid for obj in objects.selected])
        selected = [record.find_again(uid) for uid in uids]
        mapping = read_volume_map(context, self.choose_object(context), selected, self.target)
        return mapping, self.resolution

    @staticmethod
    def solve(task: tuple["VolumeMapInput", int], progress: Progress) -> MappedPoints:
        from ...solver.deform.volume_map import VolumeMap
        from ...solver.result import require_solved

        (mapping, resolution), points = task, []
        if not mapping.embedded:
            return MappedPoints(mapping, [], 1.0)
        volume = VolumeMap(mapping.rest, mapping.triangles, mapping.posed, resolution, progress)
        require_solved(volume.result.status, f'Cannot map "{mapping.name}"')
        for each in mapping.embedded:
            moved, inside = volume.map_points(each.points, progress)
            if not inside.any() and not each.surrounds(mapping.rest):
                raise UserError(f'"{each.name}" is not inside "{mapping.name}": deselect it')
            points.append(moved)
        return MappedPoints(mapping, points, volume.result.energy)

    def write(self, context: Context, result: MappedPoints) -> str:
        from ...bridge.deform.volume_map import write_volume_map

        if not (embedded := result.mapping.embedded):
            return "These objects have been carried already, so nothing was changed"
        write_volume_map(context, result.mapping, result.points)
        names = f'"{embedded[0].name}"' if len(embedded) == 1 else f"{len(embedded)} objects"
        statistics = f"no flips, stretch {percent_stretch(result.distortion)}, {self.seconds:.1f} s"
        return f"Carried {names}: {statistics}"


CLASSES = [FLIPFREE_OT_map_volume]
