"""Cut, Stitch and Update UVs."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bpy.types import Context

from ... import solver
from ...bridge.uv.options import with_options
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from ..stretch import percent_stretch
from .in_layout import LayoutOperator, LayoutTask
from .moving import unwrapped_seams

if TYPE_CHECKING:
    from ...solver.arrays import Bools
    from ...solver.uv.islands.surface import Surface
    from ...solver.uv.tools.edit import Edited
    from ...solver.uv.tools.update import Updated

# The last edit that the Seam tool or a seam mark asked for: its sources, cuts and stitches.
asked: list[Any] = []


class SeamOperator(LayoutOperator):
    """A tool that cuts and stitches edges, and has the seam marks follow."""

    needs_uvs = False
    takes_faces = False
    mark_seams = True
    nothing_to_do = "only the seam marks changed"

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Switch to Edit Mode, and select edges")
        return context.mode == "EDIT_MESH"

    def edges(self, context: Context) -> "tuple[Bools, Bools]":
        """(e,) those to cut, and those to stitch. After `reading`."""
        raise NotImplementedError

    def selected_edges(self, context: Context) -> "Bools":
        """(e,) in the editor that the tool was called from."""
        from ...bridge.uv.marking import selected_half_edges
        from ...solver.geometry import groups

        surface, corners = self.reading.surface, selected_half_edges(context, self.reading.sources)
        return groups.present(surface.corner_edges[corners], len(surface.seams))

    def choice(self, context: Context) -> "tuple[Bools, Any]":
        cuts, stitches = self.edges(context)
        return self.faces_of((cuts | stitches)[self.reading.surface.corner_edges]), (cuts, stitches)

    @staticmethod
    def moved(task: LayoutTask, progress: Progress) -> "Edited":
        from ...solver.uv.tools.edit import edit_seams

        cuts, stitches = task.chosen
        return edit_seams(task.surface, cuts, stitches, task.settings, progress)

    def store_result(self, context: Context, result: "Edited") -> "Surface":  # type: ignore[override]
        from ...bridge.uv.write import clear_seams

        stored = super().store_result(context, result)
        clear_seams(self.reading, result.stitched)
        stored.seams[result.stitched] = False
        for source in self.reading.sources * context.scene.flipfree_unwrap.unwrap_on_mark:
            unwrapped_seams[source.find().data.session_uid] = stored.seams[source.edges]
        return stored

    def figures(self, result: "Edited") -> list[str]:  # type: ignore[override]
        counts = {"cut": len(result.cuts), "stitched": len(result.stitched)}
        return [
            *(f"{counted(count, 'edge')} {verb}" for verb, count in counts.items() if count),
            *super().figures(result),
            stretch_change(result),
        ]


def stretch_change(result: "Edited") -> str:
    """That of the islands that an edit touches."""
    was = result.dirichlet_before
    return f"stretch {percent_stretch(result.dirichlet)}" + (
        f" (was {percent_stretch(was)})" if was else ""
    )


@with_options
class FLIPFREE_OT_cut(SeamOperator):
    """Cut the UVs along the selected edges, and solve only the islands that this touches"""

    bl_idname = "flipfree.cut"
    bl_label = "Cut"

    verb = "cut"

    def edges(self, context: Context) -> "tuple[Bools, Bools]":
        return (edges := self.selected_edges(context)), edges & False


@with_options
class FLIPFREE_OT_stitch(SeamOperator):
    """Join the UVs along the selected edges, and solve only the islands that this touches"""

    bl_idname = "flipfree.stitch"
    bl_label = "Stitch"

    verb = "stitch"
    needs_uvs = True

    def edges(self, context: Context) -> "tuple[Bools, Bools]":
        return (edges := self.selected_edges(context)) & False, edges


@with_options
class FLIPFREE_OT_edit_seams(SeamOperator):
    """Make the last edit that the Seam tool or a seam mark asked for"""

    bl_idname = "flipfree.edit_seams"
    bl_label = "Seam"
    bl_options = {"REGISTER", "UNDO", "INTERNAL"}

    verb = "change the seams of"

    def edges(self, context: Context) -> "tuple[Bools, Bools]":
        shapes = [(each.session_uid, each.edges, each.corners) for each in self.reading.sources]
        if not asked or shapes != [(k.session_uid, k.edges, k.corners) for k in asked[0]]:
            raise UserError("There is no such edit for these meshes. Use the Seam tool")
        return asked[1], asked[2]


@with_options
class FLIPFREE_OT_update_uvs(LayoutOperator):
    """Give UVs to the faces that modelling has added or spoilt, and leave all others as they are"""

    bl_idname = "flipfree.update_uvs"
    bl_label = "Update UVs"

    verb = "update the UVs of"
    needs_uvs = False
    takes_faces = False
    mark_seams = True
    nothing_to_do = "every face has valid UVs"

    def choice(self, context: Context) -> "tuple[Bools, Any]":
        return self.reading.surface.selected | True, None

    @staticmethod
    def moved(task: LayoutTask, progress: Progress) -> "Updated":
        return solver.update(task.surface, task.settings, progress)

    def store_result(self, context: Context, result: "Updated") -> "Surface":  # type: ignore[override]
        """An object with no seam marked gets none, or Unwrap would take those for all its seams."""
        is_marked = self.reading.surface.seams.copy()
        for source in self.reading.sources:
            is_marked[source.edges] = is_marked[source.edges].any()
        return super().store_result(
            context, replace(result, cuts=result.cuts[is_marked[result.cuts]])
        )

    def spoils_images(self, result: "Updated") -> bool:  # type: ignore[override]
        return result.coverage is not None

    def figures(self, result: "Updated") -> list[str]:  # type: ignore[override]
        parts = [f"{counted(result.repaired, 'face')} ({result.causes})"]
        parts += [f"{result.joined:,} joined to their neighbors"] * bool(result.joined)
        parts += [counted(result.islands, "new island")] * bool(result.islands)
        return [*parts, *self.packing_figures(result)]


CLASSES = [FLIPFREE_OT_cut, FLIPFREE_OT_stitch, FLIPFREE_OT_edit_seams, FLIPFREE_OT_update_uvs]
unregister = asked.clear
