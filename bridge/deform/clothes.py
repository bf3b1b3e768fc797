"""Reading a body, its garments and its other shapes, before skinning; and writing Push Out.

A pushed garment's custom property `flipfree_pushed` holds the format, 1, and a digest of it, the
body and the settings. While that matches, Push Out changes nothing.
"""

import hashlib
from typing import NamedTuple

import numpy as np
from bpy.types import Context, Object, ShapeKey

from ...solver.arrays import Floats, pair_keys
from ...solver.deform.clothes.worn import WornMesh
from ...solver.errors import UserError
from ..attributes import read_positions
from ..uv.shape import keyed_positions
from . import fitted_keys, record, shapes
from .embedded import EmbeddedObject, read_embedded
from .pose import has_rigid_parts, read_painted
from .space import read_space

# An object's custom property, by which Push Out knows its own result.
KEY = "flipfree_pushed"
FORMAT = 1
# These modifiers do not make a target another shape.
_SHAPELESS = {
    "SUBSURF", "MULTIRES", "MASK", "TRIANGULATE", "EDGE_SPLIT", "WEIGHTED_NORMAL", "COLLISION",
    "PARTICLE_SYSTEM",
}  # fmt: skip


class ClothesInput(NamedTuple):
    """What Fit Clothes or Push Out has read."""

    body: WornMesh
    garments: list[WornMesh]
    shapes: list[WornMesh]  # of the body, each named after its key or its object
    originals: list[EmbeddedObject]  # the garments, for telling whether one has changed since
    kept: tuple[str, ...] = ()  # the body's keys for which no garment takes a key


def read_worn(obj: Object, points: Floats) -> WornMesh:
    """A mesh object at these (n, 3) points of its own space."""
    is_cage = any(m.type == "SUBSURF" and (m.show_viewport or m.show_render) for m in obj.modifiers)
    return WornMesh(
        obj.name,
        _finite(obj.name, points),
        shapes.read_faces(obj.data),
        np.array(obj.matrix_world, float),
        read_space(obj, points)._replace(metric=np.eye(3)),
        shapes.read_edges(obj.data) if is_cage else None,
    )


def read_garment(obj: Object, points: Floats) -> WornMesh:
    """`read_worn`, with what is stiff."""
    stiffness = read_painted(obj, obj.data)
    return read_worn(obj, points)._replace(
        stiffness=stiffness, has_rigid_parts=has_rigid_parts(obj)
    )


def read_for_keys(body: Object, selected: list[Object]) -> ClothesInput:
    """From the basis to each of the body's shape keys, but for the frames that handles made."""
    shapes.require_relative_keys(body)
    rig, keys = body.flipfree_rig, body.data.shape_keys
    made = {rig.live_key, *(each.name for each in rig.baked_keys)}
    if not (blocks := [k for k in (keys.key_blocks[1:] if keys else ()) if k.name not in made]):
        raise UserError(f'"{body.name}" has no shape keys: add some, or choose a Target Body')
    garments, originals = _garments(body, selected)
    kept = [k.name for k in blocks if not any(fitted_keys.takes_key(obj, k) for obj in garments)]
    worn, blocks = read_worn(body, _basis(body)), [k for k in blocks if k.name not in kept]
    found = [_finite(key.name, worn.points + _offsets(body, key)) for key in blocks]
    return ClothesInput(
        worn,
        [read_garment(obj, _basis(obj)) for obj in garments],
        [worn._replace(name=key.name, points=at) for key, at in zip(blocks, found, strict=True)],
        originals,
        tuple(kept),
    )


def read_for_target(
    context: Context, body: Object, selected: list[Object], name: str
) -> ClothesInput:
    """From the body's mix of shape keys to the named object's. Earlier such fits are left out."""
    target = context.blend_data.objects.get(name)
    if target is None or target.type != "MESH" or target == body:
        raise UserError(f'The Target Body "{name}" is not another mesh object: choose one')
    garments, originals = _garments(body, [obj for obj in selected if obj != target])
    worn = read_worn(body, keyed_positions(body, body.data))
    shape = read_worn(target, _target_points(context, body, target))
    mixes = [keyed_positions(obj, obj.data, fitted_keys.target_keys(obj)) for obj in garments]
    return ClothesInput(
        worn,
        list(map(read_garment, garments, mixes)),
        [worn._replace(name=shape.name, points=shape.points, to_world=shape.to_world)],
        originals,
    )


