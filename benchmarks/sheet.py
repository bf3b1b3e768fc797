"""Shaded pictures of meshes, by a depth buffer, laid out as a sheet with captions."""

from pathlib import Path

import numpy as np

from tests.support import maps, pictures

TILE, OVERSAMPLING = 360, 2  # pixels
CLAY, MARKED = np.array([225, 215, 200]), np.array([230, 70, 60])


def render(vertices, triangles, marked, eye, centre, width):
    """An orthographic view from the direction `eye`, `width` across, `marked` triangles in red."""
    side, eye = TILE * OVERSAMPLING, np.divide(eye, np.linalg.norm(eye))
    right = np.cross([0, 0, 1] if abs(eye[2]) < 0.9 else [0, 1, 0], eye)
    right /= np.linalg.norm(right)
    view = (vertices - centre) @ np.column_stack([right, np.cross(right, eye), eye])
    corners = (view / width + 0.5)[triangles] * side
    face, pixels, heights, _ = maps.fragments(corners)
    shown = np.flatnonzero(((pixels >= 0) & (pixels < side)).all(axis=1))
    order = shown[np.argsort(heights[shown])]

    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    light = 0.25 + 0.75 * np.abs(normals @ [0.35, -0.45, 0.82])
    colours = np.where(marked[:, None], MARKED, CLAY) * light[:, None]
    image = np.full((side, side, 3), 255, np.uint8)
    image[pixels[order, 1], pixels[order, 0]] = colours[face[order]]
    return image


def layout_tiles(caption, surface):
    """A `Surface` from the front and the back, and its layout."""
    views = pictures.views(surface, TILE * OVERSAMPLING)
    return [(caption * (k == 0), np.uint8(255 * view[::-1])) for k, view in enumerate(views)]


def save(rows, path):
    """Write rows of (caption, image from `render`) as one PNG file."""
    from PIL import Image, ImageDraw, ImageFont

    sheet = Image.new("RGB", (TILE * max(map(len, rows)), TILE * len(rows)), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(TILE // 24)
    for down, row in enumerate(rows):
        for across, (caption, image) in enumerate(row):
            corner = TILE * across, TILE * down
            sheet.paste(Image.fromarray(image).reduce(OVERSAMPLING), corner)
            place = corner[0] + 6, corner[1] + 4
            pen.text(place, caption, "black", font, stroke_width=2, stroke_fill="white")
    Path(path).parent.mkdir(exist_ok=True)
    sheet.save(path, optimize=True)
