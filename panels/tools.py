"""Drag, Seam and Live Unwrap in the toolbar, with their settings in the tool header."""

from typing import Any

import bpy
from bpy.types import Context, UILayout, WorkSpaceTool

from ..bridge.deform import record
from . import DRAG_TOOL, LIVE_UNWRAP_TOOL, SEAM_TOOL
from .deform.main import bind_button

_PRESS = {"type": "LEFTMOUSE", "value": "PRESS"}


class _DragTool(WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_idname = DRAG_TOOL
    bl_label = "Flip-Free Drag"
    bl_description = "Click the mesh to pin it, drag a pin to move the shape, and click it to unpin"
    bl_icon = "ops.transform.push_pull"
    bl_cursor = "CROSSHAIR"
    bl_keymap = (("flipfree.pull_pin", _PRESS, None),)

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, tool: Any) -> None:
        obj = context.object
        if obj is None or obj.type != "MESH":
            layout.label(text="Select a mesh to drag")
        elif not record.is_bound(record.home(obj)) or record.is_stale(obj):
            layout.prop(obj.flipfree_rig, "resolution")
            bind_button(layout, obj, "Bind")
        else:
            layout.prop(obj.flipfree_rig, "reach")
            layout.prop_search(obj.flipfree_rig, "stiffness_group", obj, "vertex_groups")
            layout.prop(obj.flipfree_rig, "new_key")
            layout.prop(context.window_manager.flipfree_preview, "deformation")
            layout.operator("flipfree.restore_rest", icon="LOOP_BACK")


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
    bl_icon = "ops.mesh.rip"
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
        for name in "make_room", "edit_copies":
            layout.prop(context.scene.flipfree_unwrap, name)
        layout.prop(context.scene.flipfree_unwrap, "keep_textures")
        layout.label(text="Click twice to cut, Ctrl-click to stitch, drag to move")


class _LiveUnwrapTool(WorkSpaceTool):
    bl_space_type = "IMAGE_EDITOR"
    bl_context_mode = "UV"
    bl_idname = LIVE_UNWRAP_TOOL
    bl_label = "Live Unwrap"
    bl_description = (
        "Click a vertex to pin it, drag a pin to move its island, and click it to unpin"
    )
    bl_icon = "ops.transform.push_pull"
    bl_cursor = "CROSSHAIR"
    bl_keymap = (("flipfree.pull_uv_pin", _PRESS, None),)

    @staticmethod
    def draw_settings(context: Context, layout: UILayout, tool: Any) -> None:
        layout.prop(context.scene.flipfree_unwrap, "energy")
        layout.prop(context.scene.flipfree_unwrap, "prevent_overlap")


_TOOLS = _ObjectDragTool, _EditDragTool, _SeamTool, _LiveUnwrapTool


def is_active(context: Context, name: str) -> bool:
    """Whether the editor's tool is this one."""
    tools = context.workspace.tools
    if context.area.type == "VIEW_3D":
        tool = tools.from_space_view3d_mode(context.mode, create=False)
    else:
        tool = tools.from_space_image_mode(context.space_data.mode, create=False)
    return tool is not None and tool.idname == name


def register() -> None:
    for tool in () if bpy.app.background else _TOOLS:
        bpy.utils.register_tool(tool, separator=True)


def unregister() -> None:
    for tool in () if bpy.app.background else _TOOLS:
        bpy.utils.unregister_tool(tool)
