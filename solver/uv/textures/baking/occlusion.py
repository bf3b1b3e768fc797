"""Ambient occlusion of the source, by cosine-weighted shadow rays.

The texels of each 3 × 3 block share out one set of rays, and a box filter joins them again:
interleaved sampling (Keller and Heidrich 2001).
"""

import numpy as np
from scipy.ndimage import uniform_filter

from ....arrays import Compact2, Floats2, Floats3, Ints1, Pixels, arange
from ....geometry.surfaces import cross, dot, minus, offset_from, row_of
from ....geometry.triangle_tree import (
    LEAF,
    STACK,
    TriangleTree,
    is_blocked,
    leaf_normal,
    leaf_triangle,
    unit,
)
from ....runtime.kernels import kernel
from ....runtime.progress import Progress
from .projection import Samples, by_rows, weights_at

_DISTANCE = 0.2  # in diagonals of the source, how far a surface shades
_BLOCK = 3
_RAYS, _PER_TEXEL = 1 << 24, (4, 32)  # in all, and the bounds on each texel's


def add_occlusion(samples: Samples, tree: TriangleTree, total: Pixels, progress: Progress) -> None:
    """Fill `total` as a `Shader` does, with the fraction of each texel's rays that are free."""
    count = _BLOCK**2 * int(np.clip(_RAYS // len(total) ** 2, *_PER_TEXEL))
    heights, angles = (arange(count) + 0.5) / count, arange(count) * np.pi * (3 - np.sqrt(5))
    rays = np.sqrt(heights) * [np.cos(angles), np.sin(angles)]  # a Fibonacci spiral on the disc
    rays = np.column_stack([*rays, np.sqrt(1 - heights)])
    rays *= _DISTANCE * np.linalg.norm(tree.boxes[1, 3:] - tree.boxes[1, :3])
    ranks = np.empty(len(tree.order), np.int64)
    ranks[tree.order] = arange(len(ranks))
    given = samples.found, samples.weights, ranks, tree.boxes, tree.blocks, rays
    by_rows(_cast_rows, len(total), progress, *given, total)
    free, cast = (uniform_filter(total[..., k], _BLOCK, mode="constant") for k in (0, 3))
    total[..., :3] = (total[..., 3] * free / np.maximum(cast, 1e-3))[..., None]


@kernel
def _cast_rows(
    start: int,
    stop: int,
    found: Compact2,
    weights: Pixels,
    ranks: Ints1,
    boxes: Floats2,
    blocks: Floats3,
    rays: Floats2,
    total: Pixels,
) -> None:
    factor, stack = len(found) // len(total), np.empty(STACK, np.int64)
    for row in range(start, stop):
        for column in range(len(total)):
            y, x = row * factor + factor // 2, column * factor + factor // 2
            if found[y, x] < 0:
                continue
            t = ranks[found[y, x]]
            corners, origin = leaf_triangle(blocks, t // LEAF, t % LEAF), (0.0, 0.0, 0.0)
            point = minus(origin, offset_from(origin, corners, weights_at(weights, y, x)))
            up = leaf_normal(blocks, t // LEAF, t % LEAF)
            east = unit(cross(up, (0.0, 0.0, 1.0) if abs(up[2]) < 0.9 else (1.0, 0.0, 0.0)))
            north, free = cross(up, east), 0
            for k in range(row % _BLOCK * _BLOCK + column % _BLOCK, len(rays), _BLOCK**2):
                along = (
                    dot((east[0], north[0], up[0]), row_of(rays, k)),
                    dot((east[1], north[1], up[1]), row_of(rays, k)),
                    dot((east[2], north[2], up[2]), row_of(rays, k)),
                )
                free += not is_blocked(boxes, blocks, point, along, t, stack)
            total[row, column, 0], total[row, column, 3] = free * _BLOCK**2 / len(rays), 1
