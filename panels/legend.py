"""Colour scales for previews, and the legend that explains them. Red is reserved for flips."""

from typing import Any, NamedTuple

import blf
import numpy as np
from bpy.types import Context
from numpy.typing import NDArray

from ..operators.status import ui_scale
from .drawing import draw_uniform

Colour = tuple[float, float, float]

FLIPPED: Colour = (1.0, 0.05, 0.05)


class ColourScale(NamedTuple):
    """A colour ramp: linear between stops of rising value, and clamped beyond the ends."""

    title: str
    stops: tuple[tuple[float, Colour, str], ...] = ()  # a value, its colour and its label

    def colours(self, values: NDArray[Any], flipped: NDArray[np.bool_]) -> NDArray[np.float32]:
        """(k, 4) for k values. Without stops, all but the flipped are transparent."""
        colours = np.zeros((len(values), 4), np.float32)
        if self.stops:
            positions, rgb, _ = zip(*self.stops, strict=True)
            for channel, levels in enumerate(zip(*rgb, strict=True)):
                colours[:, channel] = np.interp(np.nan_to_num(values, nan=1.0), positions, levels)
            colours[:, 3] = 1
        colours[flipped] = (*FLIPPED, 1)
        return colours

    def draw_legend(self, context: Context, has_flips: bool = True) -> None:
        """Draw at the lower right, clear of the redo panel. Call it from a POST_PIXEL handler."""
        unit = 20 * ui_scale()
        sidebar = sum(r.width for r in context.area.regions if r.type == "UI")
        covered = sidebar if context.preferences.system.use_region_overlap else 0
        left, bottom = context.region.width - covered - 7.7 * unit, unit
        rows = [(FLIPPED, "Flipped")] * has_flips + [stop[1:] for stop in self.stops]
        if not rows:
            return
        top = bottom + (len(rows) + 1.2) * unit
        _box(left - unit / 3, bottom - unit / 3, left + 7 * unit, top, (0.1, 0.1, 0.1, 0.8))
        for row, (colour, label) in enumerate(rows):
            y = bottom + row * unit
            _box(left, y, left + 0.8 * unit, y + 0.8 * unit, (*colour, 1))
            _text(left + 1.2 * unit, y + 0.2 * unit, label)
        _text(left, top - unit, self.title)


def _box(left: float, bottom: float, right: float, top: float, colour: tuple[float, ...]) -> None:
    draw_uniform("TRI_STRIP", [(left, bottom), (right, bottom), (left, top), (right, top)], colour)


def _text(x: float, y: float, text: str) -> None:
    blf.size(0, 11 * ui_scale())
    blf.color(0, 0.95, 0.95, 0.95, 1)
    blf.position(0, x, y, 0)
    blf.draw(0, text)
