"""Decode images: by Pillow, or by Blender's OpenImageIO where that is missing or loses depth."""

import importlib.util
import io
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...solver.errors import InputError, UserError
from ...solver.uv.textures.texture import require_memory
from .bundled import is_importable
from .errors import warn

ImageSource = Path | bytes | memoryview

# Of Pillow's other formats, some start another program.
_FORMATS = "PNG", "JPEG", "WEBP", "BMP", "TIFF", "DDS", "GIF", "PPM", "PSD", "TGA"
_PNG_DEPTH, _TIFF_DEPTH = 24, 258  # an offset, and a tag
_SUFFIXES = {b"\x89PNG": ".png", b"\xff\xd8": ".jpg", b"RIFF": ".webp", b"v/1\1": ".exr"}


def aspect(source: ImageSource, scratch: Path) -> float:
    """Width over height, from the header alone; 1 if that cannot be read."""
    if image := _with_pillow(source):
        with image:
            return float(image.width / image.height)
    if not _has_pillow() and (reader := _with_openimageio(source, scratch)):
        spec = reader.spec()
        reader.close()
        return float(spec.width / spec.height)
    return 1.0


def pixels(source: ImageSource, name: str, size: int, scratch: Path) -> np.ndarray:
    """RGBA as `Texture` has it, if there is the memory to resample it to this size."""
    image = _with_pillow(source)
    is_deep = image is not None and _is_deep(image)
    try:
        if (image is None or is_deep) and (reader := _with_openimageio(source, scratch)):
            return _rgba(_read(reader, size))
        if image is None:
            raise UserError(f"The image {name} cannot be read. Save it as PNG")
        require_memory(size, size, image.width * image.height)
        if image.mode.startswith("I") or image.mode == "F":
            return _rgba(np.asarray(image).astype("f4" if image.mode == "F" else "u2")[..., None])
        if is_deep:
            warn(f"{name} was read at 8 bits. Install OpenImageIO to keep its depth")
        return _rgba(np.asarray(image.convert("RGBA")))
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


def _with_openimageio(source: ImageSource, scratch: Path) -> Any:
    if not is_importable("OpenImageIO"):
        return None
    import OpenImageIO

    if not isinstance(source, Path):
        suffix = next((s for key, s in _SUFFIXES.items() if source[: len(key)] == key), ".image")
        path = Path(tempfile.mkdtemp(dir=scratch), f"embedded{suffix}")
        path.write_bytes(source)
        source = path
    options = OpenImageIO.ImageSpec()
    options.attribute("oiio:UnassociatedAlpha", 1)
    reader = OpenImageIO.ImageInput.open(str(source), options)
    OpenImageIO.geterror()  # which would otherwise be printed at exit
    return reader


def _read(reader: Any, size: int) -> np.ndarray:
    try:
        spec = reader.spec()
        require_memory(size, size, spec.width * spec.height)
        kind = str(spec.format)
        values = reader.read_image(kind if kind in ("uint8", "uint16") else "float")
        if values is None:
            raise ValueError(reader.geterror())
        return np.reshape(values, (spec.height, spec.width, -1))
    finally:
        reader.close()


def _rgba(values: np.ndarray) -> np.ndarray:
    """From grey or colour, with or without alpha, and with row 0 at the top."""
    count, top = values.shape[2], 1 if values.dtype.kind == "f" else np.iinfo(values.dtype).max
    result = np.full((*values.shape[:2], 4), top, values.dtype)
    result[..., :3] = values[::-1, :, : 3 if count > 2 else 1]
    if count == 2 or count > 3:
        result[..., 3] = values[::-1, :, min(count, 4) - 1]
    return result
