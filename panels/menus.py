"""The pie menu, the presets, and the add-on's entries in Blender's UV and Select menus."""

import bpy
from bpy.types import Context, Menu, UILayout

from ..bridge.uv.options import in_blender
from ..solver.uv.settings import AUTO_UNWRAP


def auto_unwrap_button(layout: UILayout, text: str, icon: str = "NONE") -> None:
    """Unwrap, with automatic seams and a packer that may turn the islands."""
    button = layout.operator("flipfree.unwrap", text=text, icon=icon)
    for name, value in AUTO_UNWRAP.items():
        setattr(button, name, in_blender(name, value))


class FLIPFREE_MT_pie(Menu):
    bl_label = "Flip-Free"

    def draw(self, context: Context) -> None:
        pie, is_off = self.layout.menu_pie(), context.window_manager.flipfree_preview.mode == "OFF"
        pie.operator_context = "INVOKE_DEFAULT"
        pie.operator("flipfree.unwrap", text="Unwrap", icon="UV")
        auto_unwrap_button(pie, "Auto Unwrap", "SHADERFX")
        pie.operator("flipfree.pack", text="Pack", icon="PACKAGE")
        checker = pie.operator(
            "flipfree.preview", text="Checker", icon="TEXTURE", depress=not is_off
        )
        checker.mode = "CHECKER" if is_off else "OFF"
        pie.operator("flipfree.suggest_seams", icon="EDGESEL")
        pie.prop(context.scene.flipfree_unwrap, "unwrap_on_mark", icon="FILE_REFRESH")
        pie.operator("flipfree.unflip", icon="MOD_TRIANGULATE")
        pie.operator("flipfree.relax", icon="MOD_SMOOTH")


class FLIPFREE_MT_presets(Menu):
    bl_label = "Presets"

    def draw(self, context: Context) -> None:
        self.layout.operator_enum("flipfree.preset", "preset")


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
    layout = menu.layout.column()
    layout.operator_context = "INVOKE_DEFAULT"
    layout.separator()
    layout.operator("flipfree.suggest_seams", text="Flip-Free Suggest Seams")
    layout.operator("flipfree.pack")
    layout.operator("flipfree.transfer_textures", text="Flip-Free Transfer Textures")
    layout.operator("flipfree.unflip", text="Flip-Free Unflip")
    layout.operator("flipfree.relax", text="Flip-Free Relax")


def _draw_selections(menu: Menu, context: Context) -> None:
    layout = menu.layout.column()
    layout.operator_context = "INVOKE_DEFAULT"
    layout.separator()
    layout.operator("flipfree.select_flipped", text="Flip-Free Select Flipped")
    layout.operator("flipfree.select_overlapping", text="Flip-Free Select Overlapping")


CLASSES = [FLIPFREE_MT_pie, FLIPFREE_MT_presets]
MENU_ENTRIES = {
    "IMAGE_MT_uvs_unwrap": _draw_unwraps,
    "VIEW3D_MT_uv_map": _draw_tools,
    "IMAGE_MT_uvs": _draw_tools,
    "VIEW3D_MT_edit_mesh_select_by_trait": _draw_selections,
    "IMAGE_MT_select": _draw_selections,
}
