"""Draws the UV preview on the model and in the UV Editor, with its legend."""

from typing import TYPE_CHECKING

import bpy
from bpy.types import Context, SpaceImageEditor, SpaceView3D

from . import monitor

if TYPE_CHECKING:
    from .survey import Survey

# In Edit Mode the selection has to show through the coat; in the UV Editor, the edges too.
EDIT_OPACITY = 0.85
LAYOUT_OPACITY = 0.65


def _shown(context: Context) -> "Survey | None":
    space = context.space_data
    if context.window_manager.flipfree_preview.mode == "OFF" or not space.overlay.show_overlays:
        return None
    if space.type == "IMAGE_EDITOR" and not space.show_uvedit:
        return None
    survey = monitor.current.latest(context)
    return survey if survey is not None and survey.mode != "OFF" else None


def _squares(context: Context, survey: "Survey") -> int:
    return context.window_manager.flipfree_preview.squares if survey.mode == "CHECKER" else 0


def _draw_models() -> None:
    context = bpy.context
    if (survey := _shown(context)) is None:
        return
    coats = {
        obj.data: survey.models.get(obj.session_uid) for obj in monitor.surveyed_objects(context)
    }
    for obj in context.visible_objects:
        coat = survey.models.get(obj.session_uid)
        if coat is None and obj.type == "MESH" and not obj.modifiers and obj.select_get():
            coat = coats.get(obj.data)  # another user of the same mesh
        if coat is not None:
            opacity = EDIT_OPACITY if obj.mode == "EDIT" else 1.0
            coat.draw(obj.matrix_world, _squares(context, survey), opacity)


def _draw_layout() -> None:
    context = bpy.context
    if (survey := _shown(context)) is not None and survey.layout is not None:
        survey.layout.draw(None, _squares(context, survey), LAYOUT_OPACITY)


def _draw_legend() -> None:
    if (survey := _shown(bpy.context)) is not None:
        from .survey import SCALES

        SCALES[survey.mode].draw_legend(bpy.context)


DRAWINGS = [
    (SpaceView3D, _draw_models, "POST_VIEW"),
    (SpaceView3D, _draw_legend, "POST_PIXEL"),
    (SpaceImageEditor, _draw_layout, "POST_VIEW"),
    (SpaceImageEditor, _draw_legend, "POST_PIXEL"),
]
