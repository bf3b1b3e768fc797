"""Blender's images to `Texture`s, and encoded files to new, packed images."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Image, Node, UDIMTile

from ...solver.errors import UserError
from ...solver.uv.textures.texture import FIRST_TILE, Texture

FLOAT_FORMATS = {"OPEN_EXR", "OPEN_EXR_MULTILAYER", "HDR"}
_ROWS_PER_STEP = 64  # converted at a time, to stay in the processor's cache


class ImageReading(NamedTuple):
    """An image, and how a node reads it. It holds no Blender data."""

    session_uid: int
    name: str
    colour_space: str
    is_data: bool
    is_float: bool
    alpha_mode: str
    has_coverage: bool
    extension: str
    nearest: bool

    @classmethod
    def of(cls, node: Node, uses_alpha: bool) -> "ImageReading":
        """Of an Image Texture node."""
        image, space = node.image, node.image.colorspace_settings
        is_straight = image.alpha_mode == "STRAIGHT" or image.is_float
        has_alpha = image.alpha_mode in {"STRAIGHT", "PREMUL"} and not space.is_data
        return cls(
            image.session_uid,
            image.name,
            space.name,
            space.is_data,
            image.is_float,
            image.alpha_mode,
            has_alpha and is_straight and (uses_alpha or image.is_float),
            node.extension.lower(),
            node.interpolation == "Closest",
        )

    def find(self) -> Image:
        """The image."""
        return next(each for each in bpy.data.images if each.session_uid == self.session_uid)

    def texture(self, tiles: dict[int, np.ndarray]) -> Texture:
        """With the pixels of `read_tiles`."""
        image = self.find()
        bits = 8
        if self.is_float:
            is_integer = image.source != "GENERATED" and image.file_format not in FLOAT_FORMATS
            # The floats are in the working space, and only Rec. 709 has the primaries of sRGB.
            is_srgb = self.colour_space == "sRGB" and _working_space() in ("", "Linear Rec.709")
            is_integer &= self.is_data or is_srgb
            # A TIFF can hold either.
            is_integer = is_integer and all(
                0 <= t.min() <= t.max() <= 1.001 for t in tiles.values()
            )
            bits = 16 if is_integer else 32
        return Texture(
            tiles=tiles,
            is_tiled=image.source == "TILED",
            bits=bits,
            srgb=not self.is_data and "linear" not in self.colour_space.lower(),
            has_coverage=self.has_coverage and bits < 32,
            extension=self.extension,
            nearest=self.nearest,
        )


def problem(image: Image) -> str:
    """Why its pixels cannot be read, as a clause; or nothing."""
    if image.source in {"MOVIE", "SEQUENCE", "VIEWER"}:
        return "is animated"
    if image.type == "MULTILAYER":
        return "has several layers"
    if 0 in image.size[:]:
        return "is missing"
    if image.source == "TILED" and len(image.tiles) > 1 and image.is_dirty:
        return "has unsaved tiles"
    return ""


def texel_counts(image: Image) -> list[int]:
    """Of each tile."""
    sizes = [tile.size for tile in image.tiles] if image.source == "TILED" else [image.size]
    return [width * height for width, height in sizes]


def read_tiles(image: Image) -> dict[int, np.ndarray]:
    """Its pixels, as bytes or as linear floats. Blender shows only the first tile's to Python."""
    if image.source != "TILED" or len(image.tiles) == 1:
        return {image.tiles[0].number if image.source == "TILED" else FIRST_TILE: _pixels(image)}
    found = {}
    with tempfile.TemporaryDirectory(prefix="flipfree-") as folder:
        for number, path in _tile_files(image, Path(folder)).items():
            with _loaded(path, image) as tile:
                found[number] = _pixels(tile)
    return found


