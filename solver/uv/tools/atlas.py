"""Auto Unwrap in one call, from vertices and faces to vertex buffers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Indices
from ...errors import InputError
from ...geometry.triangulation import triangulate
from ...runtime.progress import Progress
from ..islands.surface import Surface
from ..islands.vertex_buffers import VertexBuffers, vertex_buffers
from ..settings import AUTO_UNWRAP, SOLVER_OPTIONS, UVSettings
from .unwrap import unwrap


def atlas(
    vertices: ArrayLike,
    faces: Indices | Sequence[Sequence[int]],
    *,
    progress: Progress | None = None,
    **options: Any,
) -> VertexBuffers:
    """Cut, flatten and pack (n, 3) vertices and any polygons, whose order the triangles keep.

    `options` are fields of `UVSettings`, and default to those of Auto Unwrap.
    """
    if unknown := options.keys() - SOLVER_OPTIONS.keys():
        raise InputError(f"{min(unknown)} is no option. Use the fields of UVSettings")
    surface = Surface.from_faces(vertices, faces)
    points = np.nan_to_num(surface.positions[surface.corner_vertices], posinf=0, neginf=0)
    surface = replace(surface, triangles=triangulate(points, np.diff(surface.face_starts)))
    result = unwrap(surface, UVSettings(**AUTO_UNWRAP | options), progress)
    return vertex_buffers(surface, result.uvs)
