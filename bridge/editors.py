"""The editors that show the add-on's panels and overlays: redrawing them, and acting in one."""

from typing import Any

import bpy
from bpy.types import Window


def redraw_editors(region_type: str | None = None) -> None:
    """Redraw every 3D View and UV Editor, or just one type of their regions."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type in {"VIEW_3D", "IMAGE_EDITOR"}:
                for region in area.regions:
                    if region_type in (None, region.type):
                        region.tag_redraw()


def in_editor(window: Window, kind: str) -> Any:
    """A `with` block, as in the window's largest editor of this type; or else of any."""
    area = max(window.screen.areas, key=lambda each: (each.type == kind, each.width * each.height))
    region = next(each for each in area.regions if each.type == "WINDOW")
    return bpy.context.temp_override(window=window, area=area, region=region)
