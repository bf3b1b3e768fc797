"""The first screen: the daily loop of unwrapping, packing and checking."""

from bpy.types import Context, Panel, UILayout

from ..bridge.objects import uv_mapped_objects
from ..bridge.uv.maps import has_pins
from ..bridge.uv.node_images import has_images
from ..operators.uv import measure
from ..solver.uv.islands.errors import counted
from . import LIVE_UNWRAP_TOOL, SEAM_TOOL
from .editors import in_both_editors
from .manual import draw_link
from .menus import auto_unwrap_button, checker_button
from .notices import draw_message
from .presets import FLIPFREE_PT_presets
from .statistics import draw_summary
from .tool_buttons import tool_button


class _UnwrapPanel:
    bl_label = "Unwrap"
    bl_options: set[str] = set()

    layout: UILayout

    def draw_header_preset(self, context: Context) -> None:
        row = self.layout.row(align=True)
        draw_link(row, "unwrap")
        FLIPFREE_PT_presets.draw_panel_header(row)

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.flipfree_unwrap
        buttons = layout.column(align=True)
        buttons.scale_y = 1.5
        row = buttons.row(align=True)
        auto_unwrap_button(row, "Auto Unwrap", "SHADERFX")
        row.operator("flipfree.unwrap", text="Unwrap", icon="UV")
        row = buttons.row(align=True)
        row.operator("flipfree.update_uvs", icon="FILE_REFRESH")
        row.operator("flipfree.pack", text="Pack", icon="PACKAGE")
        row = buttons.split(factor=0.5, align=True)
        tool_button(row, context, SEAM_TOOL if context.area.type == "VIEW_3D" else LIVE_UNWRAP_TOOL)
        checker_button(row := row.row(align=True), context)
        if context.window_manager.flipfree_preview.mode != "OFF":
            (arrow := row.row(align=True)).ui_units_x = 1.1
            arrow.popover(FLIPFREE_PT_preview.__name__, text="")
        row = layout.row()
        row.prop(settings, "symmetry")
        if settings.keep_textures or any(map(has_images, uv_mapped_objects(context))):
            row.prop(settings, "keep_textures")
        if settings.uv_map:  # or it would go unnoticed that the active map is not the one written
            text = f'Unwraps write "{settings.uv_map}". Pack and the rest use the active UV map'
            draw_message(layout, context, text, "GROUP_UVS")
        draw_summary(layout, context)
        _draw_pins(layout, context)


class FLIPFREE_PT_preview(Panel):
    bl_label = "Preview"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"
    bl_ui_units_x = 12

    def draw(self, context: Context) -> None:
        layout, preview = self.layout, context.window_manager.flipfree_preview
        layout.row().prop(preview, "mode", expand=True)
        if preview.mode == "CHECKER":
            layout.prop(preview, "squares")
        layout.prop(preview, "borders")


def _draw_pins(layout: UILayout, context: Context) -> None:
    """How many there are, since they hold their islands, and only the UV Editor shows them."""
    if not any(map(has_pins, uv_mapped_objects(context))):
        return
    snapshot = measure.scheduler.latest(context)
    if snapshot is None or snapshot.pin_count:
        row = layout.row()
        row.label(text=counted(snapshot.pin_count, "pin") if snapshot else "Pins", icon="PINNED")
        row.operator("flipfree.clear_pins")


CLASSES = [FLIPFREE_PT_preview, *in_both_editors("unwrap", _UnwrapPanel)]
