"""Unwrap: compute new UVs for the islands that the seams define."""

from dataclasses import replace

from ...arrays import Ints
from ...optimiser.checks import instance
from ...runtime.progress import Progress
from .. import pipeline
from ..islands.charts import Charts
from ..islands.checks import arguments, checked
from ..islands.surface import Surface
from ..islands.welding import welded
from ..memo import UnwrapMemo
from ..results import UVResult
from ..settings import UVSettings
from ..stages.prepare import prepare
from ..stages.seams import choose_seams

# A mesh is a soup if welding would leave fewer islands by this factor.
SOUP_RATIO = 20
SPLIT_VERTICES = (
    "Its vertices are split, as after a glTF import: use Auto Unwrap, or Merge by Distance."
)


def unwrap(
    surface: Surface,
    settings: UVSettings | None = None,
    progress: Progress | None = None,
    memo: UnwrapMemo | None = None,
) -> UVResult:
    """Flatten the selected faces with the least distortion and no flips, or raise `UVError`.

    With the `memo` of an earlier call, it repeats only the stages that the changed options affect.
    """
    settings, progress = arguments(surface, settings, UVSettings(), progress)
    instance("memo", memo, UnwrapMemo, optional=True)
    progress.begin("Finding islands")
    surface = checked(surface, "unwrapping")
    result = pipeline.run(prepare(surface, settings), progress, memo)
    if settings.cuts != "auto" and _is_soup(surface, result.islands):
        return replace(result, warnings=(*result.warnings, SPLIT_VERTICES))
    return result


def suggest_seams(
    surface: Surface, settings: UVSettings | None = None, progress: Progress | None = None
) -> Ints:
    """The edges that `unwrap` would cut, by default with `cuts="auto"`."""
    settings, progress = arguments(surface, settings, UVSettings(cuts="auto"), progress)
    progress.begin("Finding islands")
    prepared = prepare(checked(surface, "unwrapping"), settings)
    cut = choose_seams(prepared, progress)
    return prepared.cut_edges(cut.charts, cut.copies)


def _is_soup(surface: Surface, islands: int) -> bool:
    if islands <= SOUP_RATIO or (joined := welded(surface)) is surface:
        return False
    return islands > SOUP_RATIO * Charts.at_seams(joined).count
