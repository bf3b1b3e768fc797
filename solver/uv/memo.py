"""Keeps the last unwrap's flattened islands, so that other packing options need no new solve."""

from dataclasses import replace

from ..runtime.progress import Progress
from .islands.surface import Surface
from .pipeline import UnwrapPipeline
from .results import UVResult
from .settings import UVSettings

_PACKING_ONLY = "margin", "pack_shape", "rotation", "effort", "density", "same_density", "upright"


class UnwrapMemo:
    """Give the same one to each call of `unwrap`."""

    def __init__(self) -> None:
        self._last: tuple[Surface, UVSettings, UnwrapPipeline, UVResult] | None = None

    def keep(
        self, surface: Surface, settings: UVSettings, pipeline: UnwrapPipeline, result: UVResult
    ) -> None:
        """A pipeline that has run, and the result that it led to."""
        self._last = surface, settings, pipeline, result

    def repacked(
        self, surface: Surface, settings: UVSettings, progress: Progress
    ) -> UVResult | None:
        """The last islands, packed by these settings, if they would flatten just the same."""
        if self._last is None:
            return None
        old_surface, old, pipeline, first = self._last
        free = [*_PACKING_ONLY, "tiles", *["tile_count"] * (settings.cuts != "auto")]
        if replace(old, **{name: getattr(settings, name) for name in free}) != settings:
            return None
        if not surface.equals(old_surface):
            return None
        result = pipeline.arranged(settings, progress)
        warnings = *result.warnings, *(finding.message for finding in first.findings)
        return replace(result, cuts=first.cuts, warnings=warnings, findings=first.findings)
