"""Pictures of a UV map: its layout, and a checkerboard on the model. Flipped faces are red.

A picture is (rows, columns, 3), from 0 to 1, with row 0 at the bottom.
"""

from pathlib import Path

import numpy as np

from ..solver.arrays import Bools, Floats
from ..solver.geometry.measures import normals, unit_vectors
from ..solver.geometry.rasterise import CoveredPixels, rasterise
from ..solver.uv.islands.surface import Surface
from ..solver.uv.textures.files import encoded
from ..solver.uv.tools.measure import flipped_faces

SIZE = 512
_SUPERSAMPLING = 2  # samples along a pixel's edge, for anti-aliasing
_SQUARES = 24  # across the UV tile
_MARGIN = 0.04
_BACKGROUND, _LIGHT, _DARK, _RED = np.array(
    [[1.0, 1.0, 1.0], [0.90, 0.91, 0.93], [0.33, 0.50, 0.70], [0.92, 0.08, 0.08]]
)


def side_by_side(surface: Surface) -> Floats:
    """The layout beside the model. `surface.positions` are in world space."""
    flipped = flipped_faces(surface)
    return np.hstack([layout(surface, flipped), checkerboard(surface, flipped)])


def layout(surface: Surface, flipped: Bools, size: int = SIZE) -> Floats:
    """The UV islands, with the (f,) flipped faces on top."""
    red = flipped[surface.triangle_faces]
    corners = np.dstack([surface.uvs[surface.triangles], np.repeat(red[:, None], 3, axis=1)])
    corners = _fit_to_image(corners.astype(np.float64), size)
    covered = rasterise(corners, size * _SUPERSAMPLING)
    image = _resolve(covered, _colours(surface, covered, red), size)
    # A flipped triangle is often smaller than a pixel, so each also gets a dot.
    for x, y in np.unique((corners[red, :, :2].mean(axis=1) / _SUPERSAMPLING).astype(int), axis=0):
        image[y - 1 : y + 2, x - 1 : x + 2] = _RED
    return image


def checkerboard(
    surface: Surface, flipped: Bools, size: int = SIZE, yaw: float = 0.6, pitch: float = 0.4
) -> Floats:
    """The model, seen from `yaw` radians right of its front and `pitch` radians above."""
    right = np.array([np.cos(yaw), np.sin(yaw), 0])
    eye = np.array([np.sin(yaw) * np.cos(pitch), -np.cos(yaw) * np.cos(pitch), np.sin(pitch)])
    view = surface.positions @ np.column_stack([right, np.cross(eye, right), eye])
    triangles = surface.corner_vertices[surface.triangles]
    covered = rasterise(_fit_to_image(view[triangles], size), size * _SUPERSAMPLING)
    light = 0.5 + 0.5 * np.abs(unit_vectors(normals(view, triangles[covered.triangles]))[:, 2])
    colours = _colours(surface, covered, flipped[surface.triangle_faces])
    return _resolve(covered, colours * light[:, None], size)


def save(picture: Floats, path: Path) -> None:
    """Write a PNG."""
    opaque = np.dstack([picture, np.ones(picture.shape[:2])])
    path.write_bytes(encoded(np.rint(opaque * 255).astype(np.uint8))[1])


def _fit_to_image(corners: Floats, size: int) -> Floats:
    """Triangles (t, 3, 3) moved and scaled to fill the picture."""
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    scale = (1 - 2 * _MARGIN) / ((high - low)[:2].max() or 1.0)
    return ((corners - (low + high) / 2) * scale + 0.5) * size * _SUPERSAMPLING


def _colours(surface: Surface, covered: CoveredPixels, red: Bools) -> Floats:
    corner_uvs = surface.uvs[surface.triangles[covered.triangles]]
    uvs = np.einsum("pk,pkd->pd", covered.weights, corner_uvs)
    odd = np.floor(uvs * _SQUARES).sum(axis=1) % 2 == 1
    return np.where(red[covered.triangles, None], _RED, np.where(odd[:, None], _DARK, _LIGHT))


def _resolve(covered: CoveredPixels, colours: Floats, size: int) -> Floats:
    image = np.tile(_BACKGROUND, ((size * _SUPERSAMPLING) ** 2, 1))
    image[covered.pixels] = colours
    return image.reshape(size, _SUPERSAMPLING, size, _SUPERSAMPLING, 3).mean(axis=(1, 3))
