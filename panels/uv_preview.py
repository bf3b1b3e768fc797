"""Draws the UV preview on the model and in the UV Editor, with its legend."""

from functools import partial
from typing import TYPE_CHECKING

import bpy
from bpy.types import Context, SpaceImageEditor, SpaceView3D

from ..bridge.objects import uv_mapped_objects
from ..operators.status import ui_scale
from ..operators.uv import measure
from .drawing import draw_uniform, on_surface
from .underlay import COVERING_OPACITY, beneath_overlays

if TYPE_CHECKING:
    from ..operators.uv.statistics import OverlayBuilder, StatisticsSnapshot

BORDER, BORDER_PIXELS = (0.0, 0.0, 0.02, 1.0), 4  # wider than a seam, which is drawn over it
_PAINTING = "PAINT_TEXTURE", "PAINT_VERTEX", "PAINT_WEIGHT"  # the preview would hide the paint


def _shown_snapshot(context: Context) -> "StatisticsSnapshot | None":
    space = context.space_data
    if context.window_manager.flipfree_preview.mode == "OFF" or not space.overlay.show_overlays:
        return None
    if space.type == "VIEW_3D" and context.mode in _PAINTING:
        return None
    if space.type == "IMAGE_EDITOR" and not space.show_uvedit:
        return None
    snapshot = measure.scheduler.latest(context)
    return snapshot if snapshot is not None and snapshot.mode != "OFF" else None


def _squares(context: Context, snapshot: "StatisticsSnapshot") -> int:
    return context.window_manager.flipfree_preview.squares if snapshot.mode == "CHECKER" else 0


def _draw_on_objects() -> None:
    context = bpy.context
    if (snapshot := _shown_snapshot(context)) is None:
        return
    overlays, borders = snapshot.object_overlays, context.window_manager.flipfree_preview.borders
    by_mesh = {obj.data: obj.session_uid for obj in uv_mapped_objects(context)}
    with beneath_overlays(context) as is_beneath:
        for obj in context.visible_objects:
            key = obj.session_uid
            if (
                key not in overlays
                and obj.type == "MESH"
                and not obj.modifiers
                and obj.select_get()
            ):
                key = by_mesh.get(obj.data)  # another user of the same mesh
            if key not in overlays:
                continue
            opacity = 1.0 if is_beneath and obj.mode != "EDIT" else COVERING_OPACITY
            overlays[key].draw(obj.matrix_world, _squares(context, snapshot), opacity)
            if borders and len(snapshot.borders[key]):
                with on_surface(obj.matrix_world):
                    draw_uniform("LINES", snapshot.borders[key], BORDER, BORDER_PIXELS * ui_scale())


def _draw_in_uv_editor() -> None:
    context = bpy.context
    if (snapshot := _shown_snapshot(context)) is not None and snapshot.uv_overlay is not None:
        snapshot.uv_overlay.draw(None, _squares(context, snapshot), COVERING_OPACITY)


def _draw_legend() -> None:
    if (snapshot := _shown_snapshot(bpy.context)) is not None:
        from .uv_colours import SCALES

        SCALES[snapshot.mode].draw_legend(bpy.context, snapshot.counts["flipped"] > 0)


def _overlay_builder(mode: str) -> "OverlayBuilder":
    from .uv_colours import build_overlay

    return partial(build_overlay, mode)


DRAWINGS = [
    (SpaceView3D, _draw_on_objects, "POST_VIEW"),
    (SpaceView3D, _draw_legend, "POST_PIXEL"),
    (SpaceImageEditor, _draw_in_uv_editor, "POST_VIEW"),
    (SpaceImageEditor, _draw_legend, "POST_PIXEL"),
]


def register() -> None:
    measure.StatisticsScheduler.overlay_builder = _overlay_builder
