"""The preview's settings. They belong to the window manager, so that no file is changed."""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty
from bpy.types import Context, PropertyGroup

from .editors import redraw_editors

MODES = (
    ("OFF", "Off", "Show the model as it is"),
    ("CHECKER", "Checker", "Show a checkerboard, with flipped faces in red"),
    ("ANGLE", "Angle", "Color each face by how much more it is stretched one way than the other"),
    ("AREA", "Area", "Color each face by how much more or less of the image it has than its due"),
)


def _changed(_: PropertyGroup, context: Context) -> None:
    redraw_editors()


class PreviewSettings(PropertyGroup):
    """Kept in `WindowManager.flipfree_preview`."""

    mode: EnumProperty(name="Preview", items=MODES, update=_changed)
    squares: IntProperty(
        name="Squares",
        description="How many squares of the checkerboard fit across the image",
        default=24,
        min=1,
        soft_max=256,
        max=4096,
        update=_changed,
    )
    borders: BoolProperty(
        name="Island Borders",
        description="Draw the borders of the UV islands on the model, automatic cuts included",
        default=True,
        update=_changed,
    )
    seams: BoolProperty(
        name="Show Seams",
        description="Draw the marked seams of the selected objects in Object Mode too",
        update=_changed,
    )
    deformation: BoolProperty(
        name="Show Stretch",
        description="Color bound meshes by their stretch from the rest shape, with flips in red",
        update=_changed,
    )

    @property
    def is_shown(self) -> bool:
        """Whether any preview is on."""
        return bool(self.mode != "OFF" or self.deformation)


CLASSES = [PreviewSettings]
PROPERTIES = [(bpy.types.WindowManager, "flipfree_preview", PreviewSettings)]


def unregister() -> None:
    for manager in bpy.data.window_managers:
        for name in "mode", "seams", "deformation":
            manager.flipfree_preview.property_unset(name)
