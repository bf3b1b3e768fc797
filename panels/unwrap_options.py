"""The closed sub-panels of the main UV panel: the repair tools, and each section of options."""

from collections.abc import Callable
from typing import Any

from bpy.types import Context, UILayout

from ..operators.uv import forms
from .editors import in_both_editors


def _draw_repair(layout: UILayout, settings: Any, context: Context) -> None:
    row = layout.row(align=True)
    row.operator("flipfree.unflip")
    row.operator("flipfree.relax")
    column = layout.column()
    column.use_property_split = False  # the names are long
    column.prop(settings, "hold_boundaries")
    column.prop(settings, "remake")
    column = layout.column(align=True)
    column.operator("flipfree.select_flipped")
    column.operator("flipfree.select_overlapping").stacked = True


def _section(title: str, draw_form: Callable[[UILayout, Any, Context], None]) -> list[type]:
    class Section:
        bl_label = title

        layout: UILayout

        def draw(self, context: Context) -> None:
            self.layout.use_property_split = True
            self.layout.use_property_decorate = False
            draw_form(self.layout, context.scene.flipfree_unwrap, context)

    return in_both_editors(f"unwrap_{title.lower().replace(' ', '_')}", Section, parent="unwrap")


CLASSES = [
    panel
    for title, draw_form in {
        "Repair": _draw_repair,
        **forms.SECTIONS,
        "Lightmap": forms.draw_lightmap,
    }.items()
    for panel in _section(title, draw_form)
]
