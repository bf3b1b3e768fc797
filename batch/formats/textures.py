"""Keep Textures: resample the images that a file's materials show into its new UVs."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from ...solver.arrays import Floats, Ints, cumsum
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ...solver.uv.textures.files import encoded
from ...solver.uv.textures.problems import first_few
from ...solver.uv.textures.resample import MAX_CONTESTED, Resampled, resample
from ...solver.uv.textures.texture import FIRST_TILE, Texture, TexturedFaces, require_memory
from . import images
from .errors import warn
from .mesh import FileMesh
from .output import ImageFile

_IDENTITY = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class FileTexture:
    """An image, as the faces of one material of one mesh show it."""

    mesh: int
    material: int
    image: Hashable  # what identifies it in the file
    name: str
    source: images.ImageSource | None = field(compare=False)  # None if it is missing
    kind: str  # "colour", "data", "normal"; or "bump", which may be either of the last two
    follows: bool = True  # whether it is read through the UV map that is worked on
    matrix: tuple[float, ...] = _IDENTITY  # (2, 3) from UVs to where it is read
    extension: str = "repeat"
    nearest: bool = False
    has_coverage: bool = False
    obstacle: str = ""  # why it cannot be resampled, as a clause


class TextureRequest(NamedTuple):
    size: int
    layouts: str  # "object" or "material" if those are packed over each other; or "none"


def kind_of(slot: str) -> str:
    """What a material's input holds, by the words that exporters use in its name."""
    slot = slot.lower()
    if "normal" in slot or "norm_map" in slot:
        return "normal"
    if "bump" in slot:
        return "bump"
    return "colour" if any(k in slot for k in ("color", "diffuse", "emissi", "albedo")) else "data"


class TextureTransfer:
    """Each image is replaced by one new one. What prevents that is an error, before any solve."""

    def __init__(
        self, meshes: list[FileMesh], textures: Iterable[FileTexture], request: TextureRequest
    ) -> None:
        require_memory(request.size, request.size)
        self._meshes, self._request = meshes, request
        self._uses: dict[Hashable, list[FileTexture]] = {}
        for texture in dict.fromkeys(textures):
            self._uses.setdefault(texture.image, []).append(texture)
        self._uses = {k: uses for k, uses in self._uses.items() if any(u.follows for u in uses)}
        found = ((uses[0].name, self._obstacle(uses)) for uses in self._uses.values())
        if obstacles := [f"{name} {obstacle}" for name, obstacle in found if obstacle]:
            raise UserError(
                f"Cannot keep the textures: {first_few(obstacles)}. "
                "Change that, or use the add-on's Keep Textures in Blender"
            )
        if not self._uses:
            warn("No image is read through these UVs, so there were no textures to keep")

    def run(
        self, new: Mapping[int, Floats], scratch: Path, progress: Progress
    ) -> dict[Hashable, ImageFile]:
        """The new images, for these UVs (c, 2) of the meshes that change."""
        progress.begin("Resampling textures")
        files: dict[Hashable, ImageFile] = {}
        for image, uses in self._uses.items():
            name, source = uses[0].name, uses[0].source
            assert source is not None
            pixels = images.pixels(source, name, self._request.size, scratch)
            if _looks_like_normals(pixels):
                uses = [replace(use, kind=use.kind.replace("bump", "normal")) for use in uses]
            texture = checked(self._resampled(uses, pixels, new, progress)).texture
            if texture.is_tiled:
                raise UserError("Cannot keep the textures: the new UVs do not fit into one tile")
            suffix, content = encoded(texture.tiles[FIRST_TILE])
            stem = (source if isinstance(source, Path) else PurePosixPath(name)).stem
            path = PurePosixPath(stem + suffix)
            if any(file.name.lower() == str(path).lower() for file in files.values()):
                path = str(len(files)) / path
            files[image] = ImageFile(str(path), content)
            progress.report(len(files) / len(self._uses))
        return files

    def _obstacle(self, uses: list[FileTexture]) -> str:
        if obstacle := next((use.obstacle for use in uses if use.obstacle), ""):
            return obstacle
        if uses[0].source is None:
            return "is missing"
        if not all(use.follows for use in uses):
            return "is also read through other coordinates"
        ways = {(use.mesh, use.material, use.matrix, use.kind == "normal") for use in uses}
        if len(ways) > len({way[:2] for way in ways}):
            return "is read in two ways by one material"
        layouts = self._request.layouts
        owners = {use.mesh if layouts == "object" else use.material for use in uses}
        if layouts != "none" and len(owners) > 1:
            return f"is shared, and --per-{layouts} would give it several layouts"
        return ""

    def _resampled(
        self,
        uses: list[FileTexture],
        pixels: np.ndarray,
        new: Mapping[int, Floats],
        progress: Progress,
    ) -> Resampled:
        indices = sorted({use.mesh for use in uses})
        meshes = [self._meshes[index] for index in indices]
        offsets = dict(zip(indices, cumsum([0, *(len(m.vertices) for m in meshes)]), strict=False))
        old = np.vstack([mesh.stored_uvs for mesh in meshes])
        uvs = np.vstack([new.get(index, self._meshes[index].stored_uvs) for index in indices])
        points = normals = None
        if any(use.kind == "normal" for use in uses):
            points = np.vstack([mesh.positions[mesh.vertices] for mesh in meshes])
            normals = np.vstack([mesh.unit_normals() for mesh in meshes])

        triangles: dict[tuple, dict[tuple[int, int], Ints]] = {}  # for each way of reading it
        for use in uses:
            way = use.matrix, use.kind == "normal", use.extension, use.nearest
            own = self._meshes[use.mesh].triangles_of(use.material) + offsets[use.mesh]
            triangles.setdefault(way, {})[use.mesh, use.material] = own
        sources = []
        for (matrix, is_normal, extension, nearest), parts in triangles.items():
            texture = Texture(
                tiles={FIRST_TILE: pixels},
                bits=8 * pixels.itemsize,
                srgb=all(use.kind == "colour" for use in uses),
                has_coverage=all(use.has_coverage for use in uses),
                extension=extension,
                nearest=nearest,
            )
            rows = np.reshape(matrix, (2, 3))
            faces = TexturedFaces(
                texture=texture,
                triangles=np.vstack(list(parts.values())),
                lookup=old @ rows[:, :2].T + rows[:, 2],
                frame_uvs=old if is_normal else None,
                points=points,
                normals=normals,
            )
            sources.append(faces)
        return resample(sources, uvs, self._request.size, progress)


def checked(resampled: Resampled) -> Resampled:
    """With a warning if faces that differ share texels."""
    if resampled.contested > MAX_CONTESTED:
        warn("Faces that looked different are stacked, and now look alike. Use --stacks separate")
    return resampled


def _looks_like_normals(pixels: np.ndarray) -> bool:
    """Heights are grey, and tangent-space normals mostly blue."""
    red, green, blue = pixels[::4, ::4, :3].mean(axis=(0, 1))
    return bool(blue > 1.2 * max(red, green))
