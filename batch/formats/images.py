"""Decode images: by Pillow, or by Blender where that is missing or loses depth."""

import importlib.util
import io
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ...solver.errors import InputError, UserError
from ...solver.uv.textures.texture import require_memory
from .errors import has_blender, warn

ImageSource = Path | bytes | memoryview

# Of Pillow's other formats, some start another program.
_FORMATS = "PNG", "JPEG", "WEBP", "BMP", "TIFF", "DDS", "GIF", "PPM", "PSD", "TGA"
_SUFFIXES = tuple(
    f".{name}".lower() for name in (*_FORMATS, "jpg", "tif", "exr", "hdr", "tx", "ktx", "ktx2")
)
_PNG_DEPTH, _TIFF_DEPTH = 24, 258  # an offset, and a tag
_BLENDER = "...bridge.files.images"


def aspect(source: ImageSource, scratch: Path) -> float:
    """Width over height, from the header alone; 1 if that cannot be read."""
    width, height = dimensions(source, scratch, not _has_pillow())
    return width / height if height else 1.0


def dimensions(source: ImageSource, scratch: Path, may_decode: bool = True) -> tuple[int, int]:
    """Width and height, by Blender if Pillow cannot read the header; 0 if neither can."""
    if image := _with_pillow(source):
        with image:
            return image.width, image.height
    if not (may_decode and has_blender()):
        return 0, 0
    width, height = import_module(_BLENDER, __package__).dimensions(_as_file(source, scratch))
    return width, height


def is_grey(source: ImageSource) -> bool:
    """Whether a file has one channel of colour. USD, for one, then does not take it for sRGB."""
    if image := _with_pillow(source):
        with image:
            return image.getbands()[0] in ("1", "L", "I")
    return False


def is_named(text: str) -> bool:
    """Whether text ends in the name of an image file."""
    return text.rstrip('" ').lower().endswith(_SUFFIXES)


def pixels(source: ImageSource, name: str, size: int, scratch: Path) -> np.ndarray:
    """RGBA as `Texture` has it, if there is the memory to resample it to this size."""
    image = _with_pillow(source)
    is_deep = image is not None and _is_deep(image)
    try:
        if (image is None or is_deep) and has_blender():
            values = import_module(_BLENDER, __package__).pixels(_as_file(source, scratch), size)
            if values is not None:
                return np.asarray(values)
        if image is None:
            raise UserError(f"The image {name} cannot be read. Save it as PNG")
        require_memory(size, size, image.width * image.height)
        if image.mode.startswith("I") or image.mode == "F":
            return _opaque(np.asarray(image).astype("f4" if image.mode == "F" else "u2"))
        if is_deep:
            warn(f"{name} was read at 8 bits. Install the `blender` extra to keep its depth")
        return np.asarray(image.convert("RGBA"))[::-1]
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError) as error:
        raise UserError(f"The image {name} is damaged: {error}") from error
    finally:
        if image is not None:
            image.close()


def _has_pillow() -> bool:
    return importlib.util.find_spec("PIL") is not None


def _with_pillow(source: ImageSource) -> Any:
    if not _has_pillow():
        return None
    from PIL import Image

    Image.MAX_IMAGE_PIXELS = None  # the machine's memory is the limit
    Image.init()
    try:
        known = [name for name in _FORMATS if name in Image.OPEN]
        return Image.open(source if isinstance(source, Path) else io.BytesIO(source), formats=known)
    except (OSError, ValueError, NotImplementedError):
        return None


def _is_deep(image: Any) -> bool:
    if image.format == "PNG":
        image.fp.seek(_PNG_DEPTH)
        return bool(image.fp.read(1) == b"\x10")
    return image.format == "TIFF" and np.max(image.tag_v2.get(_TIFF_DEPTH, 8)) > 8


def _as_file(source: ImageSource, scratch: Path) -> Path:
    if isinstance(source, Path):
        return source
    path = Path(tempfile.mkdtemp(dir=scratch), "embedded")
    path.write_bytes(source)
    return path


def _opaque(grey: np.ndarray) -> np.ndarray:
    """RGBA from one channel whose row 0 is at the top."""
    top = 1 if grey.dtype.kind == "f" else np.iinfo(grey.dtype).max
    return np.dstack([grey, grey, grey, np.full_like(grey, top)])[::-1]
