"""An object's evaluated mesh, after its modifiers, on which the preview is drawn."""

from typing import NamedTuple

import numpy as np
from bpy.types import Context, Object
from numpy.typing import NDArray

from ...solver.arrays import Ints
from ...solver.geometry.hashing import hashed, row_keys
from ...solver.uv.islands.surface import Surface
from .. import attributes
from ..objects import temporary_mesh
from .selection import visible_faces


class EvaluatedMesh(NamedTuple):
    """The t visible triangles of an evaluated mesh with f faces."""

    positions: NDArray[np.float32]  # (n, 3) in the object's own space
    corner_vertices: NDArray[np.int32]  # (c,)
    uvs: NDArray[np.float32]  # (c, 2)
    triangles: NDArray[np.int32]  # (t, 3) corners
    triangle_faces: NDArray[np.int32]  # (t,)
    face_count: int

    def island_borders(self) -> NDArray[np.float32]:
        """(2 k, 3) the ends of the k edges across which the UVs are not continuous."""
        tails, heads = self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()
        ends = np.column_stack([tails, heads])
        # By position, since an importer may have split the vertices.
        points = row_keys(*self.positions.T)[self.corner_vertices]
        keys = hashed(row_keys(*self.uvs.T) + points)
        _, labels, counts = np.unique(
            keys[tails] + keys[heads], return_inverse=True, return_counts=True
        )
        return self.positions[self.corner_vertices[ends[counts[labels] == 1].ravel()]]


def read_evaluated(context: Context, obj: Object, uv_map: str) -> EvaluatedMesh | None:
    """None if the modifiers leave no faces, or drop the UV map."""
    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    if obj.mode == "SCULPT" and not obj.data.shape_keys and not _has_modifiers(obj):
        evaluated = obj  # a brush then changes the mesh itself, and nothing is evaluated again
    with temporary_mesh(evaluated) as mesh:
        if mesh is None or not len(mesh.polygons) or uv_map not in mesh.uv_layers:
            return None
        triangles = attributes.read_triangles(mesh)
        faces = attributes.read_array(mesh.loop_triangle_polygons, "value", np.int32)
        shown = visible_faces(mesh)[faces] if obj.mode == "EDIT" else slice(None)
        return EvaluatedMesh(
            positions=attributes.read_positions(mesh),
            corner_vertices=attributes.read_corner_vertices(mesh),
            uvs=np.asarray(attributes.read_attribute(mesh, uv_map)),
            triangles=triangles[shown],
            triangle_faces=faces[shown],
            face_count=len(mesh.polygons),
        )


def _has_modifiers(obj: Object) -> bool:
    return any(modifier.show_viewport for modifier in obj.modifiers)


def seam_segments(context: Context, obj: Object) -> NDArray[np.float32]:
    """(2 k, 3) the ends of the k marked seams, as the modifiers leave them. Safe while drawing."""
    mesh = obj.evaluated_get(context.view_layer.depsgraph).data
    is_seam = attributes.read_array(mesh.edges, "use_seam", bool)
    ends = attributes.read_array(mesh.edges, "vertices", np.int32, 2)[is_seam]
    return attributes.read_positions(mesh)[ends.ravel()]


def original_faces(surface: Surface, faces: slice, mesh: EvaluatedMesh) -> Ints:
    """(t,) for each evaluated triangle, the one among `faces` of the surface that it came from.

    Blender does not record this once a modifier has added faces. But mirrored, repeated and
    subdivided faces keep their place in the UV map, so this takes the nearest centroid there.
    """
    if mesh.face_count == faces.stop - faces.start:
        return mesh.triangle_faces.astype(np.int64) + faces.start
    from scipy.spatial import KDTree

    first, stop = np.searchsorted(surface.triangle_faces, [faces.start, faces.stop])
    if first == stop:
        return np.zeros(len(mesh.triangles), dtype=np.int64)
    centres = np.nan_to_num(surface.uvs[surface.triangles[first:stop]].mean(axis=1))
    centres, triangles = np.unique(centres, axis=0, return_index=True)  # duplicates slow the tree
    nearest = KDTree(centres).query(np.nan_to_num(mesh.uvs[mesh.triangles].mean(axis=1)))[1]
    return surface.triangle_faces[first + triangles[nearest]].astype(np.int64)
