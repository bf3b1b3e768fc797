"""The objects of a bake, after their modifiers, as plain arrays."""

from collections.abc import Sequence

import numpy as np
from bpy.types import Context, Mesh, Object

from ...solver.arrays import Bools, Ints
from ...solver.errors import UserError
from ...solver.uv.textures.baking.inputs import (
    BakeMesh,
    BakeSource,
    BakeTarget,
    require_bake_memory,
)
from .. import attributes
from ..textures import images
from ..uv.evaluated import EvaluatedMesh, original_faces
from ..uv.materials import slot_indices
from ..uv.node_images import images_in
from ..uv.read import SurfaceData
from .paints import MeshData, read_material


def evaluated(context: Context, obj: Object) -> Object:
    """The object as the viewport has it. An error if it has no faces."""
    shown = obj.evaluated_get(context.evaluated_depsgraph_get())
    if not len(shown.data.polygons):
        raise UserError(f'"{obj.name}" has no faces. Deselect it')
    return shown


def read_sources(
    objects: Sequence[Object], size: int, *, is_own: bool = False, directx_normals: bool = False
) -> tuple[list[BakeSource], list[str]]:
    """Of evaluated objects; and a clause for each thing in their materials that is left out."""
    used = {
        slot.material.original for obj in objects for slot in obj.material_slots if slot.material
    }
    shown = {image for material in used for image in images_in(material.node_tree)}
    triangles = sum(len(obj.data.loops) - 2 * len(obj.data.polygons) for obj in objects)
    require_bake_memory(size, triangles, [n for each in shown for n in images.texel_counts(each)])
    sources, problems, pixels = [], [], dict[int, dict[int, np.ndarray]]()
    for obj in objects:
        data, slots, materials = MeshData(obj.data, pixels), slot_indices(obj, obj.data), {}
        for slot in np.flatnonzero(np.bincount(slots)).tolist():
            material = obj.material_slots[slot].material if obj.material_slots else None
            original = material and material.original
            materials[slot], skipped = read_material(original, data, is_own, directx_normals)
            problems += skipped
        slots = np.repeat(slots, _triangle_counts(obj.data))
        sources.append(BakeSource(read_mesh(obj), slots, materials))
    return sources, list(dict.fromkeys(problems))


def read_target(obj: Object, uv_map: str) -> BakeTarget:
    """Of an evaluated object."""
    if uv_map not in obj.data.uv_layers:
        raise UserError(f'The modifiers of "{obj.name}" drop its UV map. Apply them, and unwrap it')
    uvs = np.asarray(attributes.read_attribute(obj.data, uv_map))
    return BakeTarget(read_mesh(obj), uvs)


def read_mesh(obj: Object) -> BakeMesh:
    """With Blender's own triangles and normals."""
    mesh = obj.data
    return BakeMesh(
        name=obj.name,
        positions=attributes.read_positions(mesh),
        vertices=attributes.read_corner_vertices(mesh),
        triangles=attributes.read_triangles(mesh),
        normals=attributes.read_array(mesh.corner_normals, "vector", np.float32, 3),
        matrix=np.array(obj.matrix_world, np.float64),
    )


def _triangle_counts(mesh: Mesh) -> np.ndarray:
    starts = attributes.read_array(mesh.polygons, "loop_start", np.uint32).astype(np.int64)
    return np.diff(starts, append=len(mesh.loops)) - 2


def faces_of(reading: SurfaceData, target: BakeTarget, triangles: Bools) -> Ints:
    """The faces of a mesh that these triangles (t,) of its evaluated form came from."""
    surface, mesh = reading.surface, target.mesh
    if len(mesh.triangles) == len(surface.triangles):
        return np.unique(surface.triangle_faces[triangles]).astype(np.int64)
    chosen = np.asarray(mesh.triangles[triangles], np.int32)
    shown = EvaluatedMesh(mesh.positions, np.asarray(mesh.vertices), target.uvs, chosen, chosen, -1)
    return np.unique(original_faces(surface, reading.sources[0].faces, shown))
