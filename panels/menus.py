"""The add-on's entries in Blender's UV and Select menus."""

from bpy.types import Context, Menu


def _draw_tools(menu: Menu, context: Context) -> None:
    layout = menu.layout.column()
    layout.operator_context = "INVOKE_DEFAULT"
    layout.separator()
    layout.operator("flipfree.unwrap")
    automatic = layout.operator("flipfree.unwrap", text="Flip-Free Auto Unwrap")
    automatic.cuts, automatic.upright = "AUTO", False
    layout.operator("flipfree.suggest_seams", text="Flip-Free Suggest Seams")
    layout.operator("flipfree.pack")
    layout.operator("flipfree.lightmap", text="Flip-Free Lightmap")
    layout.operator("flipfree.transfer_textures", text="Flip-Free Transfer Textures")
    layout.operator("flipfree.unflip", text="Flip-Free Unflip")
    layout.operator("flipfree.relax", text="Flip-Free Relax")


def _draw_selections(menu: Menu, context: Context) -> None:
    layout = menu.layout.column()
    layout.operator_context = "INVOKE_DEFAULT"
    layout.separator()
    layout.operator("flipfree.select_flipped", text="Flip-Free Select Flipped")
    layout.operator("flipfree.select_overlapping", text="Flip-Free Select Overlapping")


MENU_ENTRIES = {
    "VIEW3D_MT_uv_map": _draw_tools,
    "IMAGE_MT_uvs": _draw_tools,
    "VIEW3D_MT_edit_mesh_select_by_trait": _draw_selections,
    "IMAGE_MT_select": _draw_selections,
}
