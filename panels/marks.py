"""Draws the marked straight edges in both editors, and those never to be cut on the model."""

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

_CHANGES = "depsgraph_update_post", "undo_post", "redo_post", "load_post"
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
HANDLERS = dict.fromkeys(_CHANGES, _clear_cache)
unregister = _segments.clear
