"""The Edit Layout sub-panel and menu: the tools that change a part of a finished layout."""

from bpy.types import Context, Menu, UILayout

from . import SEAM_TOOL
from .editors import in_both_editors


def _draw_tools(layout: UILayout, context: Context, is_menu: bool) -> None:
    def group() -> UILayout:
        if is_menu:
            layout.separator()
        return layout if is_menu else layout.row(align=True)

    layout.operator("flipfree.update_uvs", icon="FILE_REFRESH")
    row = group()
    row.operator("flipfree.cut")
    row.operator("flipfree.stitch")
    if context.area.type == "VIEW_3D" and context.mode == "EDIT_MESH":
        layout.operator("wm.tool_set_by_id", text="Seam Tool").name = SEAM_TOOL
    row = group()
    row.operator("flipfree.never_cut").clear = False
    row.operator("flipfree.never_cut", text="Allow Cuts").clear = True
    row = group()
    row.operator("flipfree.orient", text="Upright").along = "UP"
    row.operator("flipfree.orient", text="Along Edge").along = "EDGE"
    row = layout if is_menu else group()
    row.operator("flipfree.straighten")
    row.operator("flipfree.select_similar", text="Select Similar")
    row = group()
    row.operator("flipfree.get_density")
    row.operator("flipfree.set_density")


class _EditingPanel:
    bl_label = "Edit Layout"

    layout: UILayout

    def draw(self, context: Context) -> None:
        settings = context.scene.flipfree_unwrap
        _draw_tools(column := self.layout.column(), context, is_menu=False)
        column.prop(settings, "density")
        for name in "make_room", "edit_copies", "keep_stretched":
            column.prop(settings, name)


class FLIPFREE_MT_editing(Menu):
    bl_label = "Flip-Free Edit Layout"

    def draw(self, context: Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        _draw_tools(self.layout, context, is_menu=True)


def _draw_entry(menu: Menu, context: Context) -> None:
    menu.layout.menu(FLIPFREE_MT_editing.__name__)


CLASSES = [*in_both_editors("editing", _EditingPanel, parent="unwrap"), FLIPFREE_MT_editing]
MENU_ENTRIES = {"VIEW3D_MT_uv_map": _draw_entry, "IMAGE_MT_uvs": _draw_entry}
