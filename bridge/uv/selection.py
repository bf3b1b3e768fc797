"""Which faces are selected, in the 3D View and in the UV Editor, and selecting others.

Up to Blender 4.5 each UV map has a selection of its own, unused under UV Sync Selection. From 5.0
the mesh has one for all its maps, which sync selection also uses while it is valid.
"""

import bmesh
import bpy
import numpy as np
from bpy.types import Context, Mesh, Object

from ...solver.arrays import Bools, Indices
from ...solver.geometry import groups
from ..attributes import (
    read_array,
    read_attribute,
    read_corner_vertices,
    read_flags,
    write_attribute,
)

_ONE_UV_SELECTION = bpy.app.version >= (5, 0)


def visible_faces(mesh: Mesh) -> Bools:
    """(f,) the faces that Edit Mode shows."""
    return ~read_flags(mesh, ".hide_poly", len(mesh.polygons))


def selected_faces(mesh: Mesh) -> Bools:
    """(f,) the faces selected in the 3D View."""
    return read_flags(mesh, ".select_poly", len(mesh.polygons)) & visible_faces(mesh)


def shown_faces(context: Context, mesh: Mesh) -> Bools:
    """(f,) the faces of an edited mesh that the UV Editor shows."""
    is_synced = context.scene.tool_settings.use_uv_select_sync
    return visible_faces(mesh) if is_synced else selected_faces(mesh)


def in_uv_editor(context: Context) -> bool:
    """Whether the tool was called from the UV Editor."""
    return context.area is not None and context.area.type == "IMAGE_EDITOR"


def uses_uv_selection(context: Context, obj: Object) -> bool:
    """Whether the UV Editor shows an edited object's UV selection, and not that of its mesh."""
    if not context.scene.tool_settings.use_uv_select_sync:
        return True
    return _ONE_UV_SELECTION and bmesh.from_edit_mesh(obj.data).uv_select_sync_valid


def selected_uv_faces(
    context: Context, obj: Object, mesh: Mesh, uv_map: str | None, face_starts: Indices
) -> Bools:
    """(f,) the faces whose UVs are all selected, where the tool's editor tells them apart."""
    if not (in_uv_editor(context) and obj.mode == "EDIT" and uv_map and len(mesh.polygons)):
        return np.zeros(len(mesh.polygons), dtype=bool)
    if not uses_uv_selection(context, obj):
        return selected_faces(mesh)
    corners = read_flags(mesh, uv_selection(uv_map)[0], len(mesh.loops))
    return np.logical_and.reduceat(corners, face_starts[:-1])


def select_faces(context: Context, mesh: Mesh, faces: Bools) -> None:
    """Select just these (f,) faces, in both editors. The mesh must not be in Edit Mode."""
    if not len(mesh.polygons):
        return
    starts = np.append(read_array(mesh.polygons, "loop_start", np.uint32), len(mesh.loops))
    sizes = np.diff(starts)
    faces = faces & visible_faces(mesh)
    shown = faces
    if in_uv_editor(context) and not context.scene.tool_settings.use_uv_select_sync:
        shown = faces | selected_faces(mesh)  # there, to deselect a face is to hide it
    write_attribute(mesh, ".select_poly", "BOOLEAN", "FACE", shown)
    for name, domain, count, table in (
        (".select_vert", "POINT", len(mesh.vertices), ".corner_vert"),
        (".select_edge", "EDGE", len(mesh.edges), ".corner_edge"),
    ):
        elements = np.asarray(read_attribute(mesh, table))
        flags = groups.present(elements[np.repeat(shown, sizes)], count)
        write_attribute(mesh, name, "BOOLEAN", domain, flags)
    if mesh.uv_layers.active is not None:
        for name in uv_selection(mesh.uv_layers.active.name):
            write_attribute(mesh, name, "BOOLEAN", "CORNER", np.repeat(faces, sizes))
        if _ONE_UV_SELECTION:
            write_attribute(mesh, ".uv_select_face", "BOOLEAN", "FACE", faces)
    if shown is faces:  # selecting by vertex or edge would add the faces in between
        context.scene.tool_settings.mesh_select_mode = (False, False, True)
    mesh.update()


def select_edges(context: Context, mesh: Mesh, edges: Bools) -> None:
    """Narrow what `select_faces` has selected to these (e,) edges of those faces."""
    if not len(mesh.polygons):
        return
    edges = edges & read_flags(mesh, ".select_edge", len(mesh.edges))
    half_edges = edges[np.asarray(read_attribute(mesh, ".corner_edge"))]
    ends = groups.present(
        np.asarray(read_attribute(mesh, ".edge_verts"))[edges], len(mesh.vertices)
    )
    no_faces, settings = np.zeros(len(mesh.polygons), bool), context.scene.tool_settings
    if mesh.uv_layers.active is not None:
        flags = ends[read_corner_vertices(mesh)], half_edges
        for name, own in zip(uv_selection(mesh.uv_layers.active.name), flags, strict=True):
            write_attribute(mesh, name, "BOOLEAN", "CORNER", own)
        if _ONE_UV_SELECTION:
            write_attribute(mesh, ".uv_select_face", "BOOLEAN", "FACE", no_faces)
    if in_uv_editor(context) and not settings.use_uv_select_sync:
        settings.uv_select_mode = "EDGE"
    else:
        write_attribute(mesh, ".select_poly", "BOOLEAN", "FACE", no_faces)
        write_attribute(mesh, ".select_edge", "BOOLEAN", "EDGE", edges)
        write_attribute(mesh, ".select_vert", "BOOLEAN", "POINT", ends)
        settings.mesh_select_mode = (False, True, False)
    mesh.update()


def uv_selection(uv_map: str) -> tuple[str, str]:
    """The attributes that hold the selected UV vertices and UV edges."""
    if _ONE_UV_SELECTION:
        return ".uv_select_vert", ".uv_select_edge"
    return f".vs.{uv_map}", f".es.{uv_map}"
