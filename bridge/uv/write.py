"""A surface's new UVs, seams and selection, back to the meshes. None may be in Edit Mode."""

from collections.abc import Sequence

import numpy as np
from bpy.types import Context
from numpy.typing import ArrayLike

from ...solver.arrays import Ints, StoredUVs
from ...solver.geometry import groups
from ..attributes import read_array, write_array, write_attribute
from .maps import add_map
from .read import SurfaceData
from .selection import select_edges, select_faces
from .source import Source


def write_uvs(reading: SurfaceData, uvs: StoredUVs | None, seams: Ints | None = None) -> None:
    """Store any (c, 2) UVs, and mark these edges as seams: on all the meshes, or on none."""
    meshes = [source.unchanged_object().data for source in reading.sources]
    cut = groups.present(np.empty(0, int) if seams is None else seams, len(reading.surface.seams))
    for source, mesh in zip(reading.sources, meshes, strict=True):
        if not reading.surface.selected[source.faces].any():
            continue
        if uvs is not None:
            name = source.uv_map or ""
            name = name if name in mesh.uv_layers else add_map(mesh, name)
            write_attribute(mesh, name, "FLOAT2", "CORNER", uvs[source.corners])
        if cut[source.edges].any():
            marked = read_array(mesh.edges, "use_seam", bool) | cut[source.edges]
            write_array(mesh.edges, "use_seam", bool, marked)
        mesh.update()


def clear_seams(reading: SurfaceData, edges: Ints) -> None:
    """Clear the seam marks of these edges, once `write_uvs` has checked the meshes."""
    cleared = groups.present(edges, len(reading.surface.seams))
    for source in reading.sources:
        if cleared[source.edges].any():
            mesh = source.find().data
            marked = read_array(mesh.edges, "use_seam", bool) & ~cleared[source.edges]
            write_array(mesh.edges, "use_seam", bool, marked)
            mesh.update()


def write_selection(
    context: Context, sources: Sequence[Source], faces: ArrayLike, edges: Ints | None = None
) -> None:
    """Select just the faces with these indices in the surface, or just these of their edges."""
    meshes = [source.unmodelled_object().data for source in sources]
    chosen = groups.present(np.asarray(faces, dtype=np.int64), sources[-1].faces.stop)
    for source, mesh in zip(sources, meshes, strict=True):
        select_faces(context, mesh, chosen[source.faces])
        if edges is not None:
            select_edges(context, mesh, groups.present(edges, sources[-1].edges.stop)[source.edges])
