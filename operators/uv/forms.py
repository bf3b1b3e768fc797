"""Drawing the options, in the sidebar and in the redo panel.

`owner` is the panel's settings or an operator.
"""

from typing import Any

from bpy.types import Context, Operator, UILayout

from ...bridge.uv.options import option_values
from ...solver.uv.settings import OPTIONS

# The options that are chosen from one of the active object's collections.
_VERTEX_GROUPS = "avoid_seams", "more_texture", "less_distortion", "unmirrored"
_UV_MAPS = "uv_map", "lightmap_name"
# An option is drawn after this one, and not in its declared place.
_AFTER = {"density": "use_density", "texture_boost": "more_texture", "unmirrored": "stacks"}


def draw_section(layout: UILayout, owner: Any, context: Context, section: str) -> None:
    """The owner's options in one section."""
    layout.use_property_split, layout.use_property_decorate = section != "Repair", False
    unused, order = _without_effect(owner), list(OPTIONS)
    names = [name for name in _options(owner) if OPTIONS[name].section == section]
    for name in sorted(
        names, key=lambda name: (order.index(_AFTER.get(name) or name), name in _AFTER)
    ):
        column = layout.column(align=True)
        column.active = name not in unused
        if name in _UV_MAPS:
            draw_uv_map(column, owner, name, context)
        elif name in _VERTEX_GROUPS and context.object and context.object.type == "MESH":
            column.prop_search(owner, name, context.object, "vertex_groups")
        else:
            column.prop(owner, "stretch_limit" if name == "distortion_limit" else name)
        if name == "margin":
            _note(column, margin_in_pixels(owner, context))


def draw_redo(layout: UILayout, operator: Operator, context: Context, first: str) -> None:
    """An operator's options: the `first` section open, and the others closed."""
    draw_section(layout.column(), operator, context, first)
    for section in dict.fromkeys(OPTIONS[name].section for name in _options(operator)):
        if section != first:
            header, body = layout.panel(f"flipfree_redo_{section}", default_closed=True)
            header.label(text=section)
            if body is not None:
                draw_section(body, operator, context, section)


def draw_uv_map(layout: UILayout, owner: Any, name: str, context: Context) -> None:
    """One of the active mesh's UV maps, or a new name."""
    if context.object is not None and context.object.type == "MESH":
        mesh = context.object.data
        layout.prop_search(owner, name, mesh, "uv_layers", results_are_suggestions=True)
    else:
        layout.prop(owner, name, icon="GROUP_UVS")


def margin_in_pixels(owner: Any, context: Context) -> str:
    """The margin and the gap, on the active material's image at the Texture Size."""
    from ...bridge.uv.materials import image_aspect

    material = context.object.active_material if context.object and owner.correct_aspect else None
    pixels = owner.margin * owner.texture_size * max(1.0, image_aspect(material))
    return f"{pixels:.1f} px, {2 * pixels:.1f} px between islands"


def _options(owner: Any) -> list[str]:
    properties = owner.properties if isinstance(owner, Operator) else owner
    names = (name for name in OPTIONS if name not in getattr(owner, "aliases", ()))
    return [name for name in names if name in properties.bl_rna.properties]


def _without_effect(owner: Any) -> set[str]:
    """The options that the others' values leave without effect, which are dimmed."""
    values = option_values(owner)
    is_redo = isinstance(owner, Operator)  # in the sidebar, several tools share an option
    seams = "distortion_limit surface_type front avoid_seams cut_sharp cut_materials mark_seams"
    packing = "rotation pack_shape tiles tile_count group same_density stacks together "
    packing += "region_left region_right region_bottom region_top"
    reasons = {
        seams: values["cuts"] == "NONE",
        "upright": values["placement"] != "PACK",
        packing: is_redo and values["placement"] != "PACK",
        "rotation": is_redo and getattr(owner, "upright", False),
        "tile_count": values["tiles"] != "COUNT",
        "same_density": values["group"] == "NONE" and values["tiles"] != "CURRENT",
        "use_density": values["tiles"] == "NEEDED",
        "density": not values["use_density"] and values["tiles"] != "NEEDED",
        "keep_detail": not is_redo and not values["keep_textures"],
        "merge_materials": not values["merge_textures"],
        "align": not values["lightmap_density"],
        "unmirrored": not values["stacks"].startswith("MIRROR"),
        "texture_boost": not values["more_texture"],
        "merge_textures merge_materials leave_unfollowed directx_normals": is_redo
        and not getattr(owner, "keep_textures", True),
    }
    return {name for names, applies in reasons.items() if applies for name in names.split()}


def _note(layout: UILayout, text: str) -> None:
    row = layout.row()
    row.alignment = "RIGHT"
    row.label(text=text)
