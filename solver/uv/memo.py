"""Keeps the last unwrap's flattened islands, so that other packing options need no new solve."""

from dataclasses import fields, replace

import numpy as np

from .islands.surface import Surface
from .pipeline import UnwrapPipeline
from .settings import UVSettings

_PACKING_ONLY = "margin", "pack_shape", "rotation", "effort", "density", "same_density", "upright"


class UnwrapMemo:
    """Give the same one to each call of `unwrap`."""

    def __init__(self) -> None:
        self._last: tuple[Surface, UVSettings, UnwrapPipeline] | None = None

    def keep(self, surface: Surface, settings: UVSettings, pipeline: UnwrapPipeline) -> None:
        """A pipeline that has run."""
        self._last = surface, settings, pipeline

    def find(self, surface: Surface, settings: UVSettings) -> UnwrapPipeline | None:
        """The last pipeline, if it flattened just what these would."""
        if self._last is None:
            return None
        old_surface, old, pipeline = self._last
        free = [*_PACKING_ONLY, "tiles", *["tile_count"] * (settings.cuts != "auto")]
        if replace(old, **{name: getattr(settings, name) for name in free}) != settings:
            return None
        pairs = ((getattr(surface, f.name), getattr(old_surface, f.name)) for f in fields(Surface))
        return pipeline if all(np.array_equal(*pair) for pair in pairs) else None
