"""Lightmap: a second UV map for baked light, as game engines ask for it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import FloatProperty
from bpy.types import Context

from ... import solver
from ...bridge.uv.options import with_options
from ...solver.errors import quoted_names
from ...solver.runtime.progress import Progress
from .keeping import KeptTextures
from .moving import MovingOperator

if TYPE_CHECKING:
    from ...solver.uv.islands.surface import Surface
    from ...solver.uv.results import UVResult

_COPYING_MODIFIERS = {"MIRROR", "ARRAY"}


@with_options
class FLIPFREE_OT_lightmap(MovingOperator):
    """Make a UV map for baked light: no overlaps, cut at hard edges, and padded in texels"""

    bl_idname = "flipfree.lightmap"
    bl_label = "Lightmap"

    verb = "make a lightmap for"
    redo_options = "lightmap_name resolution padding lightmap_density align keep_textures"
    can_accept = False
    aliases = ("density",)

    density: FloatProperty(  # type: ignore[valid-type]
        name="Light Density",
        description="The same as lightmap_density",
        min=0.0,
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def read(self, context: Context) -> "tuple[Any, KeptTextures | None]":  # type: ignore[override]
        from ...bridge.uv.read import ReadOptions, Scope, read_selection

        options = ReadOptions(
            uv_map=self.lightmap_name or "Lightmap", scope=Scope.VISIBLE, flat_normals=True
        )
        self.reading = read_selection(context, options)
        self.reading.surface.selected[:] = True  # any face left out would overlap the others
        # Only the images that read the lightmap itself, as baked light does.
        name, sources = options.uv_map, self.reading.sources
        old = [name if name in source.find().data.uv_layers else "" for source in sources]
        density = self._density * context.scene.unit_settings.scale_length
        group, align = ("none", self.align.lower()) if density else ("object", "none")
        kept = KeptTextures.of(self, self.reading, group, old) if self.keep_textures else None
        return (self.reading.surface, self.resolution, self.padding, density, align), kept

    @staticmethod
    def moved(task: "tuple[Surface, int, float, float, str]", progress: Progress) -> "UVResult":
        return solver.lightmap(*task[:3], progress, density=task[3], align=task[4])

    def write(self, context: Context, solved: Any) -> str:
        result, images = solved
        warnings = [
            f'The copies that "{modifier.name}" makes of "{source.name}" share its texels: apply '
            "that modifier first"
            for source in self.reading.sources
            for modifier in source.find().modifiers
            if modifier.type in _COPYING_MODIFIERS and modifier.show_render
        ]
        if self._density and (names := self._instances()):
            warnings.append(
                f"These instances share the texels of another object: {quoted_names(names)}. Make "
                "them real and single-user first, unless your engine gives each its own"
            )
        return super().write(
            context, (replace(result, warnings=(*result.warnings, *warnings)), images)
        )

    @property
    def _density(self) -> float:
        return float(self.density or self.lightmap_density)

    def _instances(self) -> list[str]:
        """The scene's other users of the meshes that were read, and their instancers."""
        read = {source.find() for source in self.reading.sources}
        meshes = {obj.data for obj in read}
        names = [k.name for k in bpy.context.scene.objects if k.data in meshes and k not in read]
        for each in bpy.context.evaluated_depsgraph_get().object_instances:
            shown = each.object.original
            if each.is_instance and shown.data in meshes and shown != each.parent.original:
                names.append(each.parent.name)
        return list(dict.fromkeys(names))


CLASSES = [FLIPFREE_OT_lightmap]
