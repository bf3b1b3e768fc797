"""Draws the seams under the Seam tool, the edit that a click would make, and its forecast."""

import textwrap

import bpy
from bpy.types import Context

from ..operators.status import ui_scale
from ..operators.uv.seam_session import SeamSession, refresh_soon
from ..operators.uv.seam_tool import ON_ONE_PART
from . import SEAM_TOOL
from .drawing import draw_uniform, on_surface
from .marks import SEAM
from .pins import IDLE, draw_pins
from .tool_buttons import is_active

CUT, STITCH = (1.0, 0.9, 0.1, 1.0), (0.1, 0.9, 1.0, 1.0)
REFUSED, TEXT, BACKDROP = (1.0, 0.5, 0.45, 1.0), (1.0, 1.0, 1.0, 1.0), (0.05, 0.05, 0.05, 0.8)
# A face gets one more coat of this colour for each of these ratios that its stretch would exceed.
STRETCHED, RATIOS = (1.0, 0.1, 0.6, 0.22), (1.25, 1.5, 2.0)
_COLUMNS, _FONT_PIXELS = 46, 12


def _session(context: Context) -> SeamSession | None:
    session = SeamSession.current
    is_shown = context.mode == "EDIT_MESH" and is_active(context, SEAM_TOOL)
    if is_shown and (session is None or session.is_stale or not session.is_ready):
        refresh_soon()
        return None
    return session if is_shown else None


def _draw_on_surface() -> None:
    if (session := _session(bpy.context)) is None or (paths := session.paths()) is None:
        return
    from mathutils import Matrix

    points, charts = session.points().astype("float32"), paths.charts
    lines = [(paths.is_cut.nonzero()[0], SEAM, 2)]
    if session.edit is not None:
        lines += [(session.edit.stitches, STITCH, 5), (session.edit.cuts, CUT, 5)]
    with on_surface(Matrix.Identity(4)):
        if session.forecast is not None and (stretches := session.forecast.stretches) is not None:
            for ratio in RATIOS:
                if len(triangles := charts.triangles[stretches[charts.triangle_faces] > ratio]):
                    draw_uniform("TRIS", points[triangles.ravel()], STRETCHED)
        for rows, colour, width in lines:
            if len(ends := paths.ends[rows]):
                draw_uniform("LINES", points[ends.ravel()], colour, width * ui_scale())
    for rows, colour, _ in lines[1:]:  # the edit shows thinly through what hides it
        if len(ends := paths.ends[rows]):
            draw_uniform("LINES", points[ends.ravel()], colour, 1.5 * ui_scale())


def _draw_at_pointer() -> None:
    if (session := _session(context := bpy.context)) is None or session.paths() is None:
        return
    from mathutils import Matrix

    from ..bridge.deform.screen import project

    if vertices := [each for each in (session.anchor, session.vertex) if each is not None]:
        draw_pins(
            project(context.region, Matrix.Identity(4), session.points()[vertices])[:, :2], IDLE
        )
    if (forecast := session.forecast) is not None:
        _draw_label(forecast.text, session.pixel, TEXT if forecast.is_possible else REFUSED)
    elif session.anchor is not None and session.vertex is None and session.edit is None:
        _draw_label(ON_ONE_PART, session.pixel, REFUSED)


def _draw_label(text: str, pixel: tuple[float, float], colour: tuple[float, ...]) -> None:
    import blf

    size, lines = _FONT_PIXELS * ui_scale(), textwrap.wrap(text, _COLUMNS)
    blf.size(0, size)
    width = max(blf.dimensions(0, line)[0] for line in lines) + size
    height = (1.3 * len(lines) + 0.7) * size
    regions = bpy.context.area.regions
    room = bpy.context.region.width - sum(each.width for each in regions if each.type == "UI")
    left, top = min(pixel[0] + 2 * size, room - width), max(pixel[1] - 2 * size, height)
    right, bottom = left + width, top - height
    draw_uniform("TRI_STRIP", [(x, y) for x in (left, right) for y in (bottom, top)], BACKDROP)
    blf.color(0, *colour)
    for index, line in enumerate(lines, 1):
        blf.position(0, left + size / 2, top - 1.3 * size * index, 0)
        blf.draw(0, line)


DRAWINGS = [
    (bpy.types.SpaceView3D, _draw_on_surface, "POST_VIEW"),
    (bpy.types.SpaceView3D, _draw_at_pointer, "POST_PIXEL"),
]
