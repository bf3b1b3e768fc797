"""Bake Textures and Make Low-Poly."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bpy.types import Context, Object

from ... import solver
from ...bridge.objects import find_object, object_mode, request_full_undo_step, require_editable
from ...bridge.uv.options import with_options
from ...solver.errors import UserError, quoted_names
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from ...solver.uv.settings import AUTO_UNWRAP, UVSettings, margin_for_resampling
from ...solver.uv.textures.problems import first_few
from ..redo import is_redo
from . import notices
from .base import UVOperator

if TYPE_CHECKING:
    from ...bridge.baking.material import BakedImage
    from ...bridge.uv.read import SurfaceData
    from ...solver.arrays import Indices
    from ...solver.uv.textures.baking.bake import Baked
    from ...solver.uv.textures.baking.inputs import BakeSource, BakeTarget


class BakeTask(NamedTuple):
    """What `solve` is given."""

    sources: "list[BakeSource]"
    target: "BakeTarget"
    size: int
    occlusion: bool
    is_own: bool = False


class EncodedBake(NamedTuple):
    """The images as files, which are deleted once nothing refers to this."""

    target: "BakeTarget"
    baked: "Baked"  # without its images
    images: "dict[str, BakedImage]"
    folder: "tempfile.TemporaryDirectory[str]"


def _baked(task: BakeTask, progress: Progress) -> EncodedBake:
    from ...bridge.baking.material import BakedImage
    from ...solver.uv.textures.baking.bake import bake
    from ...solver.uv.textures.files import write_tiles

    choices = {"is_own": task.is_own, "occlusion": task.occlusion}
    baked = bake(task.sources, [task.target], task.size, progress, **choices)
    folder, images = tempfile.TemporaryDirectory(prefix="flipfree-"), {}
    for index, (role, texture) in enumerate(baked.images.items()):
        progress.begin("Encoding")
        files = write_tiles(texture, Path(folder.name, f"image{index}"))
        images[role] = BakedImage(files, texture.is_tiled, texture.srgb)
    return EncodedBake(task.target, baked._replace(images={}), images, folder)


class BakingOperator(UVOperator):
    """A tool whose result is a baked material."""

    redo_options = "triangle_count texture_size ambient_occlusion directx_normals"
    can_accept = False

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Switch to Object Mode")
        return bool(context.mode == "OBJECT")

    def meshes(self, context: Context) -> list[Object]:
        """The selected meshes, with the active one first."""

        def choose() -> list[int]:
            selected = [obj for obj in context.selected_objects if obj.type == "MESH"]
            if not selected:
                raise UserError("No mesh is selected. Select one or more mesh objects")
            selected.sort(key=lambda obj: obj != context.view_layer.objects.active)
            return [obj.session_uid for obj in selected]

        notices.begin(self)
        found = [find_object(each) for each in self.chosen("meshes", choose)]
        if None in found:
            raise UserError("One of the meshes has been deleted. Run the tool again")
        return list(filter(None, found))

    def sources(self, context: Context, objects: list[Object], is_own: bool) -> "list[BakeSource]":
        """Read these objects, and remember what is left out."""
        from ...bridge.baking.read import evaluated, read_sources

        shown = [evaluated(context, obj) for obj in objects]
        sources, self._skipped = read_sources(
            shown, self.texture_size, is_own=is_own, directx_normals=self.directx_normals
        )
        return sources

    def dress(self, obj: Object, reading: "SurfaceData", result: EncodedBake, *figures: str) -> str:
        """Give the object its material. Returns the line for `write`, as `with_warnings` does."""
        from ...bridge.baking.material import assign, new_material
        from ...bridge.baking.read import faces_of

        self.reading = reading
        uv_map = reading.sources[0].uv_map or ""
        with result.folder:
            material, loose = new_material(obj.name, uv_map, result.images, result.baked.constants)
        assign(obj, material)
        request_full_undo_step()
        warnings = result.baked.warnings()
        if self._skipped:
            warnings.append(f"Left out of the bake: {first_few(self._skipped)}")
        if loose:
            warnings.append(f"Baked, but not connected: {quoted_names(loose)}")
        parts = [*figures, f"{counted(len(result.images), 'image')} of {self.texture_size} px"]
        line = f"{self.bl_label}: {', '.join(parts)}, {self.seconds:.2f} s"
        if not result.baked.missed:
            return self.with_warnings(f"{line}. Every texel found the source", warnings)
        message = result.baked.missed_text()
        faces = faces_of(reading, result.target, result.baked.missed_triangles)
        notices.remember(self, notices.Notice(f'"{obj.name}": {message}', reading.sources, faces))
        if result.baked.has_missed_much:
            warnings.insert(0, f'"{obj.name}": {message}')
            return self.with_warnings(line, warnings)
        return self.with_warnings(f"{line}. {message}", warnings)


@with_options
class FLIPFREE_OT_bake_textures(BakingOperator):
    """Bake the other selected meshes onto the active one, or with none its own vertex colours"""

    bl_idname = "flipfree.bake_textures"
    bl_label = "Bake Textures"

    verb = "bake onto"

    def read(self, context: Context) -> BakeTask:  # type: ignore[override]
        from ...bridge.baking.read import evaluated, read_target
        from ...bridge.uv.read import read_objects, with_uvs

        obj, *others = self.meshes(context)
        if others and obj != context.view_layer.objects.active and not is_redo(self):
            raise UserError("No selected mesh is active. Select the one to bake onto last")
        require_editable(obj)
        self.reading = read_objects(context, with_uvs([obj]))
        if not others and not evaluated(context, obj).data.color_attributes:
            raise UserError(
                f'"{obj.name}" has no vertex colours. Select the meshes to bake from, and then it. '
                "Alt+H shows hidden ones"
            )
        if sharing := [each.name for each in others if each.data == obj.data]:
            raise UserError(
                f'"{sharing[0]}" has the mesh of "{obj.name}", and would get its new material. '
                "Use Object > Relations > Make Single User first"
            )
        target = read_target(evaluated(context, obj), obj.data.uv_layers.active.name)
        sources = self.sources(context, others or [obj], not others)
        return BakeTask(sources, target, self.texture_size, self.ambient_occlusion, not others)

    solve = staticmethod(_baked)  # type: ignore[assignment]

    def write(self, context: Context, result: EncodedBake) -> str:  # type: ignore[override]
        source = self.reading.sources[0]
        with object_mode(context):
            return self.dress(source.unchanged_object(), self.reading, result)


@with_options
class FLIPFREE_OT_make_low_poly(BakingOperator):
    """Make a decimated, unwrapped copy of the selected meshes with their look, and hide them"""

    bl_idname = "flipfree.make_low_poly"
    bl_label = "Make Low-Poly"

    def read(self, context: Context) -> "tuple[BakeTask, Indices, Indices]":  # type: ignore[override]
        import numpy as np

        from ...bridge.baking.low_poly import decimated
        from ...solver.uv.textures.baking.inputs import BakeTarget

        objects = self.meshes(context)
        sources = self.sources(context, objects, False)
        self._originals = [obj.session_uid for obj in objects]
        meshes = [each.mesh for each in sources]
        low, welded, origins = decimated(context, meshes, self.triangle_count)
        target = BakeTarget(low, np.zeros((len(low.vertices), 2), np.float32))
        return BakeTask(sources, target, self.texture_size, self.ambient_occlusion), welded, origins

    @staticmethod
    def solve(  # type: ignore[override]
        work: "tuple[BakeTask, Indices, Indices]", progress: Progress
    ) -> EncodedBake:
        from ...solver.uv.textures.baking.inputs import BakeTarget
        from ...solver.uv.textures.baking.loose_parts import with_loose_parts

        task, welded, origins = work
        sources, low = with_loose_parts(task.sources, task.target.mesh, welded, origins)
        margin = margin_for_resampling(UVSettings.margin, task.size)
        points = low.positions @ low.matrix[:3, :3].T
        surface = solver.Surface.from_faces(points, low.vertices.reshape(-1, 3))
        uvs = solver.unwrap(surface, UVSettings(**AUTO_UNWRAP, margin=margin), progress).uvs
        return _baked(task._replace(sources=sources, target=BakeTarget(low, uvs)), progress)

    def write(self, context: Context, result: EncodedBake) -> str:  # type: ignore[override]
        from ...bridge.baking.low_poly import add_object
        from ...bridge.uv.read import read_objects

        originals = list(filter(None, map(find_object, self._originals)))
        obj = add_object(context, result.target, originals)
        count = counted(len(obj.data.polygons), "triangle")
        return self.dress(obj, read_objects(context, [obj]), result, count)


CLASSES = [FLIPFREE_OT_bake_textures, FLIPFREE_OT_make_low_poly]
