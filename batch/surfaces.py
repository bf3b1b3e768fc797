"""Restore what a file format loses of a mesh: its seams."""

from dataclasses import replace

import numpy as np

from ..solver.geometry.groups import cyclic_next
from ..solver.uv.islands.gluing import UV_CONNECT_LIMIT
from ..solver.uv.islands.surface import Surface


def with_uv_seams(surface: Surface) -> Surface:
    """The surface with seams at its UV discontinuities, on those objects that have none marked."""
    successors, edges = cyclic_next(surface.face_starts), surface.corner_edges
    forward = surface.corner_vertices < surface.corner_vertices[successors]
    ends = np.hstack([surface.uvs, surface.uvs[successors]])
    ends = np.where(forward[:, None], ends, np.roll(ends, 2, axis=1))
    edge_uvs = np.empty((len(surface.seams), 4), dtype=ends.dtype)
    edge_uvs[edges] = ends  # from an arbitrary one of each edge's faces
    objects = surface.face_objects[surface.corner_faces()]
    marked = np.isin(objects, objects[surface.seams[edges]])
    seams = surface.seams.copy()
    seams[edges[~(np.abs(edge_uvs[edges] - ends) <= UV_CONNECT_LIMIT).all(axis=1) & ~marked]] = True
    return replace(surface, seams=seams)
