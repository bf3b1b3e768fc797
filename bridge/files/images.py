"""Decode an image file by Blender, for the batch command where Pillow is missing or loses depth."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Image

from ...solver.uv.textures.texture import require_memory
from .. import shutdown
from ..textures.images import FLOAT_FORMATS


def dimensions(path: Path) -> tuple[int, int]:
    """Width and height; 0 if the file is no image."""
    with _loaded(path) as image:
        return image.size[0], image.size[1]


def pixels(path: Path, size: int) -> np.ndarray | None:
    """RGBA as the file stores it, if there is the memory to resample it to this size."""
    with _loaded(path) as image:
        width, height = image.size
        if not width:
            return None
        require_memory(size, size, width * height)
        values = np.empty((height, width, 4), np.float32)
        image.pixels.foreach_get(values.ravel())
        if image.file_format in FLOAT_FORMATS:
            return values
        dtype = np.uint16 if image.is_float else np.uint8
        return np.rint(values.clip(0, 1) * np.iinfo(dtype).max).astype(dtype)


@contextmanager
def _loaded(path: Path) -> Iterator[Image]:
    shutdown.register()
    image = bpy.data.images.load(str(path))
    try:
        image.colorspace_settings.is_data, image.alpha_mode = True, "CHANNEL_PACKED"
        yield image
    finally:
        bpy.data.images.remove(image)
