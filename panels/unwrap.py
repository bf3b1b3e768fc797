"""The main UV panel: one big button, the preview, and the figures of the current UVs."""

import math
from typing import TYPE_CHECKING

from bpy.types import Context, UILayout

from ..operators import installation
from ..operators.uv import select
from . import monitor
from .editors import in_both_editors
from .notices import draw_message, draw_solver_state

if TYPE_CHECKING:
    from .survey import Survey


class _UnwrapPanel:
    bl_label = "Unwrap"

    layout: UILayout

    def draw(self, context: Context) -> None:
        layout = self.layout
        draw_solver_state(layout, context)
        button = layout.row()
        button.scale_y = 1.8
        button.operator("flipfree.unwrap", text="Unwrap", icon="UV")
        if select.problem is not None:
            box = layout.box()
            draw_message(box, context, select.problem.message, "ERROR")
            box.operator("flipfree.select_problem", icon="RESTRICT_SELECT_OFF")

        preview = context.window_manager.flipfree_preview
        column = layout.column(align=True)
        column.row(align=True).prop(preview, "mode", expand=True)
        if preview.mode == "CHECKER":
            column.prop(preview, "squares")
        _draw_figures(layout.box().column(align=True), context)


def _draw_figures(layout: UILayout, context: Context) -> None:
    survey = monitor.current.latest(context)
    if not monitor.surveyed_objects(context):
        layout.label(text="No UV map")
        return
    if survey is not None:
        figures = layout.column(align=True)
        figures.active = not monitor.current.on_request
        _draw_survey(figures, context, survey)
    elif monitor.current.error:
        draw_message(layout, context, f"No figures: {monitor.current.error}")
    elif not monitor.current.on_request and not installation.failure():
        layout.label(text="Measuring…")
    if monitor.current.on_request:
        layout.operator("flipfree.measure", icon="FILE_REFRESH")


def _draw_survey(layout: UILayout, context: Context, survey: "Survey") -> None:
    figures, counts = survey.figures, survey.counts
    _row(layout, "Islands", f"{figures.islands:,}")
    for label, name, operator in (
        ("Flipped Faces", "flipped", "flipfree.select_flipped"),
        ("Overlapping", "overlapping", "flipfree.select_overlapping"),
        ("Stacked", "stacked", "flipfree.select_overlapping"),
    ):
        if counts[name] or name != "stacked":
            row = _row(
                layout, label, f"{counts[name]:,}", alert=name != "stacked" and counts[name] > 0
            )
            if counts[name]:
                button = row.operator(operator, text="", icon="RESTRICT_SELECT_OFF")
                if name != "flipped":
                    button.stacked = name == "stacked"
    for label, name in ("Collapsed", "collapsed"), ("Two-Sided", "two_sided"):
        if counts[name]:
            _row(layout, label, f"{counts[name]:,}")
    _row(layout, "Mean Distortion", _number(figures.mean_distortion, "{:.3f}"))
    _row(layout, "Worst Distortion", _number(figures.worst_distortion, "{:.2f}"))
    pixels = context.scene.flipfree_unwrap.texture_size / context.scene.unit_settings.scale_length
    _row(layout, "Texel Density", _number(figures.density * pixels, "{:.4g} px/m"))
    _row(layout, "Density Spread", _number(figures.density_spread - 1, "{:.1%}"))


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
