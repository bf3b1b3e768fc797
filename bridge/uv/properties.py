"""Each option of the UV tools as a Blender property, with its name, tooltip and default."""

from functools import partial
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...solver.defaults import ENERGIES, METHODS
from ...solver.uv.settings import MAX_MARGIN, MAX_TILES, UVSettings

_DEFAULTS = UVSettings()
_SKIP_SAVE = {"SKIP_SAVE"}  # an operator starts from its defaults or the panel, not its last run

# Names and tooltips. A .blend stores every choice as its index, so new ones go last.
_ENERGY_LABELS = {
    "symmetric_gradient": (
        "Symmetric Gradient",
        "Keep most faces close to their true shape, letting a few shrink",
    ),
    "symmetric_dirichlet": (
        "Symmetric Dirichlet",
        "Resist shrinking as much as stretching, as Minimum Stretch does",
    ),
}
_METHOD_LABELS = {
    "auto": ("Automatic", "The fastest and surest way"),
    "admm": ("ADMM Only", "The published splitting method alone: slower, for comparison"),
}


def _option(kind: Any, name: str, default: Any, description: str, **more: Any) -> Any:
    return kind(name=name, description=description, default=default, options=_SKIP_SAVE, **more)


def _enum(name: str, default: str, description: str, *items: tuple[str, str, str]) -> Any:
    return _option(EnumProperty, name, default.upper(), description, items=items)


_bool, _float = partial(_option, BoolProperty), partial(_option, FloatProperty)
_int, _text = partial(_option, IntProperty), partial(_option, StringProperty)

