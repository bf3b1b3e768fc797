"""The sidebar's buttons for the toolbar's tools."""

import bpy
from bpy.props import EnumProperty
from bpy.types import Context, Operator, OperatorProperties, UILayout

from ..operators.background import report_error
from . import DRAG_TOOL, LIVE_UNWRAP_TOOL, SEAM_TOOL

# Each button's label, icon and tooltip.
_BUTTONS = {
    SEAM_TOOL: ("Seam Tool", "EDGESEL", "Cut, stitch and move seams on the model"),
    LIVE_UNWRAP_TOOL: ("Live Unwrap", "PINNED", "Drag islands by their pins"),
    DRAG_TOOL: ("Drag", "VIEW_PAN", "Pull the mesh about with the mouse"),
}


def is_active(context: Context, name: str) -> bool:
    """Whether the editor's tool is this one."""
    tools = context.workspace.tools
    if context.area.type == "VIEW_3D":
        tool = tools.from_space_view3d_mode(context.mode, create=False)
    else:
        tool = tools.from_space_image_mode(context.space_data.mode, create=False)
    return tool is not None and tool.idname == name


def tool_button(layout: UILayout, context: Context, name: str) -> None:
    """It is pressed while that tool is in hand."""
    (text, icon, _), is_held = _BUTTONS[name], is_active(context, name)
    layout.operator("flipfree.take_tool", text=text, icon=icon, depress=is_held).tool = name


class FLIPFREE_OT_take_tool(Operator):
    """Take a tool, in the mode that it needs, or put it away"""

    bl_idname = "flipfree.take_tool"
    bl_label = "Take Tool"
    bl_options = {"INTERNAL"}

    tool: EnumProperty(items=[(name, text, "") for name, (text, _, _) in _BUTTONS.items()])

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a mesh, in Object or Edit Mode")
        is_mesh = context.object is not None and context.object.type == "MESH"
        return is_mesh and context.mode in {"OBJECT", "EDIT_MESH"}

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return f"{_BUTTONS[properties.tool][2]}. Click again to put the tool away"

    def execute(self, context: Context) -> set[str]:
        if bpy.app.background:
            return report_error(self, "This tool needs the mouse")
        is_held = is_active(context, self.tool)
        if self.tool != DRAG_TOOL and context.mode != "EDIT_MESH":
            if not bpy.ops.object.editmode_toggle.poll():
                return report_error(self, f'"{context.object.name}" is hidden or linked')
            bpy.ops.object.editmode_toggle("EXEC_DEFAULT", True)
            is_held, mesh = False, context.object.data
            # A new mesh is selected all over, and the orange would drown its seams.
            if self.tool == SEAM_TOOL and mesh.total_face_sel == len(mesh.polygons):
                bpy.ops.mesh.select_all(action="DESELECT")
        bpy.ops.wm.tool_set_by_id(name="builtin.select_box" if is_held else self.tool)
        return {"FINISHED"}


CLASSES = [FLIPFREE_OT_take_tool]
