"""Projection, picking and unprojection between object space and the pixels of a 3D Viewport."""

import numpy as np
from bpy.types import Region
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector, geometry
from mathutils.bvhtree import BVHTree

from ...solver.arrays import Floats, Ints, arange

MIN_VIEW_SINE = 0.05  # in a plane seen more edge-on than this, one pixel would move a pin too far


def project(region: Region, world: Matrix, points: Floats) -> Floats:
    """(n, 3) each point's pixel and depth; NaN if it is behind the viewer."""
    matrix = np.array(region.data.perspective_matrix, float) @ np.array(world, float)
    clip = points @ matrix[:, :3].T + matrix[:, 3]
    unit = clip[:, :3] / np.where(clip[:, 3:] > 0, clip[:, 3:], np.nan)
    return (unit + 1) / 2 * (region.width, region.height, 1)


def pick(screen: Floats, faces: Ints, pixel: tuple[float, float], radius: float) -> int | None:
    """The nearest corner of the front triangle at a pixel, or else the nearest vertex in `radius`.

    `screen` (n, 3) is from `project`, so in any view the ray is parallel to the depth axis.
    """
    points = screen - (*pixel, 0)
    distances = np.linalg.norm(points[:, :2], axis=1)
    hit = ray_cast(points, faces)
    candidates = np.flatnonzero(distances <= radius) if hit is None else hit
    return int(candidates[distances[candidates].argmin()]) if len(candidates) else None


def ray_cast(points: Floats, faces: Ints) -> Ints | None:
    """(3,) the vertices of the first triangle along the z axis.

    A BVH of the whole mesh would take longer to build than a click may, so this one has only the
    triangles whose bounding box the ray meets. Depth is normalised, as the BVH is in float32.
    """
    xy = points[:, :2].take(faces.T, axis=0)
    faces = faces[((xy.min(axis=0) <= 0) & (xy.max(axis=0) >= 0)).all(axis=1)]
    if not len(faces):
        return None
    corners = points[faces.ravel()]
    corners[:, 2] = (corners[:, 2] - corners[:, 2].min()) / (np.ptp(corners[:, 2]) or 1)
    tree = BVHTree.FromPolygons(corners.tolist(), arange(faces.size).reshape(-1, 3).tolist())
    index = tree.ray_cast((0, 0, -1), (0, 0, 1))[2]
    return None if index is None else faces[index]


def unproject(
    region: Region, world: Matrix, point: Floats, pixel: tuple[float, float], normal: Floats | None
) -> Floats:
    """(3,) the point moved under a pixel: in the view plane, or in the plane of this normal."""
    view, inverse = region.data, world.inverted_safe()
    seen = view3d_utils.region_2d_to_location_3d(region, view, pixel, world @ Vector(point))
    if normal is None:
        return np.array(inverse @ seen, float)
    ray = view3d_utils.region_2d_to_vector_3d(region, view, pixel)
    start = inverse @ seen
    direction = (inverse.to_3x3() @ ray).normalized()
    if abs(direction.dot(normal)) < MIN_VIEW_SINE:
        moved = np.array(start, float)
    else:
        hit = geometry.intersect_line_plane(start, start + direction, point, normal)
        moved = np.array(hit, float)
    return moved - normal * ((moved - point) @ normal)
