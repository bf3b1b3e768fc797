"""Check and Repair: the figures of the current UVs, and the tools that mend them."""

import math
from typing import TYPE_CHECKING

from bpy.props import StringProperty
from bpy.types import Context, Operator, OperatorProperties, UILayout

from ..bridge.objects import uv_mapped_objects, working_objects
from ..operators import installation
from ..operators.stretch import percent_stretch
from ..operators.uv import measure
from ..solver.uv.islands.errors import counted
from .editors import in_both_editors
from .manual import ManualPanel
from .notices import draw_message

if TYPE_CHECKING:
    from ..operators.uv.statistics import StatisticsSnapshot

MEANINGS = {
    "Islands": "The pieces that the UV map is in",
    "Flipped": "Faces that are mirrored against their island, or collapsed, and not on purpose",
    "Overlapping": "Faces that lie over another face of their own island",
    "Stacked": "Faces that lie over another island, which may be on purpose",
    "Collapsed": "Faces that were put on one point or line on purpose, as on a palette",
    "Two-Sided": "Faces of islands that cover both sides of a shape, as a projection does",
    "Coverage": "How much of the image, or of the UDIM tiles in use, the islands cover",
    "Resolution": "How sharp 95% of the model is, against an unstretched map that fills the image",
    "Shards": "Tiny islands, with under a thousandth of the area of their loose part",
    "Stretch": "How far lengths in the image are from their true proportions, on average",
    "Worst Stretch": "The same, for the worst triangle",
    "Density": "The mean pixels for each meter of the model, on an image of the Texture Size",
    "Density Spread": "How much denser the densest island is than the sparsest",
}
_SELECTORS = {
    "flipped": "flipfree.select_flipped",
    "overlapping": "flipfree.select_overlapping",
    "stacked": "flipfree.select_overlapping",
}


class FLIPFREE_OT_explain_figure(Operator):
    """Say what a figure means. A label cannot have a tooltip, but this button can"""

    bl_idname = "flipfree.explain_figure"
    bl_label = ""
    bl_options = {"INTERNAL"}

    figure: StringProperty()

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return MEANINGS.get(properties.figure, "")

    def execute(self, context: Context) -> set[str]:
        self.report({"INFO"}, MEANINGS.get(self.figure, ""))
        return {"FINISHED"}


class _StatisticsPanel(ManualPanel):
    bl_label = "Check and Repair"

    def draw_body(self, context: Context) -> None:
        if (snapshot := measure.scheduler.latest(context)) is not None:
            column = self.layout.column(align=True)
            column.active = not measure.scheduler.needs_request
            _draw_snapshot(column, context, snapshot)
        row = self.layout.row(align=True)
        row.operator("flipfree.unflip")
        row.operator("flipfree.relax")


def draw_summary(layout: UILayout, context: Context) -> None:
    """One line of figures, or why there are none. Faults come first, as a button."""
    scheduler = measure.scheduler
    snapshot, row = scheduler.latest(context), layout.row()
    if not uv_mapped_objects(context):
        row.label(text="No UV map" if working_objects(context) else "Select a mesh")
    elif scheduler.needs_request:
        row.operator("flipfree.measure", text="Refresh Figures", icon="FILE_REFRESH")
    elif snapshot is not None and (count := snapshot.counts["flipped"]):
        row.alert = True
        row.operator("flipfree.select_flipped", text=counted(count, "flipped face"), icon="ERROR")
    elif snapshot is not None:
        figures = snapshot.statistics
        stretch = percent_stretch(figures.mean_distortion)
        islands = counted(snapshot.islands, "island")
        text = f"{islands}, {stretch} stretch, {figures.coverage:.0%} full"
        row.label(text=text, translate=False)
    elif scheduler.error:
        draw_message(row, context, f"No figures: {scheduler.error}")
    elif not installation.failure():
        row.label(text="Measuring…")


def _draw_snapshot(layout: UILayout, context: Context, snapshot: "StatisticsSnapshot") -> None:
    statistics = snapshot.statistics
    _row(layout, "Islands", f"{snapshot.islands:,}")
    for name, count in snapshot.counts.items():
        is_fault = name in ("flipped", "overlapping")
        if count or is_fault:
            row = _row(layout, name.replace("_", "-").title(), f"{count:,}", is_fault and count > 0)
            if count and name in _SELECTORS:
                button = row.operator(_SELECTORS[name], text="", icon="RESTRICT_SELECT_OFF")
                if name != "flipped":
                    button.stacked = name == "stacked"
    _row(layout, "Coverage", f"{statistics.coverage:.1%}")
    _row(layout, "Resolution", f"{snapshot.resolution:.1%}")
    _row(layout, "Stretch", percent_stretch(statistics.mean_distortion))
    _row(layout, "Worst Stretch", percent_stretch(statistics.worst_distortion))
    pixels = context.scene.flipfree_unwrap.texture_size / context.scene.unit_settings.scale_length
    _row(layout, "Density", _number(statistics.density * pixels, "{:.4g} px/m"))
    _row(layout, "Density Spread", _number(statistics.density_spread - 1, "{:.1%}"))


def _row(layout: UILayout, label: str, value: str, alert: bool = False) -> UILayout:
    """A name on the left and its value on the right; returns the right part, for a button."""
    split = layout.split(factor=0.55)
    left, right = split.row(), split.row()
    left.alignment, right.alignment, right.alert = "LEFT", "RIGHT", alert
    for row, text in (left, label), (right, value):
        row.operator("flipfree.explain_figure", text=text, emboss=False).figure = label
    return right


def _number(value: float, pattern: str) -> str:
    return pattern.format(value) if math.isfinite(value) else "–"


CLASSES = [
    FLIPFREE_OT_explain_figure,
    *in_both_editors("statistics", _StatisticsPanel, parent="unwrap"),
]
