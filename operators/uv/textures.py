"""Transfer Textures, and the steps that it shares with Unwrap's Keep Textures."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bpy.props import StringProperty
from bpy.types import Context

from ... import solver
from ...bridge.objects import editable_objects, object_mode, request_full_undo_step
from ...bridge.uv.options import with_options
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from . import forms, notices
from .base import UVOperator

if TYPE_CHECKING:
    from ...bridge.textures.plan import TexturePlan
    from ...bridge.uv.read import SurfaceData
    from ...solver.arrays import StoredUVs


class EncodedImages(NamedTuple):
    """The new images as files, which are deleted once nothing refers to this."""

    plan: "TexturePlan"
    folder: "tempfile.TemporaryDirectory[str]"
    files: list[tuple[dict[int, Path], bool]]  # each image's tiles, and whether it is tiled
    warnings: list[str]
    wraps: bool  # some UVs are left of or below the images, which must repeat
    height: int  # of the largest

    def store(self, reading: "SurfaceData") -> None:
        """Pack the images, and give them to copies of the materials. Not in Edit Mode."""
        from ...bridge.textures.rewiring import apply

        with self.folder:
            apply(reading, self.plan, self.files, self.wraps)
        request_full_undo_step()

    def figure(self) -> str:
        """For a report."""
        return f"{counted(len(self.files), 'image')} of {self.height} px"


def plan_textures(
    operator: Any, reading: "SurfaceData", old_maps: list[str], group: str = "none"
) -> "TexturePlan":
    """With the operator's options."""
    from ...bridge.textures.plan import TextureOptions, TexturePlan

    choices: tuple = operator.texture_size, operator.merge_textures, operator.leave_unfollowed
    choices += group, operator.directx_normals, operator.merge_textures and operator.merge_materials
    return TexturePlan(reading, old_maps, TextureOptions(*choices))


def resampled(
    plan: "TexturePlan", uvs: "StoredUVs", progress: Progress, patches: bool = False
) -> EncodedImages:
    """Make each of the plan's images for these UVs (c, 2). One is in memory at a time.

    With `patches`, an image in which some faces stay keeps its size, and their texels.
    """
    from ...solver.uv.textures.blur import blur_warnings, sharpness
    from ...solver.uv.textures.files import write_tiles
    from ...solver.uv.textures.patching import patched
    from ...solver.uv.textures.resample import MAX_CONTESTED, TILE_TOLERANCE, require_images_apart

    folder, files, contested = tempfile.TemporaryDirectory(prefix="flipfree-"), [], 0.0
    remedy = "Unwrap or pack with Stacks set to Separate, or turn off Merge Images"
    heights: list[int] = []
    progress.begin("Resampling textures")
    kept: list[tuple[str, float]] = []
    for index, new in enumerate(plan.new_images):
        require_images_apart(new.sources, uvs, plan.size, remedy)
        found = patched(new.sources, uvs, progress) if patches else None
        texture, fraction = found or solver.resample(
            new.sources, uvs, plan.size, progress, wraps=True
        )
        heights.append(len(next(iter(texture.tiles.values()))))
        kept += sharpness(new.sources, uvs, plan.size).items() if found is None else ()
        new.sources.clear()
        contested = max(contested, fraction)
        files.append((write_tiles(texture, Path(folder.name, f"image{index}")), texture.is_tiled))
        progress.report((index + 1) / len(plan.new_images))
    warnings = plan.warnings() + blur_warnings(kept, plan.size)
    if contested > MAX_CONTESTED:
        warnings.append(
            f"Faces that looked different overlap in {contested:.1%} of the new UVs, and now look "
            "alike. Undo, and pack them with Stacks set to Separate"
        )
    return EncodedImages(
        plan,
        folder,
        files,
        warnings,
        bool((uvs < -TILE_TOLERANCE).any()),
        max(heights, default=plan.size),
    )


@with_options
class FLIPFREE_OT_transfer_textures(UVOperator):
    """Resample the materials' images from one UV map into another, keeping the model's look"""

    bl_idname = "flipfree.transfer_textures"
    bl_label = "Transfer Textures"

    verb = "transfer the textures of"
    redo_options = "texture_size merge_textures merge_materials leave_unfollowed"
    can_accept = False

    source: StringProperty(  # type: ignore[valid-type]
        name="From",
        description="The UV map that the images fit now. Empty is the one that renders",
        options={"SKIP_SAVE"},
    )
    target: StringProperty(  # type: ignore[valid-type]
        name="To",
        description="The UV map that the new images are to fit. Empty is the active one",
        options={"SKIP_SAVE"},
    )

    def read(self, context: Context) -> "tuple[TexturePlan, StoredUVs]":  # type: ignore[override]
        from ...bridge.uv.maps import rendered_map
        from ...bridge.uv.read import ReadOptions, Scope, read_objects, with_uvs

        notices.begin(self)
        objects = with_uvs(editable_objects(context))
        old = [self.source or rendered_map(obj.data) for obj in objects]
        new = [self.target or obj.data.uv_layers.active.name for obj in objects]
        for obj, *names in zip(objects, old, new, strict=True):
            if missing := [name for name in names if name not in obj.data.uv_layers]:
                raise UserError(f'"{obj.name}" has no UV map "{missing[0]}". Choose another')
            if names[0] == names[1]:
                raise UserError(
                    f'The textures of "{obj.name}" already fit "{names[0]}". Make the UV map that '
                    "they are to fit the active one"
                )
        self.reading = read_objects(context, objects, ReadOptions(scope=Scope.VISIBLE), new)
        self.reading.surface.selected[:] = True
        plan = plan_textures(self, self.reading, old, "none" if self.merge_textures else "object")
        if not plan.new_images:
            raise UserError(
                f'No image of {self.reading.names()} is read through "{old[0]}", so there is '
                "nothing to transfer"
            )
        return plan, self.reading.surface.uvs

    @staticmethod
    def solve(task: "tuple[TexturePlan, StoredUVs]", progress: Progress) -> EncodedImages:
        return resampled(*task, progress)

    def write(self, context: Context, images: EncodedImages) -> str:  # type: ignore[override]
        from ...bridge.textures.rewiring import require_unchanged

        with object_mode(context):
            require_unchanged(self.reading, images.plan)
            images.store(self.reading)
        line = f"{self.bl_label}: {images.figure()}, {self.seconds:.2f} s"
        return self.with_warnings(line, images.warnings)

    def draw(self, context: Context) -> None:
        self.layout.use_property_split = True
        self.layout.use_property_decorate = False
        for name in ("source", "target"):
            forms.draw_uv_map(self.layout, self, name, context)
        super().draw(context)


CLASSES = [FLIPFREE_OT_transfer_textures]
