"""The options of the UV tools, shared by the operators and the panel's settings."""

import inspect
from typing import Any

from bpy.props import BoolProperty, IntProperty
from bpy.types import Context, PropertyGroup, Scene

from ...solver.errors import UserError
from ...solver.uv.settings import UVSettings
from .properties import OPTIONS

FORMAT = 1  # of the settings in a .blend; a version that changes their meaning stores its own

# Those that decide the rest shape and the weights of a solve.
_PAINTED = "more_texture", "texture_boost", "less_distortion"
SHAPE_OPTIONS = *_PAINTED, "correct_aspect", "use_subdivision"
REPAIR_OPTIONS = "hold_boundaries", "remake"  # which Unwrap does not have
LIGHTMAP_OPTIONS = "lightmap_name", "resolution", "padding"  # nor these
TEXTURE_OPTIONS = "texture_size", "merge_textures", "leave_unfollowed", "directx_normals"
KEEP_OPTIONS = "keep_textures", *TEXTURE_OPTIONS
_SEAM_CHOICES, _SEAM_VALUES = ("surface_type", "front"), ("cut_sharp", "cut_materials")
SEAM_OPTIONS = "distortion_limit", *_SEAM_CHOICES, *_SEAM_VALUES, "avoid_seams"
_PACKING_CHOICES = "pack_shape", "rotation", "tiles", "group", "stacks"
_PACKING_VALUES = "margin", "tile_count", "same_density"
PACK_OPTIONS = *_PACKING_CHOICES, *_PACKING_VALUES, "use_density", "density"


def with_options(*names: str) -> Any:
    """A class decorator that gives an operator, or the settings, these options as properties."""

    def decorate(cls: type) -> type:
        cls.__annotations__ = inspect.get_annotations(cls) | {name: OPTIONS[name] for name in names}
        return cls

    return decorate


@with_options(*OPTIONS)
class UnwrapSettings(PropertyGroup):
    """The panel's settings, kept in `Scene.flipfree_unwrap`."""

    format: IntProperty(default=1, options={"HIDDEN"})
    unwrap_on_mark: BoolProperty(
        name="Unwrap as You Mark",
        description="Marking or clearing a seam unwraps the islands that it touches",
    )


def panel_settings(context: Context) -> UnwrapSettings:
    """The scene's settings, if this version understands them."""
    settings = context.scene.flipfree_unwrap
    if settings.format > FORMAT:
        raise UserError("This file's UV settings are from a newer Flip-Free. Update the add-on")
    return settings


def option_values(owner: Any) -> dict[str, Any]:
    """Every option: the operator's or the settings' value, or the default where it has none."""
    defaults = UnwrapSettings.bl_rna.properties
    return {name: getattr(owner, name, defaults[name].default) for name in OPTIONS}


def solver_settings(context: Context, owner: Any) -> UVSettings:
    """An operator's options, or the panel's, in the solver's terms."""
    values = option_values(owner)
    metres_per_unit = context.scene.unit_settings.scale_length
    density = values["density"] * metres_per_unit / values["texture_size"]
    choices = ("energy", "method", "placement", "cuts", "effort", *_SEAM_CHOICES, *_PACKING_CHOICES)
    plain = ("distortion_limit", "prevent_overlap", "upright", "symmetry", "texture_boost")
    return UVSettings(
        **{name: values[name].lower() for name in choices},
        **{
            name: values[name]
            for name in (*plain, *REPAIR_OPTIONS, *_SEAM_VALUES, *_PACKING_VALUES)
        },
        density=density if values["use_density"] or values["tiles"] == "NEEDED" else None,
    )


CLASSES = [UnwrapSettings]
PROPERTIES = [(Scene, "flipfree_unwrap", UnwrapSettings)]
