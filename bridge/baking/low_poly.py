"""A decimated copy of some meshes, by Blender's Decimate modifier."""

from collections.abc import Sequence
from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object
from mathutils import Matrix

from ...solver.arrays import Indices, arange, cumsum
from ...solver.errors import UserError
from ...solver.geometry.hashing import row_keys
from ...solver.uv.textures.baking.inputs import BakeMesh, BakeTarget
from ..attributes import read_attribute, write_array, write_attribute
from ..objects import scratch_object
from ..uv.maps import add_map
from .read import read_mesh

_ORIGIN = "flipfree_origin"


def decimated(
    context: Context, meshes: Sequence[BakeMesh], count: int
) -> tuple[BakeMesh, Indices, Indices]:
    """One smooth mesh of about so many triangles, in the space of the first.

    Coincident vertices are welded first, or a mesh that an importer has split would crack. Also
    returns the welded triangles (t, 3), and the row of each that is left.
    """
    if np.linalg.matrix_rank(matrix := meshes[0].matrix) < 4:
        raise UserError(f'"{meshes[0].name}" is scaled to nothing. Clear its scale')
    local = [replace(each, matrix=np.linalg.inv(matrix) @ each.matrix) for each in meshes]
    points = np.vstack([meshes[0].positions, *(each.world_positions() for each in local[1:])])
    firsts = cumsum([0, *(len(each.positions) for each in meshes)])
    triangles = np.vstack(
        [
            first + each.vertices[each.triangles[:, :: -1 if each.is_reflected else 1]]
            for each, first in zip(local, firsts, strict=False)
        ]
    )
    if not np.isfinite(points).all():
        raise UserError(f'"{meshes[0].name}" has vertices that are not finite. Delete them')
    _, kept, labels = np.unique(row_keys(*points.T), return_index=True, return_inverse=True)
    welded = kept[labels[triangles]]
    is_proper = (welded != np.roll(welded, 1, axis=1)).all(axis=1)
    if not is_proper.any():
        raise UserError(f'"{meshes[0].name}" has no area. Select another mesh')
    used, triangles = np.unique(welded[is_proper], return_inverse=True)
    mesh = _new_mesh("Flip-Free", points[used], triangles.ravel())
    with scratch_object(context, mesh) as scratch:
        write_attribute(mesh, _ORIGIN, "INT", "FACE", np.flatnonzero(is_proper))
        mesh.validate()  # which removes repeated faces
        scratch.modifiers.new("Decimate", "DECIMATE").ratio = min(count / len(mesh.polygons), 1)
        shown = scratch.evaluated_get(context.evaluated_depsgraph_get())
        low = replace(read_mesh(shown), name=f"{meshes[0].name} Low", matrix=matrix)
        origins = read_attribute(shown.data, _ORIGIN)
    assert origins is not None  # Decimate keeps the attributes of faces
    return low, welded, origins


def add_object(context: Context, target: BakeTarget, originals: Sequence[Object]) -> Object:
    """A new object, in the first original's collection. It is selected, and they are hidden."""
    low = target.mesh
    mesh = _new_mesh(low.name, low.positions, low.vertices)
    write_attribute(mesh, add_map(mesh, None), "FLOAT2", "CORNER", target.uvs)
    obj = bpy.data.objects.new(low.name, mesh)
    obj.matrix_world = Matrix(low.matrix.tolist())
    shown = {context.scene.collection, *context.scene.collection.children_recursive}
    homes = [each for first in originals[:1] for each in first.users_collection if each in shown]
    homes = [each for each in homes if not (each.library or each.override_library)]
    (homes or [context.scene.collection])[0].objects.link(obj)
    if context.mode == "OBJECT" and obj.name in context.view_layer.objects:
        for other in context.selected_objects:
            other.select_set(False)
        obj.select_set(True)
        context.view_layer.objects.active = obj
        for other in set(originals) & set(context.view_layer.objects):
            other.hide_set(True)
            other.hide_render = True
    return obj


def _new_mesh(name: str, points: np.ndarray, vertices: np.ndarray) -> Mesh:
    """Of smooth triangles, from their corners' vertices (3 t,)."""
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(points))
    mesh.loops.add(len(vertices))
    mesh.polygons.add(len(vertices) // 3)
    write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", points)
    write_attribute(mesh, ".corner_vert", "INT", "CORNER", vertices)
    write_array(mesh.polygons, "loop_start", np.uint32, arange(0, len(vertices), 3))
    mesh.update(calc_edges=True)
    mesh.shade_smooth()
    return mesh
