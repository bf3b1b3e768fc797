"""Pictures of a layout: a colour for each island, a checkerboard, and the seams in red.

A picture is (size, size, 3), from 0 to 1, with row 0 at the bottom.
"""

import numpy as np

from flipfree.solver.geometry.measures import normals, unit_vectors
from flipfree.solver.geometry.rasterise import rasterise
from flipfree.solver.uv.islands.charts import Charts

FRONT, BACK = (0.4, -1, 0.3), (-0.4, 1, -0.35)


def views(surface, size, directions=(FRONT, BACK)):
    """The model from each direction, and then its layout."""
    charts, found = Charts.from_uvs(surface), []
    points = surface.positions[surface.corner_vertices]
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    facing = unit_vectors(normals(points, surface.triangles))
    for view in unit_vectors(np.array(directions)):
        across = np.cross([0, 0, 1], view) / np.hypot(*view[:2])
        seen = points @ np.column_stack([across, np.cross(view, across), view])
        seen = 0.5 + 0.49 * seen / np.abs(seen[:, :2]).max()
        found.append(_drawn(charts, seen, 0.45 + 0.55 * np.abs(facing @ view), size))
    flat = np.pad(surface.uvs.astype(np.float64), ((0, 0), (0, 1)))
    return [*found, _drawn(charts, flat, np.ones(len(facing)), size)]


def halved(picture):
    """At half the size, anti-aliased."""
    return (picture[::2, ::2] + picture[1::2, ::2] + picture[::2, 1::2] + picture[1::2, 1::2]) / 4


def _drawn(charts, points, shades, size):
    """With each corner at a point (c, 3) of the unit cube."""
    corners = charts.surface.triangles
    pixels, triangles, weights = rasterise(points[corners] * size, size)
    colours = np.random.default_rng(0).uniform(0.45, 1, (charts.count, 3))[charts.triangle_islands]
    uv = np.einsum("pk,pkd->pd", weights, charts.surface.uvs[corners[triangles]])
    checker = 1 - 0.12 * (np.floor(40 * uv).sum(axis=1) % 2)
    image, depths = np.ones((size * size, 3)), np.full(size * size, -np.inf)
    image[pixels] = colours[triangles] * (shades[triangles] * checker)[:, None]
    depths[pixels] = (weights * points[corners[triangles], 2]).sum(axis=1)
    tails, heads = points[charts.boundary], points[charts.next_corners[charts.boundary]]
    counts = 2 + (size * np.linalg.norm(heads - tails, axis=1)).astype(int)
    lines = np.concatenate([np.linspace(*ends) for ends in zip(tails, heads, counts, strict=True)])
    at = (lines[:, :2] * size).astype(int).clip(0, size - 1) @ [1, size]
    image[at[lines[:, 2] > depths[at] - 0.008]] = 0.8, 0, 0
    return image.reshape(size, size, 3)
