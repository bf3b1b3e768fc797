"""Keep Textures, for any tool that moves UVs."""

from typing import TYPE_CHECKING, Any, NamedTuple

from bpy.types import Context

from ...bridge.objects import object_mode
from ...solver.errors import quoted_names
from ...solver.runtime.progress import Progress
from .textures import EncodedImages, plan_textures, resampled

if TYPE_CHECKING:
    from ...bridge.textures.plan import TexturePlan
    from ...bridge.uv.read import SurfaceData
    from ...solver.arrays import StoredUVs

# UVs that move less than this, a twelfth of a texel at 8192, still fit their images. Relax moves
# a map that is already optimal by a third as much.
NEGLIGIBLE_MOVE = 1e-5


class KeptTextures(NamedTuple):
    """The images to be resampled for a reading's new UVs."""

    plan: "TexturePlan"
    fitting: "StoredUVs | None"  # the UVs that the images fit as they are, if of the same map
    patches: bool = False  # whether to resample only the texels of the faces that move

    @classmethod
    def of(
        cls, owner: Any, reading: "SurfaceData", group: str, old: list[str] | None = None
    ) -> "KeptTextures":
        """By the options of an operator or the panel. `old` are the maps that the images fit."""
        from ...bridge.textures.plan import textured_map

        old = old or [textured_map(source.find(), source.uv_map) for source in reading.sources]
        is_same_map = old == [source.uv_map for source in reading.sources]
        fitting = reading.surface.uvs if is_same_map else None
        return cls(plan_textures(owner, reading, old, group), fitting)

    def resampled(self, uvs: "StoredUVs", progress: Progress) -> EncodedImages | None:
        """None if nothing has moved."""
        if self.fitting is not None and _is_unmoved(self.fitting, uvs):
            return None
        return resampled(self.plan, uvs, progress, self.patches)


def stored_textures(
    context: Context, reading: "SurfaceData", uvs: "StoredUVs", images: EncodedImages | None
) -> tuple[list[str], list[str]]:
    """Store any images, once the UVs (c, 2) are written. Returns notes and warnings to report."""
    from ...bridge.textures.misfits import misfit_images

    if images is not None:
        with object_mode(context):
            images.store(reading)
        return [f"Kept the textures, in {images.figure()}"] * bool(images.files), images.warnings
    if _is_unmoved(reading.surface.uvs, uvs) or not (names := misfit_images(reading, uvs)):
        return [], []
    subject = "The image {} no longer fits" if len(names) == 1 else "The images {} no longer fit"
    return [], [f"{subject.format(quoted_names(names))}: undo, and turn on Keep Textures"]


def _is_unmoved(old: "StoredUVs", new: "StoredUVs") -> bool:
    return bool((abs(new - old) < NEGLIGIBLE_MOVE).all())