def read_for_push(body: Object, selected: list[Object]) -> ClothesInput:
    """The body and the garments with their mixes of shape keys."""
    garments, originals = _garments(body, selected)
    for obj in garments:
        if (basis := shapes.basis_key(obj)) is not None and basis.lock_shape:
            raise UserError(f'The shape key "{basis.name}" of "{obj.name}" is locked: unlock it')
    worn = read_worn(body, keyed_positions(body, body.data))
    found = [read_garment(obj, keyed_positions(obj, obj.data)) for obj in garments]
    return ClothesInput(worn, found, [worn], originals)


def unchanged_garments(context: Context, clothes: ClothesInput) -> list[Object]:
    """The garments' objects, for writing. Raises if one is no longer what was read."""
    require_object_mode(context)
    objects = [record.find_again(each.uid) for each in clothes.originals]
    for obj, each in zip(objects, clothes.originals, strict=True):
        shapes.require_relative_keys(obj)
        if not np.array_equal(read_embedded(obj, 1.0).points, each.points):
            raise UserError(f'"{obj.name}" was changed during the solve, so nothing was written')
    return objects


def is_pushed(clothes: ClothesInput, settings: tuple[float, ...]) -> bool:
    """Whether all garments are as Push Out left them, with these settings on this body."""
    objects = [record.find_again(each.uid) for each in clothes.originals]
    return all(obj.get(KEY) == _mark(clothes.body, obj, settings) for obj in objects)


def write_push(
    objects: list[Object], body: WornMesh, offsets: list[Floats], settings: tuple[float, ...]
) -> None:
    """Move each garment's basis. Its shape keys keep their offsets."""
    for obj, moves in zip(objects, offsets, strict=True):
        shapes.write_shape(obj, shapes.basis_key(obj), _basis(obj) + moves)
        obj[KEY] = _mark(body, obj, settings)


def require_object_mode(context: Context) -> None:
    if context.mode != "OBJECT":
        raise UserError("Clothes are fitted as whole objects: switch to Object Mode")


def _mark(body: WornMesh, obj: Object, settings: tuple[float, ...]) -> str:
    garment = read_worn(obj, keyed_positions(obj, obj.data))
    numbers = np.concatenate([settings, body.whole().ravel(), garment.whole().ravel()])
    return f"{FORMAT} {hashlib.sha256(numbers.astype('<f4').tobytes()).hexdigest()[:16]}"


def _garments(body: Object, selected: list[Object]) -> tuple[list[Object], list[EmbeddedObject]]:
    garments = sorted((o for o in selected if o.type == "MESH" and o != body), key=lambda o: o.name)
    if not garments:
        raise UserError(f'No garment is selected: select the clothes, and then "{body.name}"')
    for obj in garments:
        shapes.require_relative_keys(obj)
        if not obj.data.polygons:
            raise UserError(f'"{obj.name}" has no faces, so it is no garment: deselect it')
    return garments, [read_embedded(obj, 1.0) for obj in garments]


def _finite(name: str, points: Floats) -> Floats:
    if not len(points) or not np.isfinite(points).all():
        raise UserError(
            f'"{name}" is empty, or has points that are not finite: move or delete them'
        )
    return points


def _basis(obj: Object) -> Floats:
    return shapes.read_shape(obj.data, shapes.basis_key(obj))


def _offsets(obj: Object, key: ShapeKey) -> Floats:
    """(n, 3) what the key adds at a value of 1."""
    offsets = shapes.read_shape(obj.data, key) - shapes.read_shape(obj.data, key.relative_key)
    if key.vertex_group in obj.vertex_groups:
        offsets *= shapes.read_group(obj, obj.data, key.vertex_group)[:, None]
    return offsets


def _target_points(context: Context, body: Object, target: Object) -> Floats:
    """Before its modifiers, unless one of a kind that the body lacks gives it its shape."""
    shared = _SHAPELESS | {each.type for each in body.modifiers}
    if any(each.show_viewport and each.type not in shared for each in target.modifiers):
        mesh = target.evaluated_get(context.evaluated_depsgraph_get()).data
        points = read_positions(mesh).astype(np.float64)
    else:
        mesh, points = target.data, keyed_positions(target, target.data)
    # Its faces may have been triangulated or put in another order, so only edges are compared.
    count = len(body.data.vertices)
    edges = (np.sort(shapes.read_edges(each)) for each in (body.data, mesh))
    own, other = (pair_keys(each[:, 0], each[:, 1], count) for each in edges)
    if len(points) != count or 2 * np.isin(own, other).sum() < min(len(own), len(other)):
        raise UserError(
            f'"{target.name}" does not have the vertices of "{body.name}", in their order. Shape '
            "a duplicate, and apply or hide any modifier that only one of them has"
        )
    return points