def new_image(name: str, files: Mapping[int, Path], is_tiled: bool, like: ImageReading) -> Image:
    """A packed image from a file for each tile. Unpacking it would overwrite nothing."""
    first = next(iter(files.values()))
    image = bpy.data.images.load(str(first))
    image.name = name
    if is_tiled:
        image.source = "TILED"
        image.reload()
    if first.suffix == ".exr":  # it has Blender's own linear values, premultiplied
        image.colorspace_settings.is_data = like.is_data
        if not like.is_data and _working_space():
            image.colorspace_settings.name = _working_space()
        image.alpha_mode = "PREMUL" if like.alpha_mode == "STRAIGHT" else like.alpha_mode
    else:
        image.colorspace_settings.name = like.colour_space
        is_straight = like.has_coverage and like.is_float
        image.alpha_mode = "STRAIGHT" if is_straight else like.alpha_mode
    image.pack()
    stem = _free_stem(image.name)
    image.filepath_raw = f"{stem}{'.<UDIM>' * is_tiled}{first.suffix}"
    for packed in image.packed_files:
        packed.filepath = image.filepath_raw.replace("<UDIM>", str(packed.tile_number))
    return image


def _working_space() -> str:
    """The colour space of floats in memory, which a file can choose from Blender 5 on."""
    return str(bpy.data.colorspace.working_space) if hasattr(bpy.data, "colorspace") else ""


def _free_stem(name: str) -> str:
    stem = f"//textures/{bpy.path.clean_name(name)}"
    folder = Path(bpy.path.abspath(stem)).parent
    taken = {path.name.partition(".")[0] for path in (folder.iterdir() if folder.is_dir() else ())}
    taken |= {bpy.path.basename(each.filepath_raw).partition(".")[0] for each in bpy.data.images}
    while bpy.path.basename(stem) in taken:
        stem += "_"
    return stem


def _pixels(image: Image) -> np.ndarray:
    (width, height), channels = image.size, image.channels
    values = np.empty((height, width, channels), np.float32)
    image.pixels.foreach_get(values.reshape(-1))
    if channels < 4:
        colours = values if channels == 3 else np.repeat(values[..., :1], 3, axis=2)
        values = np.dstack([colours, np.ones((height, width), np.float32)])
    if image.is_float:
        return values
    result = np.empty(values.shape, np.uint8)
    for start in range(0, height, _ROWS_PER_STEP):
        result[start : start + _ROWS_PER_STEP] = values[start : start + _ROWS_PER_STEP] * 255 + 0.5
    return result


def _tile_files(image: Image, folder: Path) -> dict[int, Path]:
    """A file for each tile: its own, or one that is written into the folder."""
    found = {}
    for packed in image.packed_files:
        found[packed.tile_number] = path = folder / f"tile{packed.tile_number}"
        path.write_bytes(packed.packed_file.data)
    pattern = bpy.path.abspath(image.filepath_raw, library=image.library)
    for number in (tile.number for tile in image.tiles if tile.number not in found):
        row, column = divmod(number - FIRST_TILE, 10)
        named = pattern.replace("<UDIM>", str(number)).replace(
            "<UVTILE>", f"u{column + 1}_v{row + 1}"
        )
        found[number] = Path(named)
    if not any(_is_generated(tile, found[tile.number]) for tile in image.tiles):
        return found
    (folder := folder / "saved").mkdir()
    copy = image.copy()  # saving the image itself would make its tiles files for good
    try:
        copy.size[:]  # loads it
        copy.save(filepath=str(folder / "tile.<UDIM>"))
    finally:
        bpy.data.images.remove(copy)
    return {int(path.name.split(".")[1]): path for path in folder.iterdir()}


def _is_generated(tile: UDIMTile, file: Path) -> bool:
    """Blender 4.2 does not say, but there such a tile has pixels and no file."""
    return bool(getattr(tile, "is_generated_tile", not file.is_file() and tile.size[0] > 0))


@contextmanager
def _loaded(path: Path, like: Image) -> Iterator[Image]:
    if not path.is_file():
        raise UserError(
            f'The image "{like.name}" is missing its tile "{path.name}". Find or remove it'
        )
    image = bpy.data.images.load(str(path))
    try:
        image.colorspace_settings.name, image.alpha_mode = (
            like.colorspace_settings.name,
            like.alpha_mode,
        )
        yield image
    finally:
        bpy.data.images.remove(image)
