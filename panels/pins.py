"""Draws the pins of the drag in progress, those that wait under the Drag tool, and UV pins."""

import math
from typing import Any

import bpy
from bpy.types import Context

from ..bridge.objects import uv_mapped_objects
from ..bridge.uv.maps import has_pins
from ..operators.dragging.session import DragSession
from ..operators.status import ui_scale
from ..operators.uv import measure
from . import DRAG_TOOL
from .drawing import draw_uniform
from .tool_buttons import is_active

RADIUS_PIXELS = 6
OUTLINE = (0.02, 0.02, 0.02, 1.0)
IDLE = (1.0, 0.65, 0.1, 1.0)
UNDER_MOUSE = (1.0, 1.0, 1.0, 1.0)
INFEASIBLE = (1.0, 0.1, 0.1, 1.0)

_UNIT_CIRCLE = [(math.cos(k * math.tau / 20), math.sin(k * math.tau / 20)) for k in range(21)]


def _draw() -> None:
    session, context = DragSession.current, bpy.context
    if session is None and context.area.type == "VIEW_3D" and is_active(context, DRAG_TOOL):
        from ..bridge.deform.overlay_data import drag_pin_pixels

        draw_pins(drag_pin_pixels(context), IDLE)
    elif session is None and context.area.type == "IMAGE_EDITOR":
        _draw_uv_pins(context)
    elif session is not None and context.area.type == session.targets.editor:
        pixels = session.targets.pixels(context.region)
        draw_pins(pixels, INFEASIBLE if session.error else IDLE)
        if (circle := session.targets.reach_pixels(context.region)) is not None:
            _draw_circle(*circle)
        if session.hovered is not None:
            _draw_discs(pixels[[session.hovered]], RADIUS_PIXELS * ui_scale() * 0.6, UNDER_MOUSE)


def _draw_uv_pins(context: Context) -> None:
    """Blender draws them only while vertices are being selected."""
    space, tools = context.space_data, context.scene.tool_settings
    by_vertex = (
        tools.mesh_select_mode[0] if tools.use_uv_select_sync else tools.uv_select_mode == "VERTEX"
    )
    if by_vertex or not (space.show_uvedit and space.overlay.show_overlays):
        return
    if any(map(has_pins, uv_mapped_objects(context))) and (
        snapshot := measure.scheduler.latest(context)
    ):
        from ..operators.uv.live_pins import in_pixels

        draw_pins(in_pixels(context.region, snapshot.pins), IDLE)


def _draw_circle(centre: Any, radius: float) -> None:
    import numpy as np

    angles = np.linspace(0, math.tau, 97).repeat(2)[1:-1]
    points = centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    if np.isfinite(points).all():
        draw_uniform("LINES", points.astype(np.float32), IDLE, 1.5 * ui_scale())


def draw_pins(pixels: Any, colour: tuple[float, ...]) -> None:
    """Outlined discs at these pixels (k, 2)."""
    _draw_discs(pixels, (RADIUS_PIXELS + 1.5) * ui_scale(), OUTLINE)
    _draw_discs(pixels, RADIUS_PIXELS * ui_scale(), colour)


def _draw_discs(centres: Any, radius: float, colour: tuple[float, ...]) -> None:
    """As triangles, because sized points differ between Blender's versions and GPU back ends."""
    import numpy as np

    circle = radius * np.array(_UNIT_CIRCLE)
    disc = np.stack([np.zeros_like(circle[1:]), circle[:-1], circle[1:]], axis=1).reshape(-1, 2)
    corners = centres[np.isfinite(centres).all(axis=1), None] + disc
    if len(corners):
        draw_uniform("TRIS", corners.reshape(-1, 2).astype(np.float32), colour)


DRAWINGS = [
    (space, _draw, "POST_PIXEL") for space in (bpy.types.SpaceView3D, bpy.types.SpaceImageEditor)
]
