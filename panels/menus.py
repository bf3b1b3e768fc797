"""The pie menu, and the add-on's entries in Blender's UV and Select menus."""

import bpy
from bpy.types import Context, Menu, UILayout

from ..bridge.uv.options import in_blender
from ..operators.uv.marks import DIRECTIONS
from ..solver.uv.settings import AUTO_UNWRAP


def auto_unwrap_button(layout: UILayout, text: str, icon: str = "NONE") -> None:
    """Unwrap, with automatic seams and a packer that may turn the islands."""
    button = layout.operator("flipfree.unwrap", text=text, icon=icon)
    for name, value in AUTO_UNWRAP.items():
        setattr(button, name, in_blender(name, value))


def checker_button(layout: UILayout, context: Context) -> None:
    """It turns the checker on, or any preview off."""
    is_on = context.window_manager.flipfree_preview.mode != "OFF"
    button = layout.operator("flipfree.preview", text="Checker", icon="TEXTURE", depress=is_on)
    button.mode = "OFF" if is_on else "CHECKER"


def draw_editing_tools(layout: UILayout, is_menu: bool) -> None:
    """The tools that change a part of a finished layout: in pairs, unless in a menu."""

    def pair() -> UILayout:
        return layout if is_menu else layout.row(align=True)

    row = pair()
    row.operator("flipfree.cut")
    row.operator("flipfree.stitch")
    row = pair()
    row.operator("flipfree.never_cut").clear = False
    row.operator("flipfree.never_cut", text="Allow Cuts").clear = True
    row = pair()
    row.operator("flipfree.orient", text="Turn Upright").along = "UP"
    row.operator("flipfree.orient", text="Along Edge").along = "EDGE"
    row = pair()
    row.operator("flipfree.straighten")
    row.operator("flipfree.select_similar", text="Select Similar")


class FLIPFREE_MT_pie(Menu):
    bl_label = "Flip-Free"

    def draw(self, context: Context) -> None:
        pie = self.layout.menu_pie()
        pie.operator_context = "INVOKE_DEFAULT"
        pie.operator("flipfree.unwrap", text="Unwrap", icon="UV")
        auto_unwrap_button(pie, "Auto Unwrap", "SHADERFX")
        pie.operator("flipfree.pack", text="Pack", icon="PACKAGE")
        checker_button(pie, context)
        pie.operator("flipfree.suggest_seams", icon="EDGESEL")
        pie.prop(context.scene.flipfree_unwrap, "unwrap_on_mark", icon="FILE_REFRESH")
        pie.operator("flipfree.unflip", icon="MOD_TRIANGULATE")
        pie.operator("flipfree.relax", icon="MOD_SMOOTH")


class FLIPFREE_MT_editing(Menu):
    bl_label = "Edit Layout"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        draw_editing_tools(layout, is_menu=True)
        layout.separator()
        layout.operator("flipfree.get_density")
        layout.operator("flipfree.set_density")


class FLIPFREE_MT_guides(Menu):
    bl_label = "Guides"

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


class FLIPFREE_MT_uv(Menu):
    bl_label = "Flip-Free"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator("flipfree.suggest_seams")
        layout.operator("flipfree.update_uvs")
        layout.operator("flipfree.pack", text="Pack")
        layout.separator()
        layout.menu(FLIPFREE_MT_editing.__name__)
        layout.menu(FLIPFREE_MT_guides.__name__)
        layout.separator()
        layout.operator("flipfree.unflip")
        layout.operator("flipfree.relax")
        layout.operator("flipfree.transfer_textures")


def _draw_unwraps(menu: Menu, context: Context) -> None:
    layout = menu.layout.column()
    layout.operator_context = "INVOKE_DEFAULT"
    layout.separator()
    layout.operator("flipfree.unwrap")
    auto_unwrap_button(layout, "Flip-Free Auto Unwrap")
    layout.operator("flipfree.lightmap", text="Flip-Free Lightmap")


def _draw_tools(menu: Menu, context: Context) -> None:
    if bpy.app.version < (4, 3) and context.area.type == "VIEW_3D":  # which has no Unwrap submenu
        _draw_unwraps(menu, context)
    menu.layout.menu(FLIPFREE_MT_uv.__name__)


def _draw_in_header(menu: Menu, context: Context) -> None:
    """The UV Editor's own UV menu already fills a laptop's screen."""
    if context.space_data.show_uvedit:
        menu.layout.menu(FLIPFREE_MT_uv.__name__)


def _draw_selections(menu: Menu, context: Context) -> None:
    layout = menu.layout.column()
    layout.operator_context = "INVOKE_DEFAULT"
    layout.separator()
    layout.operator("flipfree.select_flipped", text="Flip-Free Select Flipped")
    layout.operator("flipfree.select_overlapping", text="Flip-Free Select Overlapping")


CLASSES = [FLIPFREE_MT_pie, FLIPFREE_MT_editing, FLIPFREE_MT_guides, FLIPFREE_MT_uv]
MENU_ENTRIES = {
    "IMAGE_MT_uvs_unwrap": _draw_unwraps,
    "VIEW3D_MT_uv_map": _draw_tools,
    "IMAGE_MT_editor_menus": _draw_in_header,
    "VIEW3D_MT_edit_mesh_select_by_trait": _draw_selections,
    "IMAGE_MT_select": _draw_selections,
}
