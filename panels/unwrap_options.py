"""The closed sub-panels of the main UV panel: each section of options, under its tools."""

from bpy.types import Context, UILayout

from ..operators.uv import forms
from .editors import in_both_editors


def _draw_tools(layout: UILayout, context: Context, section: str) -> None:
    if section == "Repair":
        row = layout.row(align=True)
        row.operator("flipfree.unflip")
        row.operator("flipfree.relax")
        column = layout.column(align=True)
        column.operator("flipfree.select_flipped")
        column.operator("flipfree.select_overlapping").stacked = True
    elif section == "Islands":
        layout.operator("flipfree.suggest_seams")
    elif section == "Placement":
        layout.operator("flipfree.pack", text="Pack", icon="PACKAGE")
    elif section == "Textures":
        layout.operator("flipfree.transfer_textures")
    elif section == "Bake":
        column = layout.column(align=True)
        column.operator("flipfree.make_low_poly", icon="MOD_DECIM")
        column.operator("flipfree.bake_textures", icon="RENDER_STILL")
        layout.prop(context.scene.flipfree_unwrap, "texture_size")
    elif section == "Lightmap":
        layout.operator("flipfree.lightmap", icon="LIGHT_SUN")


def _panels(section: str) -> list[type]:
    class Section:
        bl_label = section

        layout: UILayout

        def draw(self, context: Context) -> None:
            _draw_tools(self.layout, context, section)
            forms.draw_section(self.layout, context.scene.flipfree_unwrap, context, section)

    name = f"unwrap_{section.lower().replace(' ', '_')}"
    return in_both_editors(name, Section, parent="unwrap")


_SECTIONS = ["Repair", "Islands", "Placement", "Texel Density", "Textures", "Bake"]
_SECTIONS += ["Solver", "Lightmap"]
CLASSES = [panel for section in _SECTIONS for panel in _panels(section)]
