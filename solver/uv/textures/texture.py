"""An image as arrays, with the way that a material reads it. Importing this loads only NumPy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Indices
from ...errors import InputError
from ...optimiser import checks
from ...runtime import memory

FIRST_TILE = 1001
EXTENSIONS = "repeat", "extend", "clip", "mirror"
# While it is made: the linear colours, each texel's triangle, the stored values and their file.
_BYTES_PER_NEW_TEXEL = 44
_BYTES_PER_OLD_TEXEL = 24  # the linear colours and their mipmaps
_COLUMNS = {
    "lookup": 2,
    "frame_uvs": 2,
    "points": 3,
    "normals": 3,
    "tangents": 4,
    "new_tangents": 4,
}


@dataclass(frozen=True, kw_only=True)
class Texture:
    """RGBA pixels (rows, columns, 4) with row 0 at the bottom, for each UDIM tile.

    They are uint8 or uint16, as a file stores them, or float32 in linear light.
    """

    tiles: dict[int, np.ndarray]  # an image that is not tiled has only 1001
    is_tiled: bool = False
    bits: int = 8  # of a stored channel: 8, 16, or 32 for floats
    srgb: bool = True  # whether stored integers have the sRGB transfer function
    # Whether colour is weighted by alpha when filtered. Floats are then premultiplied already.
    has_coverage: bool = False
    extension: str = "repeat"  # one of `EXTENSIONS`
    extension_v: str | None = None  # along v, where that differs
    nearest: bool = False  # no interpolation, as for pixel art

    def __post_init__(self) -> None:
        if not isinstance(self.tiles, Mapping) or not self.tiles:
            raise InputError(f"tiles must give pixels by UDIM number, as {{{FIRST_TILE}: pixels}}")
        checks.typed("the keys of tiles", list(self.tiles), np.integer, (None,))
        for pixels in self.tiles.values():
            checks.instance("each of tiles", pixels, np.ndarray)
            checks.typed("each of tiles", pixels, np.generic, (None, None, 4))
            if not pixels.size or (pixels.dtype.kind != "f" and pixels.dtype.char not in "BH"):
                raise InputError("each of tiles must have pixels of uint8, uint16 or float32")
        checks.at_least(bits=self.bits)
        if self.bits not in (8, 16, 32):
            raise InputError(f"bits must be 8, 16 or 32, not {self.bits!r}")
        checks.choice("extension", self.extension, EXTENSIONS)
        if self.extension_v is not None:
            checks.choice("extension_v", self.extension_v, EXTENSIONS)


@dataclass(frozen=True, kw_only=True)
class TexturedFaces:
    """Triangles that show one texture. Arrays are over a mesh's c corners."""

    texture: Texture
    triangles: Indices  # (k, 3) corners
    lookup: np.ndarray  # (c, 2) where the texture is read: the old UVs, after any transform
    name: str = ""  # of the image, for reports
    # For a tangent-space normal map only:
    frame_uvs: np.ndarray | None = None  # (c, 2) the UVs that its tangents follow
    points: Floats | None = None  # (c, 3)
    normals: Floats | None = None  # (c, 3) of length 1
    green_down: bool = False  # the DirectX convention
    # (c, 4) the tangents and signs that a file stores for the old UVs, and for the new ones.
    # MikkTSpace's stand in for a tangent or a sign that is zero.
    tangents: Floats | None = None
    new_tangents: Floats | None = None

    def in_texels(self) -> tuple[Indices, Floats]:
        """Its triangles (k, 3), and where they read its image (k, 3, 2), in pixels."""
        size = next(iter(self.texture.tiles.values())).shape[1::-1]
        return self.triangles, self.lookup[self.triangles].astype(np.float64) * size

    def validated(self, corners: int) -> "TexturedFaces":
        """With each field an array of its type, or an `InputError` if one does not fit the mesh."""
        checks.instance("texture", self.texture, Texture)
        checks.instance("name", self.name, str)
        arrays: dict = {
            name: checks.typed(name, getattr(self, name), np.floating, (corners, columns))
            for name, columns in _COLUMNS.items()
            if getattr(self, name) is not None or name == "lookup"
        }
        triangles = checks.indices("triangles", self.triangles, corners, (None, 3), of="corner")
        return replace(self, triangles=triangles, **arrays)


def finest_texels(readings: Iterable[tuple[Indices, Floats]], corners: int) -> Floats:
    """(c, 2) for `Surface.texels`, from pairs as `in_texels` gives. The sharpest image counts."""
    texels = np.zeros((corners, 2))
    for triangles, own in sorted(readings, key=lambda k: np.abs(np.diff(k[1], axis=1)).sum()):
        texels[triangles] = own
    return texels


def require_memory(width: int, height: int, old_texels: int = 0, held_bytes: int = 0) -> None:
    """Raise `TooLarge` unless one image of this size can be made, from one of so many texels."""
    if min(width, height) < 1:
        raise InputError(f"a texture needs at least one pixel, not {width} × {height}")
    size = _BYTES_PER_NEW_TEXEL * width * height + _BYTES_PER_OLD_TEXEL * old_texels + held_bytes
    what = f"resampling into {width:,} × {height:,} pixels"
    memory.require(size, what, "Choose a smaller Texture Size, or scale the images down")
    if width * height >= 2**31:
        raise memory.TooLarge(f"{what} is more than an image can hold. Use UDIM tiles")
