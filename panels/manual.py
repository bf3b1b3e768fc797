"""Each panel's link to its page of the manual, which is installed with the add-on."""

from pathlib import Path

import bpy
from bpy.props import EnumProperty
from bpy.types import Context, Operator, UILayout

from ..operators.background import report_error

FOLDER = Path(__file__).parent.parent / "docs"
# By the name of the panel, as in `FLIPFREE_PT_<name>`.
PAGES = {
    "unwrap": "unwrapping.html",
    "seams": "seams.html",
    "packing": "packing.html",
    "editing": "editing.html",
    "statistics": "checking.html",
    "textures": "baking.html",
    "lightmap": "textures.html",
    "deform": "deforming.html",
    "stiffness": "deforming.html",
    "pins": "deforming.html",
    "handles": "animating.html",
    "bake": "animating.html",
    "map_volume": "correctives.html",
    "correct_pose": "correctives.html",
    "clothes": "clothes.html",
    "advanced": "options.html",
}


class FLIPFREE_OT_open_manual(Operator):
    """Open this panel's page of the manual"""

    bl_idname = "flipfree.open_manual"
    bl_label = "Manual"
    bl_options = {"INTERNAL"}

    panel: EnumProperty(items=[(name, name, "") for name in PAGES])

    def execute(self, context: Context) -> set[str]:
        if not (page := FOLDER / PAGES[self.panel]).is_file():
            return report_error(self, f'The manual is not installed: "{page}" is missing')
        bpy.ops.wm.url_open(url=page.absolute().as_uri())
        return {"FINISHED"}


class ManualPanel:
    """A panel that ends in its link. In the header, links would crowd the closed panels."""

    layout: UILayout

    def draw_body(self, context: Context) -> None:
        """All but the link."""

    def draw(self, context: Context) -> None:
        self.draw_body(context)
        row = self.layout.row()
        row.alignment, row.scale_y = "RIGHT", 0.8
        draw_link(row, self.bl_idname, "Manual")  # type: ignore[attr-defined]


def draw_link(layout: UILayout, panel: str, text: str = "") -> None:
    """For the panel with this `bl_idname`."""
    name = panel.removeprefix("FLIPFREE_PT_").removesuffix("_3d").removesuffix("_uv")
    layout.operator("flipfree.open_manual", text=text, icon="HELP", emboss=False).panel = name


CLASSES = [FLIPFREE_OT_open_manual]
