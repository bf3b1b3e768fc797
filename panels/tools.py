"""Drag, Seam and Live Unwrap in the toolbar. Their settings are in the sidebar."""

from typing import Any

import bpy
from bpy.types import Context, UILayout, WorkSpaceTool

from ..bridge.deform import record
from . import DRAG_TOOL, LIVE_UNWRAP_TOOL, SEAM_TOOL, icons
from .deform.main import bind_button

_PRESS = {"type": "LEFTMOUSE", "value": "PRESS"}


class _DragTool(WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_idname = DRAG_TOOL
    bl_label = "Flip-Free Drag"
    bl_description = "Click the mesh to pin it, drag a pin to move the shape, and click it to unpin"
    bl_cursor = "CROSSHAIR"
    bl_keymap = (("flipfree.pull_pin", _PRESS, None),)

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, tool: Any) -> None:
        obj = context.object
        if obj is None or obj.type != "MESH":
            layout.label(text="Select a mesh to drag")
        elif not record.is_bound(record.home(obj)) or record.is_stale(obj):
            bind_button(layout, obj, "Bind")
        else:
            layout.label(text="Click to pin, drag to pull, and turn the wheel to change the reach")


class _ObjectDragTool(_DragTool):
    bl_context_mode = "OBJECT"


class _EditDragTool(_DragTool):
    bl_context_mode = "EDIT_MESH"


class _SeamTool(WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_context_mode = "EDIT_MESH"
    bl_idname = SEAM_TOOL
    bl_label = "Flip-Free Seam"
    bl_description = (
        "Click two points to cut between them, Ctrl-click a seam to stitch it, or drag it"
    )
    bl_cursor = "CROSSHAIR"
    bl_keymap = tuple(
        ("flipfree.seam", event, None)
        for event in (
            _PRESS,
            _PRESS | {"ctrl": True},
            *({"type": key, "value": "PRESS"} for key in ("ESC", "RIGHTMOUSE")),
            *(
                {"type": k, "value": "ANY", "any": True}
                for k in ("MOUSEMOVE", "LEFT_CTRL", "RIGHT_CTRL")
            ),
        )
    )

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, tool: Any) -> None:
        layout.label(text="Click twice to cut, Ctrl-click to stitch, drag to move")


class _LiveUnwrapTool(WorkSpaceTool):
    bl_space_type = "IMAGE_EDITOR"
    bl_context_mode = "UV"
    bl_idname = LIVE_UNWRAP_TOOL
    bl_label = "Live Unwrap"
    bl_description = (
        "Click a vertex to pin it, drag a pin to move its island, and click it to unpin"
    )
    bl_cursor = "CROSSHAIR"
    bl_keymap = (("flipfree.pull_uv_pin", _PRESS, None),)

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, tool: Any) -> None:
        layout.label(text="Click to pin, and drag a pin to move its island")


_TOOLS = _ObjectDragTool, _EditDragTool, _SeamTool, _LiveUnwrapTool


def register() -> None:
    for tool in () if bpy.app.background else _TOOLS:
        tool.bl_icon = icons.path(tool.bl_idname)
        bpy.utils.register_tool(tool, separator=True)


def unregister() -> None:
    for tool in () if bpy.app.background else _TOOLS:
        bpy.utils.unregister_tool(tool)
    icons.remove_files()
