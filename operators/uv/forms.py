"""The layout of the options, shared by the sidebar and the redo panel.

`owner` is the panel's settings or an operator.
"""

from typing import Any

from bpy.types import Context, Operator, UILayout

from ..stretch import percent_stretch


def draw_islands(layout: UILayout, owner: Any, context: Context) -> None:
    """Where to cut, and the constraints on each island."""
    layout.prop(owner, "cuts")
    if not isinstance(owner, Operator):
        layout.operator("flipfree.suggest_seams")
    draw_seams(_dimmed(layout, owner.cuts != "NONE"), owner, context)
    column = layout.column()
    _dimmed(column, owner.cuts != "NONE").prop(owner, "mark_seams")
    column.prop(owner, "prevent_overlap")
    if isinstance(owner, Operator):  # in the sidebar it is with the guides
        column.prop(owner, "symmetry")


def draw_seams(layout: UILayout, owner: Any, context: Context) -> None:
    """Where automatic seams go."""
    layout.prop(owner, "distortion_limit", text="Limit", slider=True)
    _note(layout, f"Up to {percent_stretch(owner.distortion_limit)} stretch")
    layout.prop(owner, "surface_type")
    layout.prop(owner, "front")
    _vertex_group(layout, owner, "avoid_seams", context)
    column = layout.column(heading="Cut At")
    column.prop(owner, "cut_sharp")
    column.prop(owner, "cut_materials")


def draw_placement(layout: UILayout, owner: Any, context: Context) -> None:
    """Where the islands go."""
    is_redo = isinstance(owner, Operator)  # in the sidebar, the options are Pack's as well
    if not is_redo:
        layout.operator("flipfree.pack", text="Pack", icon="PACKAGE")
        layout.prop(owner, "effort")
    layout.row().prop(owner, "placement", expand=True)
    _dimmed(layout, owner.placement == "PACK").prop(owner, "upright")
    draw_packing(_dimmed(layout, owner.placement == "PACK" or not is_redo), owner, context)


def draw_packing(layout: UILayout, owner: Any, context: Context) -> None:
    """The packer's options."""
    is_upright = isinstance(owner, Operator) and getattr(owner, "upright", False)
    _dimmed(layout, not is_upright).prop(owner, "rotation")
    layout.prop(owner, "pack_shape")
    column = layout.column(align=True)
    column.prop(owner, "margin")
    _note(column, margin_in_pixels(owner, context))
    layout.prop(owner, "tiles")
    if owner.tiles == "COUNT":
        layout.prop(owner, "tile_count")
    layout.prop(owner, "group")
    _dimmed(layout, owner.group != "NONE" or owner.tiles == "CURRENT").prop(owner, "same_density")
    layout.prop(owner, "stacks")


def margin_in_pixels(owner: Any, context: Context) -> str:
    """The margin and the gap, on the active material's image at the Texture Size."""
    from ...bridge.uv.materials import image_aspect

    material = context.object.active_material if context.object and owner.correct_aspect else None
    pixels = owner.margin * owner.texture_size * max(1.0, image_aspect(material))
    return f"{pixels:.1f} px, {2 * pixels:.1f} px between islands"


def draw_set_density(layout: UILayout, owner: Any) -> None:
    """The texel density to pack at."""
    _dimmed(layout, owner.tiles != "NEEDED").prop(owner, "use_density")
    is_set = owner.use_density or owner.tiles == "NEEDED"
    _dimmed(layout, is_set).prop(owner, "density", text="Pixels/m")
    layout.prop(owner, "texture_size")


def draw_density(layout: UILayout, owner: Any, context: Context) -> None:
    """How much of the image each part gets."""
    draw_set_density(layout, owner)
    _vertex_group(layout, owner, "more_texture", context)
    if owner.more_texture:
        layout.prop(owner, "texture_boost")
    _vertex_group(layout, owner, "less_distortion", context)


def draw_textures(layout: UILayout, owner: Any, context: Context) -> None:
    """Which map is written, and what becomes of the images."""
    draw_uv_map(layout, owner, "uv_map", context)
    layout.prop(owner, "keep_textures")
    is_redo = isinstance(owner, Operator)  # in the sidebar, the options are Transfer's as well
    draw_resampling(_dimmed(layout, owner.keep_textures or not is_redo), owner)
    if not is_redo:
        layout.operator("flipfree.transfer_textures")


def draw_keep_textures(layout: UILayout, owner: Any) -> None:
    """The switch, in the redo panel of a tool other than Unwrap."""
    layout.prop(owner, "keep_textures")
    if owner.keep_textures:
        layout.prop(owner, "merge_textures")
        layout.prop(owner, "leave_unfollowed")
        layout.prop(owner, "directx_normals")


def draw_resampling(layout: UILayout, owner: Any) -> None:
    """The options of new images."""
    layout.prop(owner, "texture_size")
    column = layout.column()
    column.prop(owner, "merge_textures")
    column.prop(owner, "leave_unfollowed")
    column.prop(owner, "directx_normals")


def draw_uv_map(layout: UILayout, owner: Any, name: str, context: Context) -> None:
    """One of the active mesh's UV maps, or a new name."""
    if context.object is not None and context.object.type == "MESH":
        mesh = context.object.data
        layout.prop_search(owner, name, mesh, "uv_layers", results_are_suggestions=True)
    else:
        layout.prop(owner, name, icon="GROUP_UVS")


def draw_lightmap(layout: UILayout, owner: Any, context: Context) -> None:
    """The lightmap's options."""
    if not isinstance(owner, Operator):
        layout.operator("flipfree.lightmap", icon="LIGHT_SUN")
    draw_uv_map(layout, owner, "lightmap_name", context)
    layout.prop(owner, "resolution")
    layout.prop(owner, "padding")


def draw_solver(layout: UILayout, owner: Any, context: Context) -> None:
    """The energy, the method and the rest shape."""
    layout.prop(owner, "energy")
    layout.prop(owner, "method")
    column = layout.column()
    column.prop(owner, "correct_aspect")
    column.prop(owner, "use_subdivision", text="Use Subdivision")


SECTIONS = {
    "Islands": draw_islands,
    "Placement": draw_placement,
    "Texel Density": draw_density,
    "Textures": draw_textures,
    "Solver": draw_solver,
}


def _note(layout: UILayout, text: str) -> None:
    row = layout.row()
    row.alignment = "RIGHT"
    row.label(text=text)


def _dimmed(layout: UILayout, active: bool) -> UILayout:
    column = layout.column()
    column.active = active
    return column


def _vertex_group(layout: UILayout, owner: Any, name: str, context: Context) -> None:
    if context.object is not None and context.object.type == "MESH":
        layout.prop_search(owner, name, context.object, "vertex_groups")
    else:
        layout.prop(owner, name, icon="GROUP_VERTEX")
