"""Messages in panels: the tools' warnings, and the state of the solver while it is not ready."""

import textwrap
from functools import lru_cache

import bpy
from bpy.types import Context, UILayout

from ..bridge.editors import redraw_editors
from ..operators import installation
from ..operators.status import ui_scale
from ..operators.uv import notices
from .editors import in_both_editors, is_for_uvs

REDRAW_SECONDS = 0.5
CHARACTER_PIXELS = 6.2  # a generous mean width in Blender's interface font, at scale 1
_MAKING_ROOM = {"make_room": True, "keep_textures": True}


def draw_message(layout: UILayout, context: Context, text: str, icon: str = "NONE") -> None:
    """Draw a text wrapped to the region's width. A single label would truncate it."""
    pixels = context.region.width / ui_scale()
    column = layout.column(align=True)
    column.scale_y = 0.8
    width = max(int((pixels - 85) / CHARACTER_PIXELS), 12)
    for index, line in enumerate(textwrap.wrap(text, width)):
        line_icon = icon if index == 0 or icon == "NONE" else "BLANK1"
        column.label(text=line, icon=line_icon, translate=False)


def draw_solver_state(layout: UILayout, context: Context) -> None:
    """Why the tools must wait, or cannot run. Draws nothing when all is well."""
    warmup = installation.warmup
    if failure := installation.failure():
        box = layout.box()
        for sentence, icon in zip(_explanation(failure), ("ERROR", "INFO"), strict=False):
            draw_message(box, context, sentence, icon)
        box.operator("flipfree.copy_diagnostics", icon="COPYDOWN")
    elif warmup is not None and warmup.compiling:
        layout.progress(factor=warmup.fraction, text="Compiling the solver, only once")
        if not bpy.app.timers.is_registered(_redraw):
            bpy.app.timers.register(_redraw, first_interval=REDRAW_SECONDS)


class _NoticesPanel:
    """It has a header, or Blender would move the tab to the front whenever it appears."""

    bl_label = "Messages"
    bl_options: set[str] = set()

    layout: UILayout

    @classmethod
    def poll(cls, context: Context) -> bool:
        has_news = notices.current() or installation.failure() or installation.is_compiling()
        return is_for_uvs(context) and bool(has_news)

    def draw(self, context: Context) -> None:
        draw_solver_state(self.layout, context)
        for index, notice in enumerate(notices.current()):
            _draw_notice(self.layout.box(), context, notice, index)


def _draw_notice(box: UILayout, context: Context, notice: notices.Notice, index: int) -> None:
    draw_message(box, context, notice.message, "CANCEL" if notice.is_error else "ERROR")
    if notice.retry is not None:
        button = box.operator(notice.retry[0], text="Pack with Keep Textures", icon="PACKAGE")
        for name, value in (notice.retry[1] | _MAKING_ROOM).items():
            setattr(button, name, value)
    kind = "Edges" if notice.edges is not None else "Faces" if len(notice.faces) else "Objects"
    row, text = box.row(align=True), "Select Problem Faces" if notice.is_error else f"Select {kind}"
    row.operator("flipfree.select_problem", text=text, icon="RESTRICT_SELECT_OFF").index = index
    row.operator("flipfree.dismiss_error", text="", icon="X").index = index


@lru_cache(maxsize=1)
def _explanation(failure: str) -> tuple[str, ...]:
    """Finding the remedy reads files: do it once for a failure, not on every redraw."""
    return installation.explanation()


def _redraw() -> None:
    redraw_editors("UI")


CLASSES = in_both_editors("notices", _NoticesPanel)


def unregister() -> None:
    if bpy.app.timers.is_registered(_redraw):
        bpy.app.timers.unregister(_redraw)
