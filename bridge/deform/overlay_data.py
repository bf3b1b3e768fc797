"""Arrays for the distortion and proxy overlays. Read during drawing, so nothing is modified."""

from typing import Any, NamedTuple

import bmesh
import numpy as np
from bpy.types import Context, Depsgraph, Object

from ...solver.arrays import Bools, Floats, Ints, arange
from ...solver.deform.posing.bound import BoundMesh
from ...solver.deform.posing.distortion import SurfaceDistortion
from ...solver.geometry.groups import vertex_means
from ..objects import temporary_mesh
from ..uv.shape import keyed_positions
from . import binding, pose, record, screen, shapes
from .drag import keeps_other_keys_shown

# Results of `_source_vertices`, by the binding's token and the number of evaluated vertices.
_source_cache: dict[tuple[str, int], Ints] = {}


class DistortedTriangles(NamedTuple):
    """The triangles of the evaluated mesh, with their distortion. The flipped ones come last."""

    points: Floats  # (t, 3, 3) in the object's space
    distortion: Floats  # (t, 3) at each corner
    flipped: Bools  # (t,)


def read_distortion(obj: Object, depsgraph: Depsgraph) -> DistortedTriangles:
    """Distortion is measured after the modifiers, or before them all if one adds vertices."""
    evaluated = obj.evaluated_get(depsgraph)
    with temporary_mesh(obj) as mesh, temporary_mesh(evaluated) as modified:
        bound = binding.read_bound(obj, mesh)
        points, triangles = shapes.read_shape(modified, None), shapes.read_faces(modified)
        is_plain = len(points) == len(bound.rest)
        positions = points if is_plain else keyed_positions(obj, mesh)
        faces = triangles if is_plain else shapes.read_faces(mesh)
    measure = SurfaceDistortion(bound, faces)
    distortion = measure.distortion(positions)
    flipped = measure.flipped(positions) | ~np.isfinite(distortion)
    at_flips = pose.last_flips(obj)
    if at_flips is not None and len(at_flips) == len(positions):
        flipped |= at_flips[faces].any(axis=1)
    sources = triangles if is_plain else _source_vertices(bound, positions, points)[triangles]
    if not is_plain:
        flipped = (vertex_means(faces, flipped, len(positions)) > 0)[sources].all(axis=1)
    finite = np.where(np.isfinite(distortion), distortion, 1e6)
    at_vertices = vertex_means(faces, finite, len(positions))
    order = np.argsort(flipped, kind="stable")  # or their neighbours would be drawn over them
    return DistortedTriangles(points[triangles[order]], at_vertices[sources[order]], flipped[order])


def drag_pin_pixels(context: Context) -> Floats:
    """(k, 2) where the active mesh's pins from earlier drags are in the region."""
    obj = context.object
    if obj is None or obj.type != "MESH" or not record.is_bound(record.home(obj)):
        return np.empty((0, 2))
    pins = list(record.home(obj)[record.KEY].get("drag_pins", ()))
    if pins and _is_dragged_as_seen(obj):
        # Subdivision, Mirror and Solidify keep the mesh's own vertices first.
        with temporary_mesh(obj.evaluated_get(context.view_layer.depsgraph)) as mesh:
            return _pixels(context, mesh.vertices, pins)
    if obj.mode == "EDIT":
        points = bmesh.from_edit_mesh(obj.data).verts
        points.ensure_lookup_table()
    else:
        key = obj.active_shape_key
        points = obj.data.vertices if key is None else key.points
    return _pixels(context, points, pins)


def _is_dragged_as_seen(obj: Object) -> bool:
    if obj.mode != "EDIT":
        return keeps_other_keys_shown(obj)
    return any(
        m.type == "ARMATURE" and m.show_viewport and m.show_in_editmode for m in obj.modifiers
    )


def _pixels(context: Context, points: Any, pins: list[int]) -> Floats:
    found = np.array([points[k].co[:] for k in pins if k < len(points)], float).reshape(-1, 3)
    return screen.project(context.region, context.object.matrix_world, found)[:, :2]


def read_wireframe(obj: Object) -> tuple[Floats, Ints]:
    """The proxy after the last solve: (p, 3) nodes in object space, and (e, 2) edges."""
    with temporary_mesh(obj) as mesh:
        bound = binding.read_bound(obj, mesh)
    nodes = pose.read_nodes(obj, bound)
    nodes = bound.binding.nodes if nodes is None else nodes
    return nodes @ np.linalg.inv(bound.space.metric), bound.wireframe


def _source_vertices(bound: BoundMesh, positions: Floats, points: Floats) -> Ints:
    """(k,) the original vertex of each evaluated point, estimated as the nearest one.

    Subdivision, Mirror and Solidify keep the mesh's own vertices first, wherever they move them.
    """
    from scipy.spatial import KDTree

    key, space, count = (bound.token, len(points)), bound.space, len(positions)
    if key not in _source_cache:
        if len(_source_cache) >= binding.MAX_CACHED:
            _source_cache.clear()
        own = np.nan_to_num(points[:count] if len(points) > count else positions)
        nearest = KDTree(space.from_object(own)).query(np.nan_to_num(points) @ space.metric)[1]
        _source_cache[key] = space.mirror_values(arange(count))[nearest]
    return _source_cache[key]
