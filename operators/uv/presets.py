"""Presets: the panel's settings for a kind of model, and those that the artist saves."""

from typing import Any

from bl_operators.presets import AddPresetBase
from bpy.props import EnumProperty
from bpy.types import Context, Operator, OperatorProperties

from ...bridge.editors import redraw_editors
from ...bridge.uv.options import PANEL_OPTIONS, in_blender, panel_settings
from ...solver.uv.settings import AUTO_UNWRAP, LIGHTMAP, ModelSettings, lightmap_margin
from ..background import InstantOperator

FOLDER = "flipfree/unwrap"  # in Blender's own folder of presets
# Keep Textures is no part of a preset: turning it off would spoil a model.
_PRESET_OPTIONS = [name for name in PANEL_OPTIONS if name != "keep_textures"]
_DEFAULTS = ModelSettings()
# Each one's name, its tooltip, and the options in which it differs from the defaults.
PRESETS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "DEFAULT": ("Default", "Unwrap at your own seams", {}),
    "CHARACTER": (
        "Character",
        "Few, hidden seams round the natural parts, and islands that stand upright",
        {"cuts": "auto", "surface_type": "organic", "margin": 0.002},
    ),
    "HARD_SURFACE": (
        "Hard Surface",
        "Nets and panels with little stretch, square to the image",
        AUTO_UNWRAP | {"surface_type": "hard", "distortion_limit": 1.04, "margin": 0.002},
    ),
    "SCAN": (
        "Scan",
        "New seams. With Keep Textures, the images and their materials are merged",
        AUTO_UNWRAP
        | {"surface_type": "organic", "cut_sharp": False, "cut_materials": False}
        | {"merge_textures": True, "merge_materials": True, "texture_size": 4096},
    ),
    "LIGHTMAP": (
        "Lightmap",
        "A second map for each object, with wide margins. Make Lightmap also widens islands",
        LIGHTMAP
        | {"uv_map": _DEFAULTS.lightmap_name, "correct_aspect": False}
        | {"margin": lightmap_margin(_DEFAULTS.resolution, _DEFAULTS.padding)},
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
        for name in _PRESET_OPTIONS:
            settings.property_unset(name)
        for name, value in PRESETS[self.preset][2].items():
            setattr(settings, name, in_blender(name, value))
        redraw_editors("UI")


class FLIPFREE_OT_save_preset(AddPresetBase, Operator):
    """Save the options as a preset, or remove one"""

    bl_idname = "flipfree.save_preset"
    bl_label = "Save Preset"

    preset_menu = "FLIPFREE_PT_presets"
    preset_subdir = FOLDER
    preset_defines = ("settings = bpy.context.scene.flipfree_unwrap",)
    preset_values = tuple(f"settings.{name}" for name in _PRESET_OPTIONS)


CLASSES = [FLIPFREE_OT_preset, FLIPFREE_OT_save_preset]
