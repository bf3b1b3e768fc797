"""Keeps the stages of the last unwrap, so that a changed option repeats only those that read it."""

from collections.abc import Callable
from typing import Any

from ..runtime.progress import Progress
from .islands.surface import Surface
from .option import Stage
from .settings import SOLVER_OPTIONS, UVSettings

StageRunner = Callable[[Stage, Callable[[], Any]], Any]


class UnwrapMemo:
    """Give the same one to each call of `unwrap`."""

    def __init__(self) -> None:
        self._last: tuple[Surface, UVSettings, dict[Stage, Any]] | None = None

    def for_run(self, surface: Surface, settings: UVSettings, progress: Progress) -> StageRunner:
        """A function that gives a stage's result: the one that is kept, or else a new one."""
        results: dict[Stage, Any] = {}
        if self._last is not None and surface.equals(self._last[0]):
            _, old, kept = self._last
            changed = (
                option.stage
                for name, option in SOLVER_OPTIONS.items()
                if getattr(old, name) != getattr(settings, name)
            )
            first = min(changed, default=Stage.WRITE)
            results = {stage: result for stage, result in kept.items() if stage < first}
        self._last = surface, settings, results

        def result_of(stage: Stage, compute: Callable[[], Any]) -> Any:
            result = results[stage] if stage in results else compute()
            if not progress.accepted:  # which may have cut it short
                results[stage] = result
            return result

        return result_of
