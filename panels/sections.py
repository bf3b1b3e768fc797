"""The closed UV panels: each has the tools of one job, and its everyday options."""

from bpy.types import Context, UILayout

from ..operators.uv import forms
from .editors import in_both_editors
from .manual import ManualPanel
from .menus import FLIPFREE_MT_guides, draw_editing_tools


def _draw_options(layout: UILayout, context: Context, section: str) -> None:
    names = forms.everyday_options(section)
    forms.draw_options(layout, context.scene.flipfree_unwrap, context, names)


class _SeamsPanel(ManualPanel):
    bl_label = "Seams"

    def draw_body(self, context: Context) -> None:
        row, preview = self.layout.row(align=True), context.window_manager.flipfree_preview
        row.operator("flipfree.suggest_seams")
        if context.mode == "OBJECT":
            row.prop(preview, "seams", text="", icon="HIDE_OFF" if preview.seams else "HIDE_ON")
        _draw_options(self.layout, context, "Seams")
        if context.mode == "EDIT_MESH":
            self.layout.prop(context.scene.flipfree_unwrap, "unwrap_on_mark")


class _PackingPanel(ManualPanel):
    bl_label = "Packing"

    def draw_body(self, context: Context) -> None:
        _draw_options(self.layout, context, "Packing")
        row = self.layout.row(align=True)
        row.operator("flipfree.get_density")
        row.operator("flipfree.set_density")


class _EditingPanel(ManualPanel):
    bl_label = "Edit Layout"

    def draw_body(self, context: Context) -> None:
        draw_editing_tools(column := self.layout.column(), is_menu=False)
        column.menu(FLIPFREE_MT_guides.__name__)
        _draw_options(self.layout, context, "Edit Layout")


class _TexturesPanel(ManualPanel):
    bl_label = "Textures and Low-Poly"

    def draw_body(self, context: Context) -> None:
        _draw_options(self.layout, context, "Textures")
        column = self.layout.column(align=True)
        column.operator("flipfree.make_low_poly", icon="MOD_DECIM")
        column.operator("flipfree.bake_textures", icon="RENDER_STILL")
        column.operator("flipfree.transfer_textures", icon="GROUP_UVS")


class _LightmapPanel(ManualPanel):
    bl_label = "Lightmap"

    def draw_body(self, context: Context) -> None:
        _draw_options(self.layout, context, "Lightmap")
        self.layout.operator("flipfree.lightmap", text="Make Lightmap", icon="LIGHT_SUN")


CLASSES = [
    *in_both_editors("seams", _SeamsPanel, parent="unwrap"),
    *in_both_editors("packing", _PackingPanel, parent="unwrap"),
    *in_both_editors("editing", _EditingPanel, parent="unwrap"),
    *in_both_editors("textures", _TexturesPanel),
    *in_both_editors("lightmap", _LightmapPanel, parent="textures"),
]