OPTIONS = {
    "energy": _enum(
        "Energy",
        _DEFAULTS.energy,
        "What counts as distortion",
        *((energy.upper(), *_ENERGY_LABELS[energy]) for energy in ENERGIES),
    ),
    "method": _enum(
        "Method",
        _DEFAULTS.method,
        "How the least distortion is searched for",
        *((method.upper(), *_METHOD_LABELS[method]) for method in METHODS),
    ),
    "placement": _enum(
        "Placement",
        _DEFAULTS.placement,
        "Where the islands go",
        ("PACK", "Pack", "Pack the islands into the image. Pinned islands stay at their pins"),
        ("IN_PLACE", "In Place", "Keep each island's position, rotation, size and UDIM tile"),
    ),
    "cuts": _enum(
        "Cuts",
        _DEFAULTS.cuts,
        "When to cut where there is no seam",
        ("NEEDED", "When Needed", "Cut only the islands that cannot lie flat"),
        ("AUTO", "Automatic", "Also cut every island whose distortion is above the limit"),
        ("NONE", "Never", "Cut only at seams, and report islands that cannot lie flat"),
    ),
    "distortion_limit": _float(
        "Distortion Limit",
        _DEFAULTS.distortion_limit,
        "The distortion to cut down to, where 1 is none. Higher gives fewer seams",
        min=1.001,
        soft_max=1.2,
        step=1,
        precision=3,
    ),
    "surface_type": _enum(
        "Surface",
        _DEFAULTS.surface_type,
        "What kind of model the seams are for",
        ("AUTO", "Automatic", "Tell hard surfaces from organic ones, part by part"),
        ("HARD", "Hard Surface", "Cut along creases and bevels"),
        ("ORGANIC", "Organic", "Cut round necks and limbs, and hide the seams"),
    ),
    "front": _enum(
        "Front",
        _DEFAULTS.front,
        "The way that the model faces in the world. Seams are hidden most from there",
        *((axis, axis, "") for axis in ("-Y", "Y", "-X", "X", "-Z", "Z")),
    ),
    "avoid_seams": _text("Avoid", "", "Vertex group of regions to keep seams away from"),
    "cut_sharp": _bool("Sharp Edges", _DEFAULTS.cut_sharp, "Cut along the edges marked sharp"),
    "cut_materials": _bool("Materials", _DEFAULTS.cut_materials, "Cut between materials"),
    "mark_seams": _bool("Mark as Seams", False, "Mark the edges that were cut as seams"),
    "prevent_overlap": _bool(
        "Prevent Overlap", _DEFAULTS.prevent_overlap, "Keep each island from lying over itself"
    ),
    "upright": _bool(
        "Upright",
        _DEFAULTS.upright,
        "Turn each island so that up on the model is up in the image, not for the tightest fit",
    ),
    "symmetry": _bool(
        "Symmetry", _DEFAULTS.symmetry, "Give mirror-symmetric islands exactly symmetric UVs"
    ),
    "margin": _float(
        "Margin",
        _DEFAULTS.margin,
        "Space around each packed island, as a fraction of the image. Gaps are twice this",
        min=0.0,
        max=MAX_MARGIN,
        step=0.1,
        precision=4,
    ),
    "pack_shape": _enum(
        "Shape",
        _DEFAULTS.pack_shape,
        "The shape of an island when packing",
        ("BOX", "Bounding Box", "Keep a rectangle of the image for each island alone"),
        ("EXACT", "Exact", "Pack by the true outlines, into concavities and holes"),
    ),
    "rotation": _enum(
        "Rotation",
        _DEFAULTS.rotation,
        "How the packer may turn islands",
        ("ANY", "Any Angle", "Those square to the image, or symmetric, turn by right angles only"),
        ("RIGHT_ANGLES", "Right Angles", "Turn islands by quarter turns"),
        ("NONE", "None", "Do not turn islands"),
    ),
    "effort": _enum(
        "Effort",
        _DEFAULTS.effort,
        "How long Pack searches",
        ("QUICK", "Quick", "Pack as Unwrap does"),
        ("THOROUGH", "Thorough", "Search for some seconds more. Enter keeps the best so far"),
    ),
    "tiles": _enum(
        "Tiles",
        _DEFAULTS.tiles,
        "The UDIM tiles to pack into",
        ("COUNT", "Count", "Fill so many tiles, from 1001"),
        ("NEEDED", "By Density", "Use as many tiles as the texel density needs"),
        ("CURRENT", "Current", "Pack each island into the tile that it is in"),
    ),
    "tile_count": _int(
        "Count", _DEFAULTS.tile_count, "How many UDIM tiles", min=1, max=MAX_TILES, soft_max=20
    ),
    "group": _enum(
        "Images",
        _DEFAULTS.group,
        "Which islands share an image",
        ("NONE", "Shared", "Pack all islands together"),
        ("MATERIAL", "Per Material", "Each material fills an image of its own"),
        ("OBJECT", "Per Object", "Each object fills an image of its own"),
    ),
    "same_density": _bool(
        "Same Density",
        _DEFAULTS.same_density,
        "Give all images and tiles one texel density, that of the fullest",
    ),
    "stacks": _enum(
        "Stacks",
        _DEFAULTS.stacks,
        "Which islands are to lie on each other",
        ("KEEP", "Keep", "Islands that coincide move as one"),
        ("SEPARATE", "Separate", "Every island gets its own place"),
        ("FIND", "Stack Copies", "Also give identical and mirrored islands the same UVs"),
        ("FIND_ASIDE", "Stack Copies Aside", "Likewise, one tile to the right, for baking"),
    ),
    "use_density": _bool(
        "Set Density", False, "Give every island this texel density, instead of filling the image"
    ),
    "density": _float("Pixels per Meter", 512.0, "The texel density", min=1e-6, step=100),
    "texture_size": _int(
        "Texture Size",
        2048,
        "The height of new images, and of the texture on which texel density is set and measured",
        min=1,
        subtype="PIXEL",
    ),
    "uv_map": _text("UV Map", "", "The UV map to write, made if need be. Empty is the active one"),
    "keep_textures": _bool(
        "Keep Textures",
        False,
        "Resample the materials' images into the new UVs. The old images and UVs stay too",
    ),
    "merge_textures": _bool(
        "Merge Images", False, "Give all the materials one set of images, instead of one set each"
    ),
    "leave_unfollowed": _bool(
        "Leave the Rest",
        False,
        "Go ahead even if some nodes or modifiers cannot be followed. Those keep the old UVs",
    ),
    "directx_normals": _bool(
        "DirectX Normals", False, "The normal maps have green pointing down, as Unreal Engine's do"
    ),
    "lightmap_name": _text("UV Map", "Lightmap", "The UV map to write, made if need be"),
    "resolution": _int(
        "Resolution",
        128,
        "The side of each object's lightmap",
        min=4,
        soft_max=2048,
        subtype="PIXEL",
    ),
    "padding": _float(
        "Padding", 2.0, "The texels between islands", min=0.0, soft_max=8.0, step=100
    ),
    "more_texture": _text("More Texture", "", "Vertex group of regions to give more of the image"),
    "texture_boost": _float(
        "Boost",
        _DEFAULTS.texture_boost,
        "How many times the texel density a weight of 1 gives",
        min=0.1,
        max=10.0,
    ),
    "less_distortion": _text(
        "Less Distortion", "", "Vertex group of regions to keep truer, at the cost of the rest"
    ),
    "correct_aspect": _bool(
        "Correct Aspect", True, "Allow for the width and height of the material's image"
    ),
    "use_subdivision": _bool(
        "Use Subdivision Surface",
        False,
        "Measure the shape that the Subdivision Surface modifier gives the mesh",
    ),
    "hold_boundaries": _bool(
        "Hold Boundaries", _DEFAULTS.hold_boundaries, "Relax only the inside of each island"
    ),
    "remake": _bool(
        "Remake Collapsed and Projected",
        _DEFAULTS.remake,
        "Also lay out anew the faces that are collapsed, or projected onto both sides of a shape. "
        "This moves them off their texture",
    ),
}
