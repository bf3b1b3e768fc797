"""The toolbar's icons. Blender reads them from files of coloured triangles, written here."""

import cmath
import tempfile
from functools import cache
from itertools import pairwise
from pathlib import Path

from . import DRAG_TOOL, LIVE_UNWRAP_TOOL, SEAM_TOOL

Colour = tuple[int, int, int]
Shape = list[tuple[tuple[complex, ...], Colour]]  # convex polygons, in a square of side 255

_LIGHT, _GREY = (229, 229, 229), (130, 130, 130)
_RED, _ORANGE = (240, 90, 70), (255, 166, 26)
_HEADER = b"VCO\0\xff\xff\0\0"  # the format's name, the icon's size, and its origin


def _disc(centre: complex, radius: float, colour: Colour) -> Shape:
    return [(tuple(centre + cmath.rect(radius, k * cmath.tau / 20) for k in range(20)), colour)]


def _line(points: list[complex], width: float, colour: Colour) -> Shape:
    shape = [part for point in points for part in _disc(point, width / 2, colour)]
    for start, end in pairwise(points):
        side = 0.5j * width * (end - start) / abs(end - start)
        shape.append(((start - side, end - side, end + side, start + side), colour))
    return shape


def _shapes() -> dict[str, Shape]:
    seam = [118 + 38j, 150 + 98j, 105 + 158j, 138 + 218j]
    pulled = 205 + 205j
    corners = [45 + 45j, 165 + 45j, pulled, 45 + 165j]
    middles = [(start + end) / 2 for start, end in pairwise([*corners, corners[0]])]
    return {
        # A ball with a seam, a ball pulled by a pin, and a grid pulled by one.
        SEAM_TOOL: _disc(128 + 128j, 92, _LIGHT) + _line(seam, 24, _RED),
        DRAG_TOOL: [
            *_disc(100 + 100j, 66, _LIGHT),
            ((156 + 66j, pulled, 66 + 156j), _LIGHT),
            *_disc(pulled, 28, _ORANGE),
        ],
        LIVE_UNWRAP_TOOL: [
            (tuple(corners), _GREY),
            *_line([*corners, corners[0]], 10, _LIGHT),
            *_line(middles[::2], 10, _LIGHT),
            *_line(middles[1::2], 10, _LIGHT),
            *_disc(pulled, 28, _RED),
        ],
    }


@cache
def _folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="flipfree-icons-")


def path(tool: str) -> str:
    """Write the tool's icon, and return what its `bl_icon` is to be."""
    corners = [
        (point, colour)
        for polygon, colour in _shapes()[tool]
        for edge in pairwise(polygon[1:])
        for point in (polygon[0], *edge)
    ]
    points = bytes(round(value) for point, _ in corners for value in (point.real, point.imag))
    colours = bytes(value for _, colour in corners for value in (*colour, 255))
    Path(_folder().name, f"{tool}.dat").write_bytes(_HEADER + points + colours)
    return str(Path(_folder().name, tool))


def remove_files() -> None:
    """Once the tools are unregistered."""
    if _folder.cache_info().currsize:
        _folder().cleanup()
        _folder.cache_clear()
