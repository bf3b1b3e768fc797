"""The main UV panel: Unwrap and Pack, the preview, and the statistics of the current UVs."""

import math
from typing import TYPE_CHECKING

from bpy.types import Context, UILayout

from ..bridge.objects import uv_mapped_objects
from ..bridge.uv.node_images import has_images
from ..operators import installation
from ..operators.uv import measure, select
from .editors import in_both_editors
from .notices import draw_message, draw_solver_state

if TYPE_CHECKING:
    from ..operators.uv.statistics import StatisticsSnapshot


class _UnwrapPanel:
    bl_label = "Unwrap"

    layout: UILayout

    def draw(self, context: Context) -> None:
        layout = self.layout
        draw_solver_state(layout, context)
        button = layout.row()
        button.scale_y = 1.8
        button.operator("flipfree.unwrap", text="Unwrap", icon="UV")
        settings = context.scene.flipfree_unwrap
        if settings.keep_textures or any(map(has_images, uv_mapped_objects(context))):
            layout.prop(settings, "keep_textures")
        row = layout.row(align=True)
        row.operator("flipfree.pack", text="Pack")
        row.prop(settings, "effort", text="")
        if select.last_error is not None:
            box = layout.box()
            draw_message(box, context, select.last_error.message, "ERROR")
            box.operator("flipfree.select_problem", icon="RESTRICT_SELECT_OFF")

        preview = context.window_manager.flipfree_preview
        column = layout.column(align=True)
        column.row(align=True).prop(preview, "mode", expand=True)
        if preview.mode == "CHECKER":
            column.prop(preview, "squares")
        _draw_statistics(layout.box().column(align=True), context)


def _draw_statistics(layout: UILayout, context: Context) -> None:
    snapshot = measure.scheduler.latest(context)
    if not uv_mapped_objects(context):
        layout.label(text="No UV map")
        return
    if snapshot is not None:
        column = layout.column(align=True)
        column.active = not measure.scheduler.needs_request
        _draw_snapshot(column, context, snapshot)
    elif measure.scheduler.error:
        draw_message(layout, context, f"No figures: {measure.scheduler.error}")
    elif not measure.scheduler.needs_request and not installation.failure():
        layout.label(text="Measuring…")
    if measure.scheduler.needs_request:
        layout.operator("flipfree.measure", icon="FILE_REFRESH")


def _draw_snapshot(layout: UILayout, context: Context, snapshot: "StatisticsSnapshot") -> None:
    statistics, counts = snapshot.statistics, snapshot.counts
    _row(layout, "Islands", f"{statistics.islands:,}")
    for label, name, operator in (
        ("Flipped Faces", "flipped", "flipfree.select_flipped"),
        ("Overlapping", "overlapping", "flipfree.select_overlapping"),
        ("Stacked", "stacked", "flipfree.select_overlapping"),
    ):
        if counts[name] or name != "stacked":
            alert = name != "stacked" and counts[name] > 0
            row = _row(layout, label, f"{counts[name]:,}", alert)
            if counts[name]:
                button = row.operator(operator, text="", icon="RESTRICT_SELECT_OFF")
                if name != "flipped":
                    button.stacked = name == "stacked"
    for label, name in ("Collapsed", "collapsed"), ("Two-Sided", "two_sided"):
        if counts[name]:
            _row(layout, label, f"{counts[name]:,}")
    _row(layout, "Coverage", f"{statistics.coverage:.1%}")
    _row(layout, "Mean Distortion", _number(statistics.mean_distortion, "{:.3f}"))
    _row(layout, "Worst Distortion", _number(statistics.worst_distortion, "{:.2f}"))
    pixels = context.scene.flipfree_unwrap.texture_size / context.scene.unit_settings.scale_length
    _row(layout, "Texel Density", _number(statistics.density * pixels, "{:.4g} px/m"))
    _row(layout, "Density Spread", _number(statistics.density_spread - 1, "{:.1%}"))


def _row(layout: UILayout, label: str, value: str, alert: bool = False) -> UILayout:
    """A name on the left and its value on the right; returns the right part, for a button."""
    split = layout.split(factor=0.55)
    split.label(text=label)
    right = split.row()
    right.alignment = "RIGHT"
    right.alert = alert
    right.label(text=value)
    return right


def _number(value: float, pattern: str) -> str:
    if not math.isfinite(value):
        return "–"
    return pattern.format(value) if value < 1e4 else pattern.replace("2f", "2g").format(value)


CLASSES = in_both_editors("unwrap", _UnwrapPanel)
