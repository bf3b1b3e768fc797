"""Unflip and Relax: better UVs from the current ones, island by island as they are."""

from typing import TYPE_CHECKING

from ... import solver
from ...solver.runtime.progress import Progress
from .base import UVOperator, UVTask
from .options import with_options

if TYPE_CHECKING:
    from ...solver.uv.results import Unwrapped


@with_options("correct_aspect")
class FLIPFREE_OT_unflip(UVOperator):
    """Repair flipped faces, moving the rest of the UV map as little as possible"""

    bl_idname = "flipfree.unflip"
    bl_label = "Unflip"

    verb = "unflip"
    can_accept = False

    @staticmethod
    def solve(task: UVTask, progress: Progress) -> "Unwrapped":
        return solver.unflip(task.surface, task.settings, progress)

    def summary(self, result: "Unwrapped") -> str:
        return super().summary(result) if result.islands else "Unflip: no face is flipped"


@with_options(
    "hold_boundaries",
    "prevent_overlap",
    "energy",
    "more_texture",
    "texture_boost",
    "less_distortion",
    "correct_aspect",
    "use_subdivision",
)
class FLIPFREE_OT_relax(UVOperator):
    """Lower the distortion of the current UVs, keeping each island where it is"""

    bl_idname = "flipfree.relax"
    bl_label = "Relax"

    verb = "relax"

    @staticmethod
    def solve(task: UVTask, progress: Progress) -> "Unwrapped":
        return solver.relax(task.surface, task.settings, progress)


CLASSES = [FLIPFREE_OT_unflip, FLIPFREE_OT_relax]
