"""The Guides sub-panel and menu: straight edges, rectangles, symmetry and live unwrap."""

from bpy.types import Context, Menu, UILayout

from ..operators.uv import forms
from ..operators.uv.marks import DIRECTIONS
from . import LIVE_UNWRAP_TOOL
from .editors import in_both_editors


class _GuidesPanel:
    bl_label = "Guides"

    layout: UILayout

    def draw(self, context: Context) -> None:
        column = self.layout.column(align=True)
        column.label(text="Keep Selected Edges")
        for direction, name, _ in DIRECTIONS:
            column.operator("flipfree.mark_straight", text=name).direction = direction
        row = column.row(align=True)
        selected = row.row(align=True)
        selected.enabled = context.mode == "EDIT_MESH"
        selected.operator("flipfree.clear_straight", text="Clear")
        row.operator("flipfree.clear_straight", text="Clear All").everywhere = True
        forms.draw_section(self.layout.column(), context.scene.flipfree_unwrap, context, "Guides")
        self.layout.operator("flipfree.rectangle", icon="MESH_PLANE")
        if context.area.type == "IMAGE_EDITOR":
            tool = self.layout.operator("wm.tool_set_by_id", text="Live Unwrap", icon="PINNED")
            tool.name = LIVE_UNWRAP_TOOL


class FLIPFREE_MT_guides(Menu):
    bl_label = "Flip-Free Guides"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for direction, name, _ in DIRECTIONS:
            layout.operator("flipfree.mark_straight", text=f"Mark {name}").direction = direction
        layout.operator("flipfree.clear_straight")
        layout.operator("flipfree.clear_straight", text="Clear All").everywhere = True
        layout.separator()
        layout.operator("flipfree.rectangle")
        layout.operator("flipfree.live_unwrap")


def _draw_entry(menu: Menu, context: Context) -> None:
    menu.layout.menu(FLIPFREE_MT_guides.__name__)


CLASSES = [*in_both_editors("guides", _GuidesPanel, parent="unwrap"), FLIPFREE_MT_guides]
MENU_ENTRIES = {"VIEW3D_MT_uv_map": _draw_entry, "IMAGE_MT_uvs": _draw_entry}
