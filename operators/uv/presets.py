"""Presets: the panel's settings for a kind of model."""

from typing import Any

from bpy.props import EnumProperty
from bpy.types import Context, OperatorProperties

from ...bridge.editors import redraw_editors
from ...bridge.uv.options import panel_settings
from ...bridge.uv.properties import OPTIONS
from ..background import InstantOperator

_AUTOMATIC = {"cuts": "AUTO", "upright": False}
# Each one's name, its tooltip, and the options in which it differs from the defaults.
PRESETS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "DEFAULT": ("Default", "Unwrap at your own seams", {}),
    "CHARACTER": (
        "Character",
        "Few, hidden seams round the natural parts, and islands that stand upright",
        {"cuts": "AUTO", "surface_type": "ORGANIC", "distortion_limit": 1.06, "margin": 0.002},
    ),
    "HARD_SURFACE": (
        "Hard Surface",
        "Panels with next to no stretch, square to the image",
        _AUTOMATIC | {"surface_type": "HARD", "distortion_limit": 1.02, "margin": 0.002},
    ),
    "SCAN": (
        "Scan",
        "New seams. With Keep Textures, the images are merged into one set",
        _AUTOMATIC
        | {"surface_type": "ORGANIC", "cut_sharp": False, "cut_materials": False}
        | {"merge_textures": True, "texture_size": 4096},
    ),
    "LIGHTMAP": (
        "Lightmap",
        "A second map for each object, with wide margins. The Lightmap tool also widens islands",
        _AUTOMATIC
        | {"uv_map": "Lightmap", "group": "OBJECT", "stacks": "SEPARATE", "cut_materials": False}
        | {"correct_aspect": False, "texture_size": 128, "margin": 1 / 128},
    ),
}


class FLIPFREE_OT_preset(InstantOperator):
    """Set all the options for a kind of model"""

    bl_idname = "flipfree.preset"
    bl_label = "Preset"
    bl_options = {"UNDO"}

    preset: EnumProperty(
        name="Preset", items=[(key, name, tip) for key, (name, tip, _) in PRESETS.items()]
    )

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        return PRESETS[properties.preset][1]

    def run(self, context: Context) -> None:
        settings = panel_settings(context)
        for name in OPTIONS.keys() - {"keep_textures"}:  # turning that off would spoil a model
            settings.property_unset(name)
        for name, value in PRESETS[self.preset][2].items():
            setattr(settings, name, value)
        redraw_editors("UI")


CLASSES = [FLIPFREE_OT_preset]
