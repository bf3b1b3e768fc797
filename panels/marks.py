"""Draws marked edges: straight ones, those never to be cut, and seams in Object Mode."""

from contextlib import nullcontext
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ..operators.dragging.session import DragSession
from ..operators.status import ui_scale
from ..solver.uv.guides.kinds import GuideKind
from .drawing import draw_uniform, on_surface

WIDTH_PIXELS = 4
# These avoid the red of seams and pins, and the orange of the selection, which shows through.
COLOURS = {
    GuideKind.HORIZONTAL: (0.1, 0.75, 1.0, 0.7),
    GuideKind.VERTICAL: (0.3, 1.0, 0.3, 0.7),
    GuideKind.STRAIGHT: (0.9, 0.35, 1.0, 0.7),
    None: (0.15, 0.25, 1.0, 0.7),  # never to be cut
}

SEAM, SEAM_PIXELS = (0.9, 0.15, 0.05, 1.0), 2

_CHANGES = "depsgraph_update_post", "frame_change_post", "undo_post", "redo_post", "load_post"
_segments: dict[tuple[int, str, bool], Any] = {}  # by mesh, editor and sync, until anything changes


def _draw() -> None:
    context = bpy.context
    space = context.space_data
    is_editing = context.mode == "EDIT_MESH" if space.type == "VIEW_3D" else space.show_uvedit
    if not (is_editing and space.overlay.show_overlays):
        return
    from ..bridge.uv.marking import marked_segments, never_cut_segments

    width = WIDTH_PIXELS * ui_scale()
    synced = context.scene.tool_settings.use_uv_select_sync
    for obj in context.objects_in_mode_unique_data:
        key = obj.data.session_uid, space.type, synced
        if key not in _segments:
            _segments[key] = marked_segments(obj, space.type, synced)
            if space.type == "VIEW_3D" and (ends := never_cut_segments(obj)):
                _segments[key][None] = ends
        for kind, ends in _segments[key].items():
            with on_surface(obj.matrix_world) if space.type == "VIEW_3D" else nullcontext():
                draw_uniform("LINES", ends, COLOURS[kind], width)


def _draw_seams() -> None:
    """Blender draws them only in Edit Mode."""
    context = bpy.context
    is_shown = context.mode == "OBJECT" and context.space_data.overlay.show_overlays
    if not (is_shown and context.window_manager.flipfree_preview.seams):
        return
    from ..bridge.uv.evaluated import seam_segments

    for obj in (obj for obj in context.selected_objects if obj.type == "MESH"):
        if (key := (obj.session_uid, "OBJECT", False)) not in _segments:
            _segments[key] = seam_segments(context, obj)
        if len(_segments[key]):
            with on_surface(obj.matrix_world):
                draw_uniform("LINES", _segments[key], SEAM, SEAM_PIXELS * ui_scale())


@persistent
def _clear_cache(*_: Any) -> None:
    """Live Unwrap changes the mesh in every frame, but nothing that the 3D View's marks show."""
    session = DragSession.current
    only_uvs = session is not None and session.targets.editor == "IMAGE_EDITOR"
    for key in [key for key in _segments if not (only_uvs and key[1] == "VIEW_3D")]:
        del _segments[key]


DRAWINGS = [
    (space, _draw, "POST_VIEW") for space in (bpy.types.SpaceView3D, bpy.types.SpaceImageEditor)
]
DRAWINGS += [(bpy.types.SpaceView3D, _draw_seams, "POST_VIEW")]
HANDLERS = dict.fromkeys(_CHANGES, _clear_cache)
unregister = _segments.clear
