"""The main UV panel: Unwrap, Auto Unwrap and the preview. All else is in its sub-panels."""

from bpy.types import Context, UILayout

from ..bridge.objects import uv_mapped_objects
from ..bridge.uv.maps import has_pins
from ..bridge.uv.node_images import has_images
from ..operators.uv import measure, notices
from ..solver.uv.islands.errors import counted
from .editors import in_both_editors
from .menus import FLIPFREE_MT_presets, auto_unwrap_button
from .notices import draw_message, draw_solver_state

_MAKING_ROOM = {"make_room": True, "keep_textures": True}


class _UnwrapPanel:
    bl_label = "Unwrap"

    layout: UILayout

    def draw_header_preset(self, context: Context) -> None:
        self.layout.emboss = "NONE"
        self.layout.menu(FLIPFREE_MT_presets.__name__, text="", icon="PRESET")

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.flipfree_unwrap
        draw_solver_state(layout, context)
        buttons = layout.column(align=True)
        buttons.scale_y = 1.5
        buttons.operator("flipfree.unwrap", text="Unwrap", icon="UV")
        auto_unwrap_button(buttons, "Auto Unwrap", "SHADERFX")
        if context.mode == "EDIT_MESH":
            layout.prop(settings, "unwrap_on_mark")
        if settings.keep_textures or any(map(has_images, uv_mapped_objects(context))):
            layout.prop(settings, "keep_textures")
        if settings.uv_map:  # or it would go unnoticed that the active map is not the one written
            layout.prop(settings, "uv_map", icon="GROUP_UVS")
        _draw_pins(layout, context)
        for index, notice in enumerate(notices.current()):
            box = layout.box()
            draw_message(box, context, notice.message, "ERROR" if notice.is_error else "INFO")
            if notice.retry is not None:
                button = box.operator(
                    notice.retry[0], text="Pack with Keep Textures", icon="PACKAGE"
                )
                for name, value in (notice.retry[1] | _MAKING_ROOM).items():
                    setattr(button, name, value)
            row, text = (
                box.row(align=True),
                "Select Faces" if notice.edges is None else "Select Edges",
            )
            text = "Select Problem Faces" if notice.is_error else text
            row.operator(
                "flipfree.select_problem", text=text, icon="RESTRICT_SELECT_OFF"
            ).index = index
            row.operator("flipfree.dismiss_error", text="", icon="X").index = index

        preview = context.window_manager.flipfree_preview
        column = layout.column(align=True)
        column.label(text="Preview")
        column.row(align=True).prop(preview, "mode", expand=True)
        if preview.mode == "CHECKER":
            column.prop(preview, "squares")
        if preview.mode != "OFF":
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


CLASSES = in_both_editors("unwrap", _UnwrapPanel)
