"""Which old images lose texels in a new layout, and the size that would keep them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...arrays import Floats, arange
from ...geometry import groups
from ...geometry.components import components
from ...geometry.hashing import first_equal, row_keys
from ...geometry.measures import signed_areas
from .problems import first_few
from .texture import TexturedFaces

# An old island is blurrier if it keeps under this fraction of its texels across.
BLURRED = 0.7
_MIN_TEXELS = 16**2  # a smaller one holds little to lose
_SIZE_STEP = 64


def sharpness(sources: Sequence[TexturedFaces], uvs: np.ndarray, size: int) -> dict[str, float]:
    """By each old image's name: the least fraction of its texels across that an island keeps."""
    found: dict[str, float] = {}
    for source in sources:
        triangles, old = source.in_texels()
        points = first_equal(row_keys(*old.reshape(-1, 2).T)).reshape(-1, 3)
        count, labels = components(points.size, points[:, :2].ravel(), points[:, 1:].ravel())
        # A stack's copies are in one island, so it is their mean that counts.
        areas = _areas(old), _areas(uvs[triangles].astype(np.float64) * size)
        had, has = (groups.sums(labels[points[:, 0]], each, count) for each in areas)
        least = math.sqrt((has[had >= _MIN_TEXELS] / had[had >= _MIN_TEXELS]).min(initial=1.0))
        found[source.name] = min(least, found.get(source.name, 1.0))
    return found


def blur_warnings(kept: Iterable[tuple[str, float]], size: int) -> list[str]:
    """One, if any of these results of `sharpness` is clearly under 1."""
    blurred = sorted((fraction, name) for name, fraction in kept if 0 < fraction < BLURRED)
    if not blurred:
        return []
    needed = _SIZE_STEP * math.ceil(size / blurred[0][0] / _SIZE_STEP)
    parts = [f'"{name}" (to {fraction:.0%})' for fraction, name in blurred]
    return [
        f"Parts of these images became blurrier: {first_few(parts)}. "
        f"A texture size of {needed} would avoid that"
    ]


def _areas(corners: Floats) -> Floats:
    flat = np.nan_to_num(corners, posinf=0, neginf=0).reshape(-1, 2)
    return np.abs(signed_areas(flat, arange(len(flat)).reshape(-1, 3)))
