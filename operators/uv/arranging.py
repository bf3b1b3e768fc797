"""The everyday tools on the selected islands: density, orientation, straightening, likeness."""

from typing import TYPE_CHECKING, Any

from bpy.props import EnumProperty
from bpy.types import Context, OperatorProperties

from ...bridge.objects import enter_edit_mode, object_mode
from ...bridge.uv.options import panel_settings, with_options
from ...solver.runtime.progress import Progress
from ...solver.uv.islands.errors import counted
from .base import UVOperator, UVTask
from .in_layout import LayoutOperator, LayoutTask

if TYPE_CHECKING:
    from ...solver.arrays import Bools
    from ...solver.uv.results import UVResult

_ALONG = (
    ("UP", "Upright", "Turn the selected islands so that up on the model is up in the image"),
    ("EDGE", "Along Edge", "Turn islands so that their selected edges are horizontal or vertical"),
)


class FLIPFREE_OT_get_density(UVOperator):
    """Take the texel density of the selected islands as the Texel Density"""

    bl_idname = "flipfree.get_density"
    bl_label = "Take Density"

    verb = "measure"
    can_accept = False

    def draw(self, context: Context) -> None:
        pass

    @staticmethod
    def solve(task: UVTask, progress: Progress) -> float:
        from ...solver.uv.tools.arrange import texel_density

        return texel_density(task.surface)

    def write(self, context: Context, density: float) -> str:
        panel = panel_settings(context)
        panel.density = density * panel.texture_size / context.scene.unit_settings.scale_length
        return f"{self.bl_label}: {panel.density:,.1f} px/m, on an image of {panel.texture_size} px"


@with_options
class FLIPFREE_OT_set_density(LayoutOperator):
    """Scale the selected islands to the Texel Density"""

    bl_idname = "flipfree.set_density"
    bl_label = "Give Density"

    verb = "scale the islands of"
    redo_options = "density margin make_room keep_textures"
    use_density = True
    nothing_to_do = "no island was scaled"

    @staticmethod
    def moved(task: LayoutTask, progress: Progress) -> "UVResult":
        from ...solver.uv.tools.arrange import set_density

        return set_density(task.surface, task.settings, progress)


@with_options
class FLIPFREE_OT_orient(LayoutOperator):
    """Turn the selected islands"""

    bl_idname = "flipfree.orient"
    bl_label = "Orient"

    verb = "turn the islands of"
    nothing_to_do = "no island was turned"

    along: EnumProperty(name="Along", items=_ALONG, options={"SKIP_SAVE"})  # type: ignore[valid-type]

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return next(text for name, _, text in _ALONG if name == properties.along)

    def choice(self, context: Context) -> "tuple[Bools, Any]":
        from ...bridge.uv.marking import selected_half_edges

        if self.along == "UP":
            return super().choice(context)
        corners = selected_half_edges(context, self.reading.sources)
        return self.faces_of(corners), corners

    @staticmethod
    def moved(task: LayoutTask, progress: Progress) -> "UVResult":
        from ...solver.uv.tools.arrange import orient

        return orient(task.surface, task.chosen, task.settings, progress)


@with_options
class FLIPFREE_OT_straighten(LayoutOperator):
    """Lay each selected strip or ring of quads as a rectangle, at its density"""

    bl_idname = "flipfree.straighten"
    bl_label = "Straighten"

    verb = "straighten"
    mark_seams = True

    @staticmethod
    def moved(task: LayoutTask, progress: Progress) -> "UVResult":
        from ...solver.uv.tools.straighten import straighten

        return straighten(task.surface, task.settings, progress)


class FLIPFREE_OT_select_similar(UVOperator):
    """Select the islands that have the shape and size of a selected one, on the model"""

    bl_idname = "flipfree.select_similar"
    bl_label = "Select Similar Islands"

    verb = "compare the islands of"
    can_accept = False

    def draw(self, context: Context) -> None:
        pass

    @staticmethod
    def solve(task: UVTask, progress: Progress) -> "Bools":
        from ...solver.uv.tools.arrange import similar_islands

        return similar_islands(task.surface)

    def write(self, context: Context, faces: "Bools") -> str:
        from ...bridge.uv.write import write_selection

        with object_mode(context):
            write_selection(context, self.reading.sources, faces.nonzero()[0])
        enter_edit_mode(context)
        return f"{counted(int(faces.sum()), 'face')} selected"


CLASSES = [
    FLIPFREE_OT_get_density,
    FLIPFREE_OT_set_density,
    FLIPFREE_OT_orient,
    FLIPFREE_OT_straighten,
    FLIPFREE_OT_select_similar,
]
