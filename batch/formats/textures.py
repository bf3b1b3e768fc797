"""Keep Textures: resample the images that a file's materials show into its new UVs.

Wrapping is followed along each axis. A transform is followed, and then cleared. A normal map is
read in the tangents that the file stores, or else in MikkTSpace. A bump map counts as one if it
holds unit vectors. Its green points up in glTF and MaterialX, and as its scale says in USD, or its
flip settings in FBX; otherwise up, except with `--directx-normals`. A grey image stays grey.

An image that is not where an .mtl or an FBX says is looked for beside that file. Where USD states
no wrapping, an image is black beyond its borders, with a warning if a face reaches there.

When merging, a warning names the images that stay apart: those on the same faces, and those of
another depth or other channels. Merging takes neither `--per-object` nor `--per-material`. It is
refused if faces with different images overlap in the new UVs, as they may under `unflip`, or
without `--stacks separate`.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from ...solver.arrays import Floats, Ints, cumsum
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ...solver.uv.textures.blur import blur_warnings, sharpness
from ...solver.uv.textures.files import encoded
from ...solver.uv.textures.patching import patched
from ...solver.uv.textures.problems import first_few
from ...solver.uv.textures.resample import MAX_CONTESTED, require_images_apart, resample
from ...solver.uv.textures.texture import (
    FIRST_TILE,
    Texture,
    TexturedFaces,
    finest_texels,
    require_memory,
)
from . import images
from .errors import warn
from .mesh import FileMesh
from .output import ImageFile
from .readers import UNSTATED, FileTexture, reads_uvs
from .tangents import corner_tangents

NOT_MERGED = "Not merged, since they share faces or differ in depth, channels or further roles"
_BORDER_TOLERANCE = 1e-3  # UVs that leave an image by less than this do not show how it wraps


class TextureRequest(NamedTuple):
    size: int
    layouts: str  # "object" or "material" if those are packed over each other; or "none"
    leave_unfollowed: bool = False  # go ahead, though what cannot be followed no longer fits
    directx_normals: bool = False  # green is down, where the file does not say
    merge: bool = False  # the images that several materials use in the same role become one
    merge_materials: bool = False  # and so do the materials that then differ in nothing
    patches: bool = False  # an image in which some faces stay keeps its size, and their texels


class _Reading(NamedTuple):
    """All that decides what an image shows at given UVs."""

    matrix: tuple[float, ...]
    extensions: tuple[str, ...]
    is_normal: bool
    green_down: bool


class _Storage(NamedTuple):
    """What programs take an image's values to mean by. Merged images must agree in it."""

    dtype: np.dtype
    srgb: bool
    is_normal: bool
    is_grey: bool
    has_alpha: bool  # of data only: where there is none, a map of opacity is read by its colour


