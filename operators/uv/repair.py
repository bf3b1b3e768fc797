"""Unflip and Relax: improve the current UVs, keeping their islands."""

from typing import TYPE_CHECKING

from ... import solver
from ...bridge.uv.options import with_options
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from .base import UVTask
from .moving import MovingOperator

if TYPE_CHECKING:
    from ...solver.uv.results import UVResult


class _RepairOperator(MovingOperator):
    """A tool whose report also counts the faces that it left alone as deliberate."""

    redo_options = "hold_boundaries remake keep_textures"
    nothing_to_do: str

    def summary(self, result: "UVResult") -> str:
        line = f"{self.bl_label}: {self.nothing_to_do}"
        if result.islands or result.repaired:
            line = super().summary(result)
        parts = [line, str(result.spared)]
        if result.spared.collapsed or result.spared.two_sided:
            parts.append("Remake Collapsed and Projected lays those out anew")
        return ". ".join(filter(None, parts))


@with_options
class FLIPFREE_OT_unflip(_RepairOperator):
    """Repair flipped faces, moving the rest of the UV map as little as possible"""

    bl_idname = "flipfree.unflip"
    bl_label = "Unflip"

    verb = "unflip"
    nothing_to_do = "no face is flipped"
    can_accept = False

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "UVResult":
        return solver.unflip(task.surface, task.settings, progress)

    def figures(self, result: "UVResult") -> list[str]:
        moves = result.moves(self.reading.surface) * self.texture_size
        if not len(moves):
            return super().figures(result)
        moved = f"{counted(len(moves), 'corner')} moved, by at most {moves.max():,.2f} px"
        return [*super().figures(result), f"{moved} of {self.texture_size}"]


@with_options
class FLIPFREE_OT_relax(_RepairOperator):
    """Lower the distortion of the current UVs, keeping each island where it is"""

    bl_idname = "flipfree.relax"
    bl_label = "Relax"

    verb = "relax"
    nothing_to_do = "no island was moved"

    @staticmethod
    def moved(task: UVTask, progress: Progress) -> "UVResult":
        return solver.relax(task.surface, task.settings, progress)


CLASSES = [FLIPFREE_OT_unflip, FLIPFREE_OT_relax]
