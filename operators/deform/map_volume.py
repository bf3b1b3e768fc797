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
    distortion: float | None  # of the interior, if anything was in it


class FLIPFREE_OT_map_volume(MeshSolve):
    """Carry the selected objects, inside the active mesh or worn by it, to a posed copy of it"""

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
        from ...solver.deform.clothes.tools import carry_outside, with_closed_seams
        from ...solver.deform.clothes.worn import WornMesh
        from ...solver.deform.surface.tearing import TearTest
        from ...solver.deform.volume_map import VolumeMap
        from ...solver.result import require_solved

        (mapping, resolution), points, volume = task, [], None
        name, rest, triangles, posed = mapping.name, mapping.rest, mapping.triangles, mapping.posed
        if not mapping.embedded:
            return MappedPoints(mapping, [], None)
        outside = carry_outside(WornMesh(name, rest, triangles), posed, mapping.meshes, progress)
        for each, mesh, worn in zip(mapping.embedded, mapping.meshes, outside, strict=True):
            moved = each.points
            if worn is None or not worn.is_worn.all():
                if volume is None:
                    volume = VolumeMap(rest, triangles, posed, resolution, progress)
                    require_solved(volume.result.status, f'Cannot map "{name}"')
                moved, inside = volume.map_points(each.points, progress)
                if worn is None and not inside.any() and not each.surrounds(rest):
                    raise UserError(f'"{each.name}" is not inside "{name}": deselect it')
            points.append(moved if worn is None else worn.replacing(each.points, moved))
            if mesh is not None:
                points[-1] = with_closed_seams(mesh, points[-1], mapping.size, mapping.target_name)
                test = TearTest(rest, triangles, each.points[: len(mesh.points)], mesh.triangles)
                test.require_whole(posed, points[-1], each.name, mapping.target_name)
        return MappedPoints(mapping, points, None if volume is None else volume.result.energy)

    def write(self, context: Context, result: MappedPoints) -> str:
        from ...bridge.deform.volume_map import write_volume_map

        if not (embedded := result.mapping.embedded):
            return "These objects have been carried already, so nothing was changed"
        write_volume_map(context, result.mapping, result.points)
        names = f'"{embedded[0].name}"' if len(embedded) == 1 else f"{len(embedded)} objects"
        verdict = "fitted as clothes"
        if result.distortion is not None:
            verdict = f"no flips, stretch {percent_stretch(result.distortion)}"
        return f"Carried {names}: {verdict}, {self.seconds:.1f} s"


CLASSES = [FLIPFREE_OT_map_volume]
