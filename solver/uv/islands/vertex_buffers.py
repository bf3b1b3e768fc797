"""From a UV for each corner to a UV for each vertex, by splitting the vertices along seams."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Ints, StoredUVs, arange
from ...optimiser import checks
from .checks import require_surface
from .surface import Surface


class VertexBuffers(NamedTuple):
    """An indexed triangle mesh with k vertices, as a game engine takes it."""

    positions: Floats  # (k, 3)
    uvs: StoredUVs  # (k, 2) with v upwards
    triangles: Ints  # (t, 3)
    sources: Ints  # (k,) each vertex's index in the surface, to copy other attributes by


def vertex_buffers(surface: Surface, uvs: StoredUVs) -> VertexBuffers:
    """The surface's triangles with these UVs (c, 2). Its vertices keep their numbers."""
    require_surface(surface)
    surface = surface.validated()
    uvs = checks.typed("uvs", uvs, np.float32, surface.uvs.shape)
    sources, vertices = split_vertices(surface.corner_vertices, len(surface.positions), uvs)
    at_vertices = np.zeros((len(sources), 2), np.float32)
    at_vertices[vertices] = uvs
    triangles = vertices[surface.triangles]
    return VertexBuffers(surface.positions[sources], at_vertices, triangles, sources)


def split_vertices(vertices: Indices, count: int, values: np.ndarray) -> tuple[Ints, Ints]:
    """Split `count` vertices so that the corners (c,) of each agree on their values (c, d).

    Returns the source (k,) of each vertex, and the new vertex (c,) of each corner. A vertex keeps
    its number and its first corner, and its copies come after all the others.
    """
    vertices = vertices.astype(np.int64)
    firsts = np.zeros(count, np.int64)
    firsts[vertices[::-1]] = arange(len(vertices))[::-1]
    bits = np.ascontiguousarray(values + 0.0).view(f"u{values.itemsize}")  # NaN equals itself
    moved = np.flatnonzero((bits != bits.take(firsts[vertices], axis=0)).any(axis=1))
    rows = np.column_stack([vertices[moved].astype(np.uint64), bits[moved]])
    copies, labels = np.unique(rows, axis=0, return_inverse=True)
    vertices[moved] = count + labels.ravel()
    return np.append(arange(count), copies[:, 0].astype(np.int64)), vertices
