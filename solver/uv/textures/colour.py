"""Between stored pixels and the linear light in which they are filtered (IEC 61966-2-1)."""

import numpy as np

from ...arrays import Pixels, StoredPixels, arange
from ...runtime.kernels import kernel
from ...runtime.threads import parallel_for
from .texture import Texture

# Added to alpha where it weights colour, so that a transparent region keeps its colour.
ALPHA_FLOOR = 1e-6


def from_srgb(values: np.ndarray) -> np.ndarray:
    """sRGB values from 0 to 1, in linear light."""
    return np.where(values > 0.04045, (np.abs(values + 0.055) / 1.055) ** 2.4, values / 12.92)


def linear(pixels: np.ndarray, texture: Texture) -> Pixels:
    """One of the texture's tiles in linear light, premultiplied if it `has_coverage`."""
    if pixels.dtype.kind == "f":
        return np.ascontiguousarray(pixels, np.float32)
    top = np.iinfo(pixels.dtype).max
    values = arange(top + 1) / top
    if texture.srgb:
        values = from_srgb(values)
    table, result = values.astype(np.float32), np.empty(pixels.shape, np.float32)

    def convert(start: int, stop: int) -> None:
        rows = result[start:stop]
        rows[:] = table[pixels[start:stop]]
        rows[..., 3] = pixels[start:stop, :, 3] / np.float32(top)
        if texture.has_coverage:
            rows[..., :3] *= rows[..., 3:] + np.float32(ALPHA_FLOOR)

    parallel_for(convert, len(pixels), grain=4)
    return result


def stored(pixels: Pixels, bits: int, srgb: bool) -> np.ndarray:
    """Linear pixels as a file of this depth stores them."""
    if bits == 32:
        return pixels
    result = np.empty(pixels.shape, np.uint16)
    parallel_for(_quantise, len(pixels), pixels, float(2**bits - 1), srgb, result, grain=4)
    return result.astype(np.uint8) if bits == 8 else result


def halved(pixels: Pixels) -> Pixels:
    """The next mipmap, by a box filter. An odd side is rounded up, by repeating its last texel."""
    pixels = np.pad(pixels, [(0, side % 2) for side in pixels.shape], mode="edge")
    rows = pixels[::2] + pixels[1::2]
    return np.ascontiguousarray((rows[:, ::2] + rows[:, 1::2]) * np.float32(0.25))


@kernel
def _quantise(
    start: int, stop: int, pixels: Pixels, top: float, srgb: bool, result: StoredPixels
) -> None:
    for y in range(start, stop):
        for x in range(pixels.shape[1]):
            for channel in range(4):
                value = pixels[y, x, channel]
                if x and value == pixels[y, x - 1, channel]:  # as in most of the padding
                    result[y, x, channel] = result[y, x - 1, channel]
                    continue
                value = min(value, np.float32(1)) if value > 0 else np.float32(0)
                level = np.float64(value)
                if srgb and channel < 3:
                    power = value ** np.float32(1 / 2.4)
                    level = 1.055 * power - 0.055 if value > 0.0031308 else 12.92 * value
                result[y, x, channel] = int(level * top + 0.5)
