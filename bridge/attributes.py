"""Mesh data to and from NumPy, a whole array at a time.

Blender copies memory only if the array has the property's own type, signed or unsigned included.
With any other it converts element by element, a hundred times slower. It tells the type by the
buffer's format, which on Windows is C's long for `np.int32`, and int only for `np.intc`.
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
_C_TYPES = {np.dtype(kind).str: np.dtype(kind) for kind in (np.intc, np.uintc)}


def read_array(items: Any, name: str, dtype: DTypeLike, *shape: int) -> NDArray[Any]:
    """(len(items), *shape) one property of every item of a collection."""
    array = np.empty((len(items), *shape), dtype)
    items.foreach_get(name, _buffer(array))
    return array


def write_array(items: Any, name: str, dtype: DTypeLike, values: ArrayLike) -> None:
    """Set one property of every item of a collection."""
    items.foreach_set(name, _buffer(np.ascontiguousarray(values, dtype)))


def _buffer(array: NDArray[Any]) -> NDArray[Any]:
    """A flat view of a contiguous array, in the format that Blender knows for its type."""
    return array.reshape(-1).view(_C_TYPES.get(array.dtype.str, array.dtype))


def read_attribute(mesh: Mesh, name: str) -> NDArray[Any] | None:
    """An attribute's values, or None if the mesh has none of that name."""
    attribute = mesh.attributes.get(name)
    if attribute is None:
        return None
    field, dtype, shape = _LAYOUTS[attribute.data_type]
    return read_array(attribute.data, field, dtype, *shape)


def read_flags(mesh: Mesh, name: str, count: int) -> NDArray[np.bool_]:
    """(count,) a boolean attribute. Blender drops those that are false throughout."""
    attribute = mesh.attributes.get(name)
    if attribute is None or attribute.data_type != "BOOLEAN":
        return np.zeros(count, dtype=bool)
    return read_array(attribute.data, "value", np.bool_)


def write_attribute(mesh: Mesh, name: str, kind: str, domain: str, values: ArrayLike) -> None:
    """Set an attribute, adding it if need be. The mesh must not be in Edit Mode."""
    attribute = mesh.attributes.get(name)
    # Blender 5.0.1 can give `.select_edge` the type of `.edge_verts`, and then cannot use it.
    if attribute is not None and (attribute.data_type, attribute.domain) != (kind, domain):
        mesh.attributes.remove(attribute)
    attribute = mesh.attributes.get(name) or mesh.attributes.new(name, kind, domain)
    field, dtype, _ = _LAYOUTS[kind]
    write_array(attribute.data, field, dtype, values)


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
