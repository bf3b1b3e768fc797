"""The pipeline of `unwrap` and `relax`: from prepared islands to the UVs that are stored."""

from collections.abc import Callable

from ..runtime.progress import Progress
from ..runtime.threads import parallel_tasks
from .memo import UnwrapMemo
from .option import Stage
from .results import UVResult
from .stages.advice import advise
from .stages.fit_in import fit_in
from .stages.flatten import flatten
from .stages.injective import make_injective
from .stages.islands import MappedIslands
from .stages.lay_out import Layout, lay_out
from .stages.prepare import Prepared
from .stages.rounding import round_for_storage
from .stages.seams import choose_seams


def run(
    prepared: Prepared,
    progress: Progress,
    memo: UnwrapMemo | None = None,
    arrange: Callable[[Prepared, MappedIslands, Progress], Layout] = lay_out,
) -> UVResult:
    """Seams, flatten, make injective, lay out, round. A stage that the memo holds is not run."""
    stage = (memo or UnwrapMemo()).for_run(prepared.source, prepared.settings, progress)
    cut = stage(Stage.SEAMS, lambda: choose_seams(prepared, progress))
    flat = stage(Stage.FLATTEN, lambda: flatten(prepared, cut, progress))
    injective = stage(Stage.MAKE_INJECTIVE, lambda: make_injective(prepared, flat, progress))
    place = arrange if prepared.site is None else fit_in
    layout, advice = parallel_tasks(
        lambda: place(prepared, injective, progress),
        lambda: advise(prepared, injective, progress),
    )
    return round_for_storage(prepared, injective.noting(*advice), layout, progress)
