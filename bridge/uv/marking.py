"""Marking the selected edges, and finding the marked ones of a mesh in Edit Mode."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

import bmesh
import numpy as np
from bpy.types import Context, Mesh, Object

from ...solver.arrays import Bools
from ...solver.errors import UserError
from ...solver.uv.guides.kinds import GuideKind
from ..attributes import read_flags
from ..objects import editable_objects, object_mode, require_editable, stored_mesh, working_objects
from .maps import has_pins, pins_attribute
from .marks import MARKS, corner_edges_and_faces, mark_in, read_marks, remove_marks, write_marks
from .never_cut import NEVER_CUT, read_never_cut, write_never_cut
from .selection import in_uv_editor, selected_faces, uses_uv_selection, uv_selection, visible_faces
from .source import SEAMS, Source

Segments = list[tuple[float, ...]]  # consecutive pairs are the ends of a segment

_NO_EDGES = "No edge of a face is selected. Select a chain of edges first"


def mark_selection(context: Context, kind: GuideKind) -> int:
    """Give the selected edges of the meshes in Edit Mode this mark, and count them."""
    changes, total = [], 0
    for obj in working_objects(context):
        require_editable(obj)
        with stored_mesh(obj) as mesh:
            if not len(mesh.polygons):
                continue
            if not (half_edges := _selected_half_edges(context, obj, mesh)).any():
                continue
            marks = read_marks(obj, mesh)
            total += len(np.unique(corner_edges_and_faces(mesh)[0][half_edges]))
        changes.append((obj, np.where(half_edges, kind, 0 if marks is None else marks)))
    if not changes:
        raise UserError(_NO_EDGES)
    with object_mode(context):
        for obj, marks in changes:
            write_marks(obj.data, marks)
    return total


def mark_never_cut(context: Context, is_marked: bool) -> int:
    """Mark the selected edges of the meshes in Edit Mode as never to be cut, or not. Count them."""
    changes, total = [], 0
    for obj in editable_objects(context):
        with stored_mesh(obj) as mesh:
            if len(mesh.polygons):
                edges = corner_edges_and_faces(mesh)[0][_selected_half_edges(context, obj, mesh)]
                marks = read_never_cut(obj, mesh)
                marks = np.zeros(len(mesh.edges), bool) if marks is None else marks
                marks[edges], total = is_marked, total + len(np.unique(edges))
                changes.append((obj, marks))
    if not total:
        raise UserError(_NO_EDGES)
    with object_mode(context):
        for obj, marks in changes:
            write_never_cut(obj.data, marks)
    return total


def selected_half_edges(context: Context, sources: Sequence[Source]) -> Bools:
    """(c,) the corners of these meshes whose edge is selected. An error if none is."""
    found = np.zeros(sources[-1].corners.stop, bool)
    for source in sources:
        if (obj := source.find()).mode == "EDIT" and len(found[source.corners]):
            with stored_mesh(obj) as mesh:
                found[source.corners] = _selected_half_edges(context, obj, mesh)
    if not found.any():
        raise UserError(_NO_EDGES)
    return found


def restore_seams(obj: Object, edges: Bools) -> None:
    """Mark these edges (e,) of an object in Edit Mode as seams, if it still has so many."""
    edited = bmesh.from_edit_mesh(obj.data)
    if edges.any() and len(edited.edges) == len(edges):
        for edge in compress(edited.edges, edges):
            edge.seam = True
        bmesh.update_edit_mesh(obj.data, loop_triangles=False, destructive=False)


def clear_all(context: Context) -> None:
    """Remove every mark from the meshes being edited, or else from those selected."""
    objects = editable_objects(context)
    with object_mode(context):
        for obj in objects:
            remove_marks(obj.data)


def clear_pins(context: Context) -> None:
    """Remove every pin from the active maps of those meshes."""
    objects = editable_objects(context)
    with object_mode(context):
        for mesh in (obj.data for obj in objects if has_pins(obj)):
            mesh.attributes.remove(mesh.attributes[pins_attribute(mesh.uv_layers.active.name)])
            mesh.update()


def edited_seams(obj: Object) -> Bools:
    """(e,) of an object in Edit Mode. Unlike reading its mesh, this causes no update."""
    edges = bmesh.from_edit_mesh(obj.data).edges
    return np.fromiter((edge.seam for edge in edges), bool, len(edges))


def marked_segments(obj: Object, editor: str, synced: bool) -> dict[GuideKind, Segments]:
    """Where an editor shows the marked edges of an object in Edit Mode. Safe while drawing."""
    edited = bmesh.from_edit_mesh(obj.data)
    rows, slots = edited.edges.layers.int.get(MARKS[0]), edited.faces.layers.int.get(MARKS[1])
    uvs, in_view = edited.loops.layers.uv.active, editor == "VIEW_3D"
    segments: dict[GuideKind, Segments] = defaultdict(list)
    if rows is None or (uvs is None and not in_view):
        return {}
    for edge in [edge for edge in edited.edges if edge[rows]]:
        for loop in edge.link_loops:
            face, ends = loop.face, (loop, loop.link_loop_next)
            kind = GuideKind(int(mark_in(edge[rows], 0 if slots is None else face[slots])))
            if kind and not face.hide and (in_view or synced or face.select):
                segments[kind] += [k.vert.co[:] if in_view else (*k[uvs].uv, 0.0) for k in ends]
    return segments


def never_cut_segments(obj: Object) -> Segments:
    """The visible edges with that mark, of an object in Edit Mode. Safe while drawing."""
    edges = bmesh.from_edit_mesh(obj.data).edges
    if (layer := edges.layers.int.get(NEVER_CUT)) is None:
        return []
    return [end.co[:] for edge in edges if edge[layer] and not edge.hide for end in edge.verts]


def _selected_half_edges(context: Context, obj: Object, mesh: Mesh) -> Bools:
    """(c,) the corners whose edge is selected. The UV Editor can select one side of a seam."""
    (edges, faces), uv_map = corner_edges_and_faces(mesh), obj.data.uv_layers.active
    if not (in_uv_editor(context) and uv_map and uses_uv_selection(context, obj)):
        return read_flags(mesh, ".select_edge", len(mesh.edges))[edges]
    synced = context.scene.tool_settings.use_uv_select_sync
    shown = visible_faces(mesh) if synced else selected_faces(mesh)
    half_edges = read_flags(mesh, uv_selection(uv_map.name)[1], len(edges)) & shown[faces]
    seams = np.logical_or(*(read_flags(mesh, name, len(mesh.edges)) for name in SEAMS))
    return np.where(seams[edges], half_edges, np.isin(edges, edges[half_edges]))
