"""Non-manifold (bow-tie) vertices: split for the initial map, and welded again after it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ...arrays import Compact2, Floats, Ints, arange
from ...geometry.components import components
from ...geometry.groups import cyclic_next
from ...geometry.halfedges import HalfEdges, vertex_fans
from ...optimiser.elements.mesh import RestMesh


def split_non_manifold_vertices(mesh: RestMesh) -> tuple[Compact2, Ints]:
    """Triangles (m, 3) with a copy of a vertex for each fan around it, and each copy's source."""
    twins = HalfEdges.of(mesh.elements, mesh.n).twins
    count, fans = vertex_fans(twins, cyclic_next(3 * arange(mesh.m + 1)))
    sources = np.empty(count, np.int64)
    sources[fans] = mesh.elements.ravel()
    return fans.reshape(-1, 3).astype(np.int32), sources


def weld_copies(triangles: Compact2, sources: Ints, uv: Floats) -> Floats:
    """Translate pieces, by least squares, to bring each vertex's copies together, and weld them."""
    count, pieces = components(len(uv), triangles[:, :2].ravel(), triangles[:, 1:].ravel())
    originals = np.empty(sources.max() + 1, np.int64)
    originals[sources] = arange(len(sources))
    copies = np.flatnonzero(originals[sources] != arange(len(sources)))
    identity = sparse.eye_array(count, format="csr")
    matrix = identity[pieces[copies]] - identity[pieces[originals[sources[copies]]]]
    gaps = uv[originals[sources[copies]]] - uv[copies]
    shifts = np.column_stack([lsqr(matrix, gap, atol=1e-14, btol=1e-14)[0] for gap in gaps.T])
    return (uv + shifts[pieces])[originals]
