"""Encode pixels as PNG or OpenEXR, with zlib, which unlike Blender's writers releases the GIL."""

import struct
import zlib
from pathlib import Path

import numpy as np

from ...arrays import cumsum
from ...errors import UserError
from ...runtime.threads import parallel_map
from .texture import Texture

_LEVEL = 1  # higher ones take several times as long, for a file a tenth smaller
_PNG_ROWS, _EXR_ROWS = 256, 16  # compressed at a time. OpenEXR's ZIP method fixes its own
_PNG_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # the colour type, by the number of channels


def encoded(pixels: np.ndarray, *, grey: bool = False) -> tuple[str, bytes]:
    """A file's suffix and content, for RGBA pixels as `Texture` has them.

    With `grey`, a PNG has red as its one channel of colour.
    """
    if pixels.dtype.kind == "f":
        return ".exr", _exr(pixels[::-1])
    is_opaque = pixels[..., 3].min() == np.iinfo(pixels.dtype).max
    return ".png", _png(pixels[::-1, :, : 4 - int(is_opaque) : 3 if grey else 1])


def write_tiles(texture: Texture, stem: Path) -> dict[int, Path]:
    """Write a temporary file for each tile. UDIM tiles have their numbers in their names."""
    paths = {}
    for number, pixels in texture.tiles.items():
        suffix, content = encoded(pixels)
        paths[number] = stem.with_name(f"{stem.name}_{f'.{number}' * texture.is_tiled}{suffix}")
        try:
            paths[number].write_bytes(content)
        except OSError as error:
            raise UserError(f"Cannot write to the temporary folder: {error.strerror}") from None
    return paths


def _png(pixels: np.ndarray) -> bytes:
    """Rows have the Sub filter. They are deflated in blocks, which join into one stream."""
    height, width, channels = pixels.shape
    step = channels * pixels.itemsize

    def block(start: int) -> tuple[np.ndarray, bytes]:
        rows = pixels[start : start + _PNG_ROWS].astype(pixels.dtype.newbyteorder(">"), order="C")
        rows = rows.view(np.uint8).reshape(len(rows), -1)
        filtered = np.hstack([np.ones((len(rows), 1), np.uint8), rows])
        filtered[:, 1 + step :] -= rows[:, :-step]
        deflate = zlib.compressobj(_LEVEL, wbits=-15, strategy=zlib.Z_RLE)
        ending = zlib.Z_SYNC_FLUSH if start + _PNG_ROWS < height else zlib.Z_FINISH
        return filtered, deflate.compress(filtered.data) + deflate.flush(ending)

    def chunk(kind: bytes, data: bytes) -> bytes:
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, _PNG_TYPES[channels])
    parts, checksum = [b"\x89PNG\r\n\x1a\n", chunk(b"IHDR", header), chunk(b"IDAT", b"\x78\x01")], 1
    for filtered, deflated in parallel_map(block, range(0, height, _PNG_ROWS)):
        checksum = zlib.adler32(filtered.data, checksum)
        parts.append(chunk(b"IDAT", deflated))
    return b"".join([*parts, chunk(b"IDAT", struct.pack(">I", checksum)), chunk(b"IEND", b"")])


def _exr(pixels: np.ndarray) -> bytes:
    """Scanlines of 32-bit floats, with ZIP compression."""
    height, width = pixels.shape[:2]

    def block(start: int) -> bytes:
        planes = pixels[start : start + _EXR_ROWS, :, ::-1].transpose(0, 2, 1)  # A, B, G, R
        raw = planes.astype("<f4", order="C").view(np.uint8).ravel()
        predicted = np.concatenate([raw[::2], raw[1::2]])
        predicted[1:] = np.diff(predicted) + np.uint8(128)
        data = zlib.compress(predicted.data, _LEVEL)
        data = data if len(data) < len(raw) else raw.tobytes()
        return struct.pack("<ii", start, len(data)) + data

    window = struct.pack("<4i", 0, 0, width - 1, height - 1)
    channels = b"".join(struct.pack("<cxi4xii", name, 2, 1, 1) for name in (b"A", b"B", b"G", b"R"))
    attributes = {
        "channels\0chlist": channels + b"\0",
        "compression\0compression": b"\3",
        "dataWindow\0box2i": window,
        "displayWindow\0box2i": window,
        "lineOrder\0lineOrder": b"\0",
        "pixelAspectRatio\0float": struct.pack("<f", 1),
        "screenWindowCenter\0v2f": bytes(8),
        "screenWindowWidth\0float": struct.pack("<f", 1),
    }
    entries = (name.encode() + struct.pack("<xi", len(v)) + v for name, v in attributes.items())
    header = b"\x76\x2f\x31\x01\2\0\0\0" + b"".join(entries) + b"\0"
    blocks = parallel_map(block, range(0, height, _EXR_ROWS))
    offsets = cumsum([len(header) + 8 * len(blocks), *map(len, blocks[:-1])])
    return b"".join([header, offsets.astype("<u8").tobytes(), *blocks])