class TextureTransfer:
    """Each image is replaced by one new one, which others may share if they are merged.

    What prevents that is an error, before any solve.

    `tangents` gives those (c, 4) that the file stores for a mesh's UVs, if it has any.
    """

    def __init__(
        self,
        meshes: list[FileMesh],
        textures: Iterable[FileTexture],
        tangents: Callable[[int], Floats | None],
        request: TextureRequest,
    ) -> None:
        require_memory(request.size, request.size)
        self._meshes, self._tangents, self._request = meshes, tangents, request
        found: dict[Hashable, list[FileTexture]] = {}
        for texture in dict.fromkeys(textures):
            found.setdefault(texture.image, []).append(texture)
        for image, uses in found.items():  # a normal map is often given as the bump map too
            if any(use.kind == "normal" for use in uses):
                found[image] = _as_normals(uses)
        self._uses = {
            k: uses for k, uses in found.items() if any(reads_uvs(meshes, u) for u in uses)
        }
        self.left: list[FileTexture] = []  # what is not followed, each with its obstacle
        obstacles = {image: self._obstacle(uses) for image, uses in self._uses.items()}
        while True:
            for image in filter(obstacles.get, obstacles):
                self.left += [replace(k, obstacle=obstacles[image]) for k in self._uses.pop(image)]
            # A resampled image's transform is cleared, which one that stays must not feel.
            held = {p for k in found.keys() - self._uses for use in found[k] for p in use.placement}
            sharing = (
                k for k, own in self._uses.items() if any(held & {*u.placement} for u in own)
            )
            obstacles = dict.fromkeys(sharing, "shares its transform with an image that stays")
            if not obstacles:
                break
        if self.left and not request.leave_unfollowed:
            raise UserError(
                f"Cannot keep the textures: {named_obstacles(self.left)}. Change that, use the "
                "add-on's Keep Textures in Blender, or add --leave-the-rest to keep only the others"
            )
        if not self._uses and not self.left:
            warn("No image is read through these UVs, so there were no textures to keep")

    def texels(self, index: int, scratch: Path) -> Floats:
        """A mesh's `Surface.texels`."""
        mesh, readings = self._meshes[index], []
        for use in (use for uses in self._uses.values() for use in uses if use.mesh == index):
            assert use.source is not None
            triangles, size = (
                mesh.triangles_of(use.material),
                images.dimensions(use.source, scratch),
            )
            readings.append((triangles, transformed(mesh.stored_uvs[triangles], use.matrix) * size))
        return finest_texels(readings, len(mesh.vertices))[mesh.corners]

    def run(
        self, new: Mapping[int, Floats], scratch: Path, progress: Progress
    ) -> dict[Hashable, ImageFile]:
        """The new images, for these UVs (c, 2) of the meshes that change."""
        progress.begin("Resampling textures")
        files: dict[Hashable, ImageFile] = {}
        for group in self._groups():
            pixels, alike = dict[Hashable, np.ndarray](), dict[_Storage, list[FileTexture]]()
            for image in group:
                pixels[image], storage = self._decoded(image, scratch)
                alike.setdefault(storage, []).extend(self._uses[image])
                held = sum(each.nbytes for each in pixels.values())
                require_memory(self._request.size, self._request.size, 0, held)
            for storage, uses in alike.items():
                texture = self._resampled(uses, pixels, new, progress)
                if texture.is_tiled:
                    raise UserError(
                        "Cannot keep the textures: the new UVs do not fit into one tile"
                    )
                suffix, content = encoded(texture.tiles[FIRST_TILE], grey=storage.is_grey)
                own, stem = dict.fromkeys(k.image for k in uses), PurePosixPath(uses[0].name).stem
                name = (re.sub(r"\W", "_", uses[0].role) if len(own) > 1 else stem) + suffix
                if any(file.name.lower() == name.lower() for file in files.values()):
                    name = f"{len(files)}/{name}"
                files |= dict.fromkeys(own, ImageFile(name, content))
                progress.report(len(files) / len(self._uses))
        shown = [use for uses in self._uses.values() for use in uses] * self._request.merge
        first = {use.role: files[use.image] for use in reversed(shown)}
        if apart := [use for use in shown if files[use.image] is not first[use.role]]:
            warn(f"{NOT_MERGED}: {named_obstacles(apart)}")
        return files

    def _groups(self) -> list[list[Hashable]]:
        """The images that may be merged, by first fit: they share a role, and no faces."""
        groups: list[list[FileTexture]] = []
        for uses in self._uses.values():
            roles, faces = {k.role for k in uses}, {(k.mesh, k.material) for k in uses}
            for group in groups if self._request.merge else ():
                is_apart = faces.isdisjoint((k.mesh, k.material) for k in group)
                if is_apart and any(k.role in roles for k in group):
                    group += uses
                    break
            else:
                groups.append([*uses])
        return [list(dict.fromkeys(use.image for use in group)) for group in groups]

    def _decoded(self, image: Hashable, scratch: Path) -> tuple[np.ndarray, _Storage]:
        """Its pixels, which also decide whether a bump map is a normal map."""
        uses = self._uses[image]
        name, source = uses[0].name, uses[0].source
        assert source is not None
        pixels = images.pixels(source, name, self._request.size, scratch)
        if all(use.kind == "bump" for use in uses) and looks_like_normals(pixels):
            uses = self._uses[image] = _as_normals(uses)
        is_normal = any(use.kind == "normal" for use in uses)
        if is_normal and pixels[..., :3].min() < -_BORDER_TOLERANCE:
            raise UserError(f"The normal map {name} has negative values. Save it as PNG")
        is_data = all(use.kind == "data" for use in uses)
        has_alpha = is_data and bool(np.ptp(pixels[..., 3]))
        srgb, is_grey = all(use.kind == "colour" for use in uses), images.is_grey(source)
        return pixels, _Storage(pixels.dtype, srgb, is_normal, is_grey and not is_normal, has_alpha)

    def _obstacle(self, uses: list[FileTexture]) -> str:
        if obstacle := next((use.obstacle for use in uses if use.obstacle), ""):
            return obstacle
        if uses[0].source is None:
            return "is missing"
        if not all(use.follows for use in uses):
            return "is also read through other coordinates"
        if any(use.kind == "direction" for use in uses):
            return "holds directions in tangent space, such as those of anisotropy"
        ways = {(use.mesh, use.material, self._reading(use)) for use in uses}
        if len(ways) > len({way[:2] for way in ways}):
            return "is read in two ways by one material"
        layouts = self._request.layouts
        owners = {use.mesh if layouts == "object" else use.material for use in uses}
        if layouts != "none" and len(owners) > 1:
            return f"is shared, and --per-{layouts} would give it several layouts"
        return ""

    def _reading(self, use: FileTexture) -> _Reading:
        """Along an axis where the faces stay within the image, how it wraps is immaterial."""
        mesh, is_normal = self._meshes[use.mesh], use.kind == "normal"
        lookup = transformed(mesh.stored_uvs[mesh.triangles_of(use.material).ravel()], use.matrix)
        leaves = (np.abs(lookup - 0.5) > 0.5 + _BORDER_TOLERANCE).any(axis=0)
        extensions = tuple(np.where(leaves, use.extensions, "extend").tolist())
        green_down = self._request.directx_normals if use.green_down is None else use.green_down
        return _Reading(use.matrix, extensions, is_normal, is_normal and green_down)

    def _resampled(
        self,
        uses: list[FileTexture],
        pixels: Mapping[Hashable, np.ndarray],
        new: Mapping[int, Floats],
        progress: Progress,
    ) -> Texture:
        meshes = {index: self._meshes[index] for index in sorted({use.mesh for use in uses})}
        counts = [0, *(len(mesh.vertices) for mesh in meshes.values())]
        offsets = dict(zip(meshes, cumsum(counts), strict=False))
        old = np.vstack([mesh.stored_uvs for mesh in meshes.values()])
        uvs = {index: new.get(index, mesh.stored_uvs) for index, mesh in meshes.items()}
        frames = self._frames(uvs) if any(use.kind == "normal" for use in uses) else {}

        triangles: dict[tuple[Hashable, _Reading, bool], dict[tuple[int, int], Ints]] = {}
        for use in uses:
            own = meshes[use.mesh].triangles_of(use.material) + offsets[use.mesh]
            key = use.image, self._reading(use), use.nearest
            triangles.setdefault(key, {})[use.mesh, use.material] = own
        sources = []
        for (image, reading, nearest), parts in triangles.items():
            shown = [use for use in uses if use.image == image]
            if UNSTATED in reading.extensions:
                warn(
                    f"{shown[0].name} is read beyond its borders, where USD makes it black. "
                    'If it should repeat, set its wrapS and wrapT to "repeat", and run this again'
                )
            along_u, along_v = (each.replace(UNSTATED, "clip") for each in reading.extensions)
            texture = Texture(
                tiles={FIRST_TILE: pixels[image]},
                bits=8 * pixels[image].itemsize,
                srgb=all(use.kind == "colour" for use in shown),
                has_coverage=all(use.has_coverage for use in shown),
                extension=along_u,
                extension_v=along_v,
                nearest=nearest,
            )
            faces = TexturedFaces(
                texture=texture,
                name=shown[0].name,
                triangles=np.vstack(list(parts.values())),
                lookup=transformed(old, reading.matrix),
                frame_uvs=old if reading.is_normal else None,
                green_down=reading.green_down,
                **frames,
            )
            sources.append(faces)
        size, patches = self._request.size, self._request.patches
        return new_texture(sources, np.vstack(list(uvs.values())), size, progress, patches=patches)

    def _frames(self, uvs: Mapping[int, np.ndarray]) -> dict[str, Floats]:
        """The arrays of `TexturedFaces` for a normal map, over the meshes that get these UVs."""
        rows = []
        for index, own in uvs.items():
            mesh, stored = self._meshes[index], self._tangents(index)
            old = kept = np.zeros((len(own), 4))
            if stored is not None:  # and they are written again only where they are stale
                old = np.nan_to_num(stored, posinf=0, neginf=0)
                is_moved = np.any(own != mesh.stored_uvs)
                kept = old * ~corner_tangents(mesh, own).stale[:, None] if is_moved else old
            rows.append((mesh.positions[mesh.vertices], mesh.unit_normals(), old, kept))
        columns = map(np.vstack, zip(*rows, strict=True))
        return dict(zip(("points", "normals", "tangents", "new_tangents"), columns, strict=True))


