"""A mesh's shapes, in the object's space: its vertex positions and its shape keys.

To read in Edit Mode, pass the object's `stored_mesh`. To write, be in Object Mode.
"""

import numpy as np
from bpy.types import Mesh, Object, ShapeKey

from ...solver.arrays import Floats, Ints
from ...solver.errors import UserError
from .. import attributes
from . import record


def read_edges(mesh: Mesh) -> Ints:
    """(e, 2) the vertices of each edge."""
    edges = attributes.read_attribute(mesh, ".edge_verts")
    return np.empty((0, 2), np.int64) if edges is None else edges.astype(np.int64)


def read_faces(mesh: Mesh) -> Ints:
    """(t, 3) the vertices of Blender's loop triangles."""
    return attributes.read_corner_vertices(mesh)[attributes.read_triangles(mesh)].astype(np.int64)


def read_group(obj: Object, mesh: Mesh, name: str) -> Floats:
    """(n,) the weights of a vertex group."""
    group = obj.vertex_groups.get(name)
    if group is None:
        raise UserError(f'"{obj.name}" has no vertex group "{name}": make it, or choose another')
    return attributes.read_weights(mesh, group.index)


def basis_key(obj: Object) -> ShapeKey | None:
    """The key that holds the undeformed mesh, if the mesh has keys."""
    return obj.data.shape_keys.reference_key if obj.data.shape_keys else None


def read_shape(mesh: Mesh, key: ShapeKey | None) -> Floats:
    """(n, 3) a shape key, or with None the vertex positions."""
    points = (
        attributes.read_positions(mesh)
        if key is None
        else attributes.read_array(key.points, "co", np.float32, 3)
    )
    return points.astype(np.float64)


def write_shape(obj: Object, key: ShapeKey | None, positions: Floats) -> None:
    """Set a shape key, or with None the vertex positions.

    As when editing it by hand, keys that are relative to a changed key keep their offsets.
    """
    mesh = obj.data
    if key is not None:
        if dependents := _dependents(key):
            change = positions - read_shape(mesh, key)
            for other in dependents:
                _set_key(other, read_shape(mesh, other) + change)
        _set_key(key, positions)
    if key == basis_key(obj):
        attributes.write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", positions)
    mesh.update()


def add_key(obj: Object, name: str, positions: Floats, value: float = 1.0) -> ShapeKey:
    """Add a key relative to the basis, which is made if need be. The active key is unchanged."""
    require_relative_keys(obj)
    if obj.data.shape_keys is None:
        obj.shape_key_add(name="Basis", from_mix=False)
    key = obj.shape_key_add(name=name, from_mix=False)
    key.value = value
    _set_key(key, positions)
    obj.data.update()
    return key


def held_origin(obj: Object) -> Floats | float:
    """(n, 3) what the keys of the object's `holder` are measured from; 0 if it has no stand-in.

    That is the linked mesh as its own handles leave it.
    """
    if record.holder(obj) == obj:
        return 0.0
    keys = obj.data.shape_keys
    live = keys.key_blocks.get(obj.flipfree_rig.live_key) if keys else None
    return read_shape(obj.data, basis_key(obj) if live is None or live.mute else live)


def require_relative_keys(obj: Object) -> None:
    """Refuse absolute shape keys: they form a sequence, which one more key would change."""
    if obj.data.shape_keys is not None and not obj.data.shape_keys.use_relative:
        raise UserError(f'The shape keys of "{obj.name}" are absolute: turn on Relative')


def edited_key(obj: Object) -> ShapeKey | None:
    """The active shape key, for writing. Raises if it is locked."""
    key = obj.active_shape_key
    if key is not None and key.lock_shape:
        raise UserError(f'The shape key "{key.name}" of "{obj.name}" is locked: unlock it')
    return key


class ShapeBackup:
    """A copy of everything that `write_shape` can change, to be restored bit for bit."""

    def __init__(self, obj: Object, key: ShapeKey | None) -> None:
        self._positions = attributes.read_positions(obj.data)
        keys = [] if key is None else [key, *_dependents(key)]
        self._keys = {key.name: read_shape(obj.data, key) for key in keys}

    def restore(self, obj: Object) -> None:
        for name, positions in self._keys.items():
            _set_key(obj.data.shape_keys.key_blocks[name], positions)
        attributes.write_attribute(obj.data, "position", "FLOAT_VECTOR", "POINT", self._positions)
        obj.data.update()


def _set_key(key: ShapeKey, positions: Floats) -> None:
    attributes.write_array(key.points, "co", np.float32, positions)


def _dependents(key: ShapeKey) -> list[ShapeKey]:
    """The keys that are relative to this one, directly or through others."""
    keys = key.id_data
    found = [key]
    if keys.use_relative:
        for parent in found:
            others = keys.key_blocks[1:]
            found += [other for other in others if other.relative_key == parent and other != key]
    return found[1:]
