"""The options of the UV tools as Blender properties, for the operators and the panel's settings."""

import inspect
from collections.abc import Iterable
from typing import Any, TypeVar

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context, PropertyGroup, Scene

from ...solver.errors import UserError
from ...solver.stretch import distortion_of, stretch
from ...solver.uv.settings import OPTIONS, SOLVER_OPTIONS, ModelSettings, UVSettings, options_of

FORMAT = 1  # of the settings in a .blend; a version that changes their meaning stores its own
PANEL_OPTIONS = [name for name, option in OPTIONS.items() if option.tools]

# The properties that show an option in an artist's unit.
VIEWS = {"distortion_limit": "stretch_limit", "margin": "margin_pixels"}

_KINDS = {bool: BoolProperty, int: IntProperty, float: FloatProperty, str: StringProperty}
T = TypeVar("T", bound=type)


def in_blender(name: str, value: Any) -> Any:
    """An option's value as its property has it."""
    return value.upper() if OPTIONS[name].choices else value


def _property(name: str, **changes: Any) -> Any:
    option = OPTIONS[name]
    arguments = dict(option.widget)
    default = in_blender(name, arguments.pop("initial", option.default))
    if option.choices:
        arguments["items"] = [(key.upper(), *texts) for key, texts in option.choices.items()]
    kind = EnumProperty if option.choices else _KINDS[type(default)]
    # An operator starts from its defaults or the panel, not from its last run.
    arguments |= {"default": default, "options": {"SKIP_SAVE"}} | changes
    return kind(name=option.label, description=option.help, **arguments)


def _stretch_limit() -> Any:
    """`distortion_limit` in percent of stretch. It stores nothing itself."""

    def set_limit(self: Any, percent: float) -> None:
        self.distortion_limit = distortion_of(percent / 100)

    return FloatProperty(
        name=OPTIONS["distortion_limit"].label,
        description="The most mean stretch to accept. Lower gives more seams",
        subtype="PERCENTAGE",
        default=100 * stretch(UVSettings.distortion_limit),
        min=2.5,
        max=1000.0,
        soft_max=60.0,
        precision=0,
        get=lambda self: 100 * stretch(self.distortion_limit),
        set=set_limit,
        options={"SKIP_SAVE", "HIDDEN"},
    )


def _longer_side(owner: Any) -> float:
    """In pixels, of the active material's image at the Texture Size."""
    from .materials import image_aspect

    obj = bpy.context.view_layer.objects.active
    material = obj.active_material if obj is not None and owner.correct_aspect else None
    return float(owner.texture_size * max(1.0, image_aspect(material)))


def _margin_pixels() -> Any:
    """`margin` in pixels. It stores nothing itself."""

    def set_margin(self: Any, pixels: float) -> None:
        self.margin = pixels / _longer_side(self)

    return FloatProperty(
        name=OPTIONS["margin"].label,
        description="Pixels around each island, at the Texture Size. Gaps are twice this",
        subtype="PIXEL",
        default=UVSettings.margin * ModelSettings.texture_size,
        min=0.0,
        soft_max=64.0,
        step=100,
        precision=1,
        get=lambda self: self.margin * _longer_side(self),
        set=set_margin,
        options={"SKIP_SAVE", "HIDDEN"},
    )


def _with_properties(cls: T, names: Iterable[str]) -> T:
    properties = {name: _property(name) for name in names}
    if issubclass(cls, PropertyGroup):
        properties["keep_detail"] = _property("keep_detail", default=True)
    for name, view in ("distortion_limit", _stretch_limit), ("margin", _margin_pixels):
        if name in properties:
            properties[VIEWS[name]] = view()
    cls.__annotations__ = inspect.get_annotations(cls) | properties
    return cls


def with_options(operator: T) -> T:
    """A class decorator that gives an operator the options which are declared for it."""
    return _with_properties(operator, options_of(vars(operator)["bl_idname"].partition(".")[2]))


class UnwrapSettings(PropertyGroup):
    """The panel's settings, kept in `Scene.flipfree_unwrap`."""

    format: IntProperty(default=1, options={"HIDDEN"})
    unwrap_on_mark: BoolProperty(
        name="Unwrap as You Mark",
        description="Marking a seam cuts it, and clearing one stitches it. Other islands stay",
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
    values = {name: getattr(owner, name, defaults[name].default) for name in PANEL_OPTIONS}
    acts = owner.keep_textures if isinstance(owner, UnwrapSettings) else True
    return values | {"keep_detail": acts and getattr(owner, "keep_detail", False)}


def solver_settings(context: Context, owner: Any) -> UVSettings:
    """An operator's options, or the panel's, in the solver's terms."""
    values = option_values(owner)
    given = {
        name: values[name].lower() if option.choices else values[name]
        for name, option in SOLVER_OPTIONS.items()
        if name in values
    }
    given["density"] *= context.scene.unit_settings.scale_length / values["texture_size"]
    if not values["use_density"] and values["tiles"] != "NEEDED":
        del given["density"]
    return UVSettings(**given)


CLASSES = [_with_properties(UnwrapSettings, PANEL_OPTIONS)]
PROPERTIES = [(Scene, "flipfree_unwrap", UnwrapSettings)]
