"""Between an object's points and the pixels of a 3D View."""

import numpy as np
from bpy.types import Region
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector, geometry

from ...solver.arrays import Floats, Ints

EDGE_ON = 0.05  # a plane seen at a lower sine than this would send a pin far off for each pixel


def project(region: Region, world: Matrix, points: Floats) -> Floats:
    """(n, 3) each point's pixel and depth; NaN if it is behind the viewer."""
    matrix = np.array(region.data.perspective_matrix, float) @ np.array(world, float)
    clip = points @ matrix[:, :3].T + matrix[:, 3]
    unit = clip[:, :3] / np.where(clip[:, 3:] > 0, clip[:, 3:], np.nan)
    return (unit + 1) / 2 * (region.width, region.height, 1)


def pick(screen: Floats, faces: Ints, pixel: tuple[float, float], reach: float) -> int | None:
    """The nearest corner of the foremost triangle at a pixel, or else any vertex within reach.

    `screen` (n, 3) is from `project`.
    """
    offsets = screen[:, :2] - pixel
    x, y = offsets[faces, 0], offsets[faces, 1]
    # Twice the area between the pixel and each side, which weighs the opposite corner.
    areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
    total = areas.sum(axis=1, keepdims=True)
    hits = np.flatnonzero((areas * total >= 0).all(axis=1) & (total[:, 0] != 0))
    distances = np.linalg.norm(offsets, axis=1)
    if len(hits):
        depths = (areas[hits] / total[hits] * screen[faces[hits], 2]).sum(axis=1)
        candidates = faces[hits[depths.argmin()]]
    else:
        candidates = np.flatnonzero(distances <= reach)
    return int(candidates[distances[candidates].argmin()]) if len(candidates) else None


def slide(
    region: Region, world: Matrix, point: Floats, pixel: tuple[float, float], normal: Floats | None
) -> Floats:
    """(3,) the point moved to a pixel: across the view, or within the plane of this normal."""
    view, inverse = region.data, world.inverted_safe()
    seen = view3d_utils.region_2d_to_location_3d(region, view, pixel, world @ Vector(point))
    if normal is None:
        return np.array(inverse @ seen, float)
    ray = view3d_utils.region_2d_to_vector_3d(region, view, pixel)
    start = inverse @ seen
    direction = (inverse.to_3x3() @ ray).normalized()
    if abs(direction.dot(normal)) < EDGE_ON:
        moved = np.array(start, float)
    else:
        moved = np.array(
            geometry.intersect_line_plane(start, start + direction, point, normal), float
        )
    return moved - normal * ((moved - point) @ normal)
