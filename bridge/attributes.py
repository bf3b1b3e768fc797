"""Mesh data to and from NumPy, a whole array at a time.

Blender copies memory only if the array has the property's own type, signed or unsigned included.
With any other it converts element by element, a hundred times slower.
"""

from typing import Any

import numpy as np
from bpy.types import Mesh
from numpy.typing import ArrayLike, DTypeLike, NDArray

# For each type of attribute: its property, and the type and shape of one value.
_LAYOUTS: dict[str, tuple[str, DTypeLike, tuple[int, ...]]] = {
    "BOOLEAN": ("value", np.bool_, ()),
    "INT8": ("value", np.int8, ()),
    "INT": ("value", np.int32, ()),
    "INT32_2D": ("value", np.int32, (2,)),
    "FLOAT": ("value", np.float32, ()),
    "FLOAT2": ("vector", np.float32, (2,)),
    "FLOAT_VECTOR": ("vector", np.float32, (3,)),
}


def read_array(items: Any, name: str, dtype: DTypeLike, *shape: int) -> NDArray[Any]:
    """(len(items), *shape) one property of every item of a collection."""
    array = np.empty((len(items), *shape), dtype)
    items.foreach_get(name, array.reshape(-1))
    return array


def read_attribute(mesh: Mesh, name: str) -> NDArray[Any] | None:
    """An attribute's values, or None if the mesh has none of that name."""
    attribute = mesh.attributes.get(name)
    if attribute is None:
        return None
    field, dtype, shape = _LAYOUTS[attribute.data_type]
    return read_array(attribute.data, field, dtype, *shape)


def read_flags(mesh: Mesh, name: str, count: int) -> NDArray[np.bool_]:
    """(count,) a boolean attribute. Blender drops those that are false throughout."""
    flags = read_attribute(mesh, name)
    return np.zeros(count, dtype=bool) if flags is None else flags


def write_attribute(mesh: Mesh, name: str, kind: str, domain: str, values: ArrayLike) -> None:
    """Set an attribute, adding it if need be. The mesh must not be in Edit Mode."""
    attribute = mesh.attributes.get(name) or mesh.attributes.new(name, kind, domain)
    field, dtype, _ = _LAYOUTS[kind]
    attribute.data.foreach_set(field, np.ascontiguousarray(values, dtype).reshape(-1))


def read_positions(mesh: Mesh) -> NDArray[np.float32]:
    """(n, 3) the vertices, in the object's own space, before shape keys and modifiers."""
    positions = read_attribute(mesh, "position")
    return np.empty((0, 3), np.float32) if positions is None else positions


def read_corner_vertices(mesh: Mesh) -> NDArray[np.int32]:
    """(c,) the vertex of each face corner."""
    vertices = read_attribute(mesh, ".corner_vert")
    return np.empty(0, np.int32) if vertices is None else vertices


def read_triangles(mesh: Mesh) -> NDArray[np.int32]:
    """(t, 3) the corners of Blender's own triangles."""
    return read_array(mesh.loop_triangles, "loops", np.uint32, 3).view(np.int32)


def read_weights(mesh: Mesh, group: int) -> NDArray[np.float64]:
    """(n,) a vertex group's weights; 0 outside it. Blender offers no way to read them at once."""
    weights = np.zeros(len(mesh.vertices))
    for index, vertex in enumerate(mesh.vertices):
        for member in vertex.groups:
            if member.group == group:
                weights[index] = member.weight
    return weights
