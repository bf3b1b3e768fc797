"""Mark and clear straight edges, and those that are never to be cut."""

from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, Operator, OperatorProperties

from ...solver.uv.guides.kinds import GuideKind
from ...solver.uv.islands.errors import counted
from ..background import InstantOperator
from .base import UVModePoll

DIRECTIONS = (
    ("HORIZONTAL", "Horizontal", "Keep the selected edges horizontal in the image when unwrapping"),
    ("VERTICAL", "Vertical", "Keep the selected edges vertical in the image when unwrapping"),
    (
        "STRAIGHT",
        "Straight",
        "Keep the selected chains straight when unwrapping, in any direction, with their vertices "
        "spaced as on the model",
    ),
)


class FLIPFREE_OT_mark_straight(InstantOperator):
    """Keep the selected edges straight when unwrapping"""

    bl_idname = "flipfree.mark_straight"
    bl_label = "Mark Straight Edges"
    bl_options = {"REGISTER", "UNDO"}

    direction: EnumProperty(name="Direction", items=DIRECTIONS, default="STRAIGHT")

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Switch to Edit Mode, and select edges")
        return context.mode == "EDIT_MESH"

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return next(text for name, _, text in DIRECTIONS if name == properties.direction)

    def run(self, context: Context) -> None:
        _mark(self, context, GuideKind[self.direction])


class FLIPFREE_OT_clear_straight(UVModePoll, InstantOperator):
    """Let the selected edges bend again when unwrapping"""

    bl_idname = "flipfree.clear_straight"
    bl_label = "Clear Straight Edges"
    bl_options = {"REGISTER", "UNDO"}

    everywhere: BoolProperty(
        name="All",
        description="Clear the marks of all edges, selected or not, as it does in Object Mode",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return "Let all edges bend again when unwrapping" if properties.everywhere else ""

    def run(self, context: Context) -> None:
        from ...bridge.uv.marking import clear_all

        if context.mode == "EDIT_MESH" and not self.everywhere:
            _mark(self, context, GuideKind.NONE)
        else:
            clear_all(context)


class FLIPFREE_OT_never_cut(InstantOperator):
    """Keep automatic seams, Cut and the Seam tool off the selected edges"""

    bl_idname = "flipfree.never_cut"
    bl_label = "Never Cut"
    bl_options = {"REGISTER", "UNDO"}

    clear: BoolProperty(name="Clear", description="Allow cuts again", options={"SKIP_SAVE"})

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Switch to Edit Mode, and select edges")
        return context.mode == "EDIT_MESH"

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return "Let the selected edges be cut again" if properties.clear else ""

    def run(self, context: Context) -> None:
        from ...bridge.uv.marking import mark_never_cut

        edges = counted(mark_never_cut(context, not self.clear), "edge")
        self.report({"INFO"}, f"{edges} may {'be cut again' if self.clear else 'never be cut'}")


def _mark(operator: Operator, context: Context, kind: GuideKind) -> None:
    from ...bridge.uv.marking import mark_selection

    edges = counted(mark_selection(context, kind), "edge")
    if kind:
        operator.report({"INFO"}, f"Marked {edges} as {kind.name.lower()}: unwrap to apply it")


CLASSES = [FLIPFREE_OT_mark_straight, FLIPFREE_OT_clear_straight, FLIPFREE_OT_never_cut]
