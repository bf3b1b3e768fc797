"""Draws the pins of the drag in progress, and those that wait under the Drag tool."""

import math
from typing import Any

import bpy

from ..operators.dragging.session import DragSession
from ..operators.status import ui_scale
from . import DRAG_TOOL
from .drawing import draw_uniform
from .tools import is_active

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

        _draw_pins(drag_pin_pixels(context), IDLE)
    elif session is not None and context.area.type == session.targets.editor:
        pixels = session.targets.pixels(context.region)
        _draw_pins(pixels, INFEASIBLE if session.error else IDLE)
        if session.hovered is not None:
            _draw_discs(pixels[[session.hovered]], RADIUS_PIXELS * ui_scale() * 0.6, UNDER_MOUSE)


def _draw_pins(pixels: Any, colour: tuple[float, ...]) -> None:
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
