"""Map Volume's input and output: a mesh, its posed copy, and the objects inside it.

Of a mesh or a lattice, every point and shape key is carried; of an armature, each bone's rest head,
tail and roll; of any other object its origin, turned and scaled as the volume is there. Points
outside follow the nearest part of the mesh. With no Target, the one selected mesh that has the same
topology is the copy.

A carried object gets the custom property `flipfree_mapped`: the format, 1, and a digest of the two
meshes and of where it was put. While none of those has changed, Map Volume leaves it where it is.
"""

import hashlib
from dataclasses import dataclass

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object

from ...solver.arrays import Floats, Ints
from ...solver.deform.clothes.worn import WornMesh
from ...solver.deform.posing.space import transform
from ...solver.errors import UserError
from ..attributes import read_positions
from ..uv.shape import keyed_positions
from . import record, shapes
from .clothes import read_garment, read_worn
from .embedded import EmbeddedObject, read_embedded, write_embedded

# An object's custom property, by which the map that has carried it knows to leave it where it is.
KEY = "flipfree_mapped"
FORMAT = 1


@dataclass(frozen=True, eq=False)
class VolumeMapInput:
    """The two shapes and the embedded objects, all in world space."""

    name: str  # of the mesh
    target_name: str
    uids: tuple[int, int]  # the `session_uid` of the mesh, and of its posed copy
    rest: Floats  # (n, 3)
    triangles: Ints  # (t, 3)
    posed: Floats  # (n, 3)
    embedded: list[EmbeddedObject]  # except those that this map has carried already
    size: float  # the longest side of the mesh's bounding box
    meshes: list[WornMesh | None]  # each embedded object that is a mesh, at its vertex positions


def read_volume_map(
    context: Context, source: Object, selected: list[Object], target_name: str
) -> VolumeMapInput:
    """Read a map from `source` to the named object, for the other selected objects."""
    _require_object_mode(context)
    others = [obj for obj in selected if obj != source]
    target = _find_target(source, target_name, others)
    rest, triangles, posed = _matching_shapes(context, source, target)
    if not len(triangles):
        raise UserError(f'"{source.name}" has no faces, so it has no inside')
    inner = [obj for obj in others if obj != target]
    inner = inner or [obj for obj in source.children_recursive if obj != target]
    if not inner:
        raise UserError(f'Nothing to carry: select the objects inside "{source.name}", then it')
    size = float(np.ptp(rest, axis=0).max())
    embedded = [read_embedded(obj, size) for obj in inner]
    embedded = [
        each
        for obj, each in zip(inner, embedded, strict=True)
        if obj.get(KEY) != _mark(rest, posed, each)
    ]
    uids = source.session_uid, target.session_uid
    meshes = [_read_mesh(record.find_again(each.uid)) for each in embedded]
    names = source.name, target.name
    return VolumeMapInput(*names, uids, rest, triangles, posed, embedded, size, meshes)


def write_volume_map(context: Context, mapping: VolumeMapInput, moved: list[Floats]) -> None:
    """Move the embedded objects, unless one has changed since it was read."""
    _require_object_mode(context)
    targets = {}
    for each, points in zip(mapping.embedded, moved, strict=True):
        obj = record.find_again(each.uid)
        if not np.array_equal(read_embedded(obj, mapping.size).points, each.points):
            raise UserError(f'"{obj.name}" was changed during the solve, so nothing was moved')
        targets[obj] = each, points
    source, target = map(record.find_again, mapping.uids)
    write_embedded(context, targets, [source, target])
    rest, _, posed = _matching_shapes(context, source, target)
    for obj in targets:
        obj[KEY] = _mark(rest, posed, read_embedded(obj, float(np.ptp(rest, axis=0).max())))


def _read_mesh(obj: Object) -> WornMesh | None:
    """A Stiffness group that is gone is no error here: most objects are not worn, and ignore it."""
    if obj.type != "MESH":
        return None
    group = obj.flipfree_rig.stiffness_group
    read = read_worn if group and group not in obj.vertex_groups else read_garment
    return read(obj, shapes.read_shape(obj.data, None))


def _mark(rest: Floats, posed: Floats, carried: EmbeddedObject) -> str:
    """The format, and a digest of a map and of where it has put an object."""
    digest = hashlib.sha256(np.vstack([rest, posed, carried.points]).astype("<f4").tobytes())
    return f"{FORMAT} {digest.hexdigest()[:16]}"


def _require_object_mode(context: Context) -> None:
    if context.mode != "OBJECT":
        raise UserError("Map Volume moves whole objects: switch to Object Mode")


def _find_target(source: Object, name: str, selected: list[Object]) -> Object:
    if not name:
        meshes = [obj for obj in selected if obj.type == "MESH"]
        copies = [obj for obj in meshes if _same_topology(obj.data, source.data)]
        if len(copies) != 1:
            raise UserError(f'Choose the posed copy of "{source.name}" as the Target')
        return copies[0]
    target = bpy.data.objects.get(name)
    if target is None or target.type != "MESH" or target == source:
        raise UserError(f'The Target "{name}" is not another mesh object: choose a posed copy')
    return target


def _same_topology(one: Mesh, other: Mesh) -> bool:
    return record.signature(one) == record.signature(other)


def _matching_shapes(
    context: Context, source: Object, target: Object
) -> tuple[Floats, Ints, Floats]:
    """Both evaluated meshes or, if their topologies then differ, without their modifiers."""
    depsgraph = context.evaluated_depsgraph_get()
    for one in (source.evaluated_get(depsgraph), source):
        for other in (target.evaluated_get(depsgraph), target):
            has_pose = other.is_evaluated or not _is_posed(target)
            if has_pose and _same_topology(one.data, other.data):
                return _in_world(one), shapes.read_faces(one.data), _in_world(other)
    raise UserError(
        f'"{target.name}" does not have the topology of "{source.name}". Pose a duplicate, '
        "and give both the same Subdivision and Mirror modifiers"
    )


def _is_posed(obj: Object) -> bool:
    """Whether more than smoothing would be lost by ignoring the object's modifiers."""
    return any(each.show_viewport and each.type != "SUBSURF" for each in obj.modifiers)


def _in_world(obj: Object) -> Floats:
    points = read_positions(obj.data) if obj.is_evaluated else keyed_positions(obj, obj.data)
    return transform(np.array(obj.matrix_world), points.astype(np.float64))
