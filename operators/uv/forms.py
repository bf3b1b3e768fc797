"""Drawing the options, in the sidebar and in the redo panel.

`owner` is the panel's settings or an operator.
"""

from collections.abc import Iterable
from typing import Any

from bpy.types import Context, Operator, UILayout

from ...bridge.uv.options import PANEL_OPTIONS, VIEWS, option_values
from ...solver.uv.settings import EVERYDAY, OPTIONS

# The options that are chosen from one of the active object's collections.
_VERTEX_GROUPS = "avoid_seams", "more_texture", "less_distortion", "unmirrored"
_UV_MAPS = "uv_map", "lightmap_name"
_LONG_LABEL = 20  # characters, from which a checkbox needs the whole width


def everyday_options(section: str) -> list[str]:
    """Those that stand in the section's own panel."""
    return [name for name in EVERYDAY if OPTIONS[name].section == section]


def advanced_options(section: str) -> list[str]:
    """The section's others."""
    return [k for k in PANEL_OPTIONS if OPTIONS[k].section == section and k not in EVERYDAY]


def draw_options(layout: UILayout, owner: Any, context: Context, names: Iterable[str]) -> None:
    """Those of these options that the owner has, and that mean something beside its others."""
    layout = layout.column()
    layout.use_property_split, layout.use_property_decorate = True, False
    declared = (owner.properties if isinstance(owner, Operator) else owner).bl_rna.properties
    hidden, dimmed = _refinements_unused(owner), _without_effect(owner)
    for name in (name for name in names if name in declared and name not in hidden):
        column = layout.column(align=True)
        column.active = name not in dimmed
        if name in _UV_MAPS:
            draw_uv_map(column, owner, name, context)
        elif name in _VERTEX_GROUPS and context.object and context.object.type == "MESH":
            column.prop_search(owner, name, context.object, "vertex_groups")
        else:
            column.use_property_split = len(OPTIONS[name].label) < _LONG_LABEL
            column.prop(owner, VIEWS.get(name, name), slider=name == "triangle_count")


def draw_uv_map(layout: UILayout, owner: Any, name: str, context: Context) -> None:
    """One of the active mesh's UV maps, or a new name."""
    if context.object is not None and context.object.type == "MESH":
        mesh = context.object.data
        layout.prop_search(owner, name, mesh, "uv_layers", results_are_suggestions=True)
    else:
        layout.prop(owner, name, icon="GROUP_UVS")


def _refinements_unused(owner: Any) -> set[str]:
    """The options that only refine another, which is off. They are not drawn."""
    values = option_values(owner)
    is_used = {
        "tile_count": values["tiles"] == "COUNT",
        "same_density": values["group"] != "NONE" or values["tiles"] == "CURRENT",
        "use_density": values["tiles"] != "NEEDED",
        "merge_materials": values["merge_textures"],
        "align": values["lightmap_density"],
        "unmirrored": values["stacks"].startswith("MIRROR"),
        "texture_boost": values["more_texture"],
    }
    return {name for name, used in is_used.items() if not used}


def _without_effect(owner: Any) -> set[str]:
    """The options that the others' values leave without effect, which are dimmed."""
    values = option_values(owner)
    seams = "distortion_limit surface_type front avoid_seams cut_sharp cut_materials mark_seams"
    reasons = {
        seams: values["cuts"] == "NONE",
        "upright": values["placement"] != "PACK",
        "keep_detail": not values["keep_textures"],
    }
    return {name for names, applies in reasons.items() if applies for name in names.split()}