def named_obstacles(textures: Iterable[FileTexture]) -> str:
    """The first few, and how many more."""
    return first_few(
        list(dict.fromkeys(f"{each.name} {each.obstacle}".strip() for each in textures))
    )


def new_texture(
    sources: Sequence[TexturedFaces],
    uvs: np.ndarray,
    size: int,
    progress: Progress | None = None,
    *,
    patches: bool = False,
) -> Texture:
    """Resample. Faces that differ and share texels get a warning; of two images, an error."""
    remedy = "Unwrap or pack with --stacks separate, or leave out --merge-textures"
    require_images_apart(sources, uvs, size, remedy)
    patch = patched(sources, uvs, progress or Progress()) if patches else None
    resampled = patch or resample(sources, uvs, size, progress)
    if resampled.contested > MAX_CONTESTED:
        warn("Faces that looked different are stacked, and now look alike. Use --stacks separate")
    for message in () if patch else blur_warnings(sharpness(sources, uvs, size).items(), size):
        warn(message)
    return resampled.texture


def _as_normals(uses: list[FileTexture]) -> list[FileTexture]:
    return [replace(use, kind=use.kind.replace("bump", "normal")) for use in uses]


def transformed(uvs: np.ndarray, matrix: tuple[float, ...]) -> Floats:
    rows = np.reshape(matrix, (2, 3))
    return uvs @ rows[:, :2].T + rows[:, 2]


def looks_like_normals(pixels: np.ndarray) -> bool:
    """Heights are grey. Tangent-space normals are not, are of length 1, and point outwards."""
    top = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    colours = pixels[::4, ::4, :3].reshape(-1, 3) / top
    vectors = 2 * colours[colours.any(axis=1)] - 1  # a bake leaves black between its islands
    is_unit = np.abs(np.linalg.norm(vectors, axis=1) - 1) < 0.25
    is_normal = is_unit & (vectors[:, 2] > 0) & (np.ptp(vectors, axis=1) > 0.2)
    return bool(is_normal.sum() > 0.6 * len(vectors))
