"""Draw in the 3D View beneath Blender's own overlays, such as seams, edges and the selection.

The viewport has one framebuffer for the shaded scene and one for the overlays, with their depths
in common. A POST_VIEW handler is given the second, after Blender has drawn into it. A PRE_VIEW one
is given the first, which is therefore noted there.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.types import Context

# Of what is drawn over a wireframe, or under a selection, which would not show on full colours.
COVERING_OPACITY = 0.65

_scene_buffer: tuple[int, Any] | None = None  # the region's address, and its framebuffer


def _note_scene_buffer() -> None:
    global _scene_buffer
    if bpy.context.window_manager.flipfree_preview.is_shown:
        import gpu

        _scene_buffer = bpy.context.region.as_pointer(), gpu.state.active_framebuffer_get()


def _forget_scene_buffer() -> None:
    global _scene_buffer
    _scene_buffer = None


@contextmanager
def beneath_overlays(context: Context) -> Iterator[bool]:
    """In a POST_VIEW handler. Gives whether it could: wireframes have no shaded surface."""
    is_shaded = context.space_data.shading.type != "WIREFRAME"
    if not is_shaded or _scene_buffer is None or _scene_buffer[0] != context.region.as_pointer():
        yield False
        return
    with _scene_buffer[1].bind():
        yield True


DRAWINGS = [
    (bpy.types.SpaceView3D, _note_scene_buffer, "PRE_VIEW"),
    (bpy.types.SpaceView3D, _forget_scene_buffer, "POST_PIXEL"),
]
unregister = _forget_scene_buffer
