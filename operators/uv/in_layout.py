"""The base of the tools that change some islands of a finished layout."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from bpy.types import Context

from ...solver.uv.islands.errors import counted
from ...solver.uv.settings import UVSettings
from .base import UVTask
from .moving import MovingOperator

if TYPE_CHECKING:
    from ...bridge.uv.read import ReadOptions
    from ...solver.arrays import Bools
    from ...solver.uv.islands.surface import Surface
    from ...solver.uv.results import UVResult


class LayoutTask(NamedTuple):
    """A `UVTask`, with what the tool acts on besides the selected faces."""

    surface: "Surface"
    settings: UVSettings
    chosen: Any = None


class LayoutOperator(MovingOperator):
    """It reads whole meshes, since the other islands are in the way, and share the images."""

    redo_options = "margin make_room edit_copies keep_stretched keep_textures"
    can_accept = False
    takes_faces: ClassVar[bool] = True  # whether it acts on the islands of the selected faces
    nothing_to_do = "nothing to change"

    def choice(self, context: Context) -> "tuple[Bools, Any]":
        """The faces (f,) that it acts on, and any more that its task holds. After `reading`."""
        from ...bridge.uv.marking import selected_half_edges

        surface = self.reading.surface
        has_edges = any(source.find().data.total_edge_sel for source in self.reading.sources)
        if context.mode == "EDIT_MESH" and has_edges and not self.reading.selected_in_view.any():
            return self.faces_of(selected_half_edges(context, self.reading.sources)), None
        return surface.selected.copy(), None

    def faces_of(self, corners: "Bools") -> "Bools":
        """(f,) those that have one of these corners (c,)."""
        import numpy as np

        return np.logical_or.reduceat(corners, self.reading.surface.face_starts[:-1])

    def read_options(self, values: dict[str, Any]) -> "ReadOptions":
        from ...bridge.uv.read import Scope

        # The images keep their shapes, so their aspect counts even with Keep Textures.
        wanted = super().read_options(values | {"keep_textures": False, "uv_map": ""})
        return wanted if self.takes_faces else replace(wanted, scope=Scope.VISIBLE)

    def read_task(self, context: Context) -> UVTask:
        surface, settings = super().read_task(context)
        selected, chosen = self.chosen("choice", lambda: self.choice(context))
        task = LayoutTask(replace(surface, selected=selected), settings, chosen)
        return self.within_layout(task)

    def reads_own_result(self, task: UVTask) -> bool:
        return False

    def summary(self, result: "UVResult") -> str:
        if not (result.islands or result.repaired):
            return f"{self.bl_label}: {self.nothing_to_do}"
        return super().summary(result)

    def figures(self, result: "UVResult") -> list[str]:
        return [counted(result.islands, "island"), *self.packing_figures(result)]
