"""The meshes that were bound along with another, their leader, and take every shape that it does.

A follower is moved by how far its embedding has moved, so modelling on it is kept.

A follower's mesh has the custom property `flipfree_follower`. Its object's `flipfree_rig.leader` is
the body.

- `format`: 2; in 1, its Stiffness and Rigid Small Parts have no effect
- `proxy`: a digest of the elements of the body's proxy
- `matrix`: 4×4: from the follower's space to that of the body's binding
- `rest`, `hosts`, `nodes`: k×3 vertices, the element of each, and the p×3 proxy, all as they were
  bound
- `embedded`: k×3: where the proxy last took those vertices; the basis differs from it by modelling

After a change of a follower's topology, the artist presses Rebuild Proxy on the body. Binding again
keeps the followers and adds the selected meshes; Unbind on a follower lets it go. Under a Mirror
modifier, both halves of a follower move alike.
"""

import hashlib
from typing import Any

import numpy as np
from bpy.types import Context, Object, ShapeKey

from ...solver.arrays import Floats
from ...solver.deform.posing.bound import BoundMesh
from ...solver.deform.posing.followers import Follower, FollowerMesh
from ...solver.errors import UserError
from ..objects import require_editable, stored_mesh
from . import pose, record, rig, shapes, stand_in
from .written_keys import follow, following_key

FORMAT = 2  # in format 1, a follower has no stiffness of its own

Carried = dict[int, np.ndarray]  # (k, 3) embedded positions, by each follower's `session_uid`


def to_bind(context: Context, obj: Object, cage: str) -> list[Object]:
    """The object's present followers, and the other selected meshes except the cage."""
    selected = [each for each in context.view_layer.objects.selected if each.type == "MESH"]
    found = {each.data: each for each in [*rig.followers(obj), *selected] if each.name != cage}
    found.pop(obj.data, None)
    for each in found.values():
        _require_writable(obj, each)
    return [each for each in found.values() if len(each.data.vertices)]


def read_rest(obj: Object, keep_rest: bool) -> Floats:
    """(k, 3) the basis; with `keep_rest`, less the deformation that a leader has given it."""
    _refuse_newer(obj)
    with stored_mesh(obj) as mesh:
        basis = shapes.read_shape(mesh, shapes.basis_key(obj))
    if not np.isfinite(basis).all():
        raise UserError(f'"{obj.name}" has vertices with no finite position: delete them')
    stored = record.home(obj).get(record.FOLLOWER_KEY)
    if keep_rest and stored is not None and len(stored.get("rest", ())) == basis.size:
        return basis - _points(stored, "embedded") + _points(stored, "rest")
    return basis


def store(leader: Object, bound: BoundMesh, followers: dict[int, Follower]) -> None:
    """Record that these objects follow the leader's new proxy."""
    for uid, follower in followers.items():
        obj = record.find_again(uid)
        basis = shapes.read_shape(obj.data, shapes.basis_key(obj))
        if basis.shape == follower.mesh.rest.shape:
            stand_in.provide(obj)
            obj.flipfree_rig.leader = leader
            record.home(obj).pop(record.FOLLOWER_KEY, None)
            record.home(obj)[record.FOLLOWER_KEY] = {
                "format": FORMAT,
                "proxy": _digest(bound),
                "matrix": follower.mesh.to_binding.ravel(),
                "rest": follower.mesh.rest.ravel(),
                "embedded": basis.ravel(),
                "hosts": follower.hosts.astype(np.int32),
                "nodes": follower.nodes.ravel(),
            }


def read(leader: Object, bound: BoundMesh) -> dict[int, Follower]:
    """The leader's followers, by `session_uid`."""
    found = {}
    for obj in rig.followers(leader):
        stored, count = record.home(obj)[record.FOLLOWER_KEY], record.counts(obj.data)[0]
        _require_writable(leader, obj)
        shapes.require_relative_keys(obj)
        _refuse_newer(obj)
        try:
            hosts = np.array(stored["hosts"], np.int64).reshape(count)
            rest, _ = (_points(stored, name).reshape(count, 3) for name in ("rest", "embedded"))
            nodes = _points(stored, "nodes").reshape(bound.binding.nodes.shape)
            matrix = np.array(stored["matrix"], float).reshape(4, 4)
            if stored["proxy"] != _digest(bound) or hosts.max() >= len(bound.binding.elements):
                raise ValueError("it is of another proxy")
        except (KeyError, TypeError, ValueError) as error:
            raise UserError(
                f'"{obj.name}" has changed since it was bound along with "{leader.name}": press '
                "Rebuild Proxy, or Unbind it"
            ) from error
        with stored_mesh(obj) as mesh:
            own = FollowerMesh(rest, shapes.read_faces(mesh), matrix)
            if rig.has_own_stiffness(obj):
                stiffness, is_rigid = pose.read_painted(obj, mesh), pose.has_rigid_parts(obj)
                own = own._replace(stiffness=stiffness, has_rigid_parts=is_rigid)
        found[obj.session_uid] = Follower(own, hosts, nodes, obj.name)
    return found


def embedded_shapes(leader: Object) -> Carried:
    """The followers' embedded positions for the leader's basis. `read` checks them."""
    records = {obj.session_uid: record.home(obj) for obj in rig.followers(leader)}
    return {uid: _points(mesh[record.FOLLOWER_KEY], "embedded") for uid, mesh in records.items()}


def provide_stand_ins(leader: Object) -> None:
    """Make sure that handles' shapes can be written to the leader and all its followers."""
    for obj in (leader, *rig.followers(leader)):
        stand_in.provide(obj)


def at_rest(leader: Object, bound: BoundMesh) -> Carried:
    """The followers' embedded positions when the leader is at rest."""
    return {uid: follower.mesh.rest for uid, follower in read(leader, bound).items()}


def shapes_of(leader: Object, carried: Carried) -> list[tuple[Object, Floats]]:
    """Each follower that is as it was during the solve, and its (k, 3) shape."""
    found = []
    for obj in rig.followers(leader):
        embedded = _points(record.home(obj)[record.FOLLOWER_KEY], "embedded")
        basis = shapes.read_shape(obj.data, shapes.basis_key(obj))
        if np.shape(carried.get(obj.session_uid, ())) == basis.shape == embedded.shape:
            found.append((obj, basis + carried[obj.session_uid] - embedded))
    return found


def write(leader: Object, key: ShapeKey | None, carried: Carried) -> None:
    """Give the followers the shape that the leader has in its basis, or in another `key`."""
    for obj, positions in shapes_of(leader, carried):
        write_shape(leader, key, obj, positions)
        if key is None or key == shapes.basis_key(leader):
            record.home(obj)[record.FOLLOWER_KEY]["embedded"] = carried[obj.session_uid].ravel()


def write_shape(leader: Object, key: ShapeKey | None, obj: Object, positions: Floats) -> None:
    """Set a follower's basis or, for another `key` of the leader's, a key that that one drives."""
    if key is None or key == shapes.basis_key(leader):
        shapes.write_shape(obj, shapes.basis_key(obj), positions)
    elif (own := following_key(obj, key)) is not None:
        shapes.write_shape(obj, own, positions)
    else:
        follow(shapes.add_key(obj, key.name, positions, key.value), key)


def written_key(leader: Object, obj: Object) -> ShapeKey | None:
    """The follower's key that goes with the leader's active one, or else its basis."""
    key = leader.active_shape_key
    return (key and following_key(obj, key)) or shapes.basis_key(obj)


class FollowersBackup:
    """All that `write` can change of a leader's followers, to be restored bit for bit."""

    def __init__(self, leader: Object, key: ShapeKey | None) -> None:
        self._saved, self._is_basis = [], key == shapes.basis_key(leader)
        for obj in rig.followers(leader):
            own = shapes.basis_key(obj) if self._is_basis else following_key(obj, key)
            names = obj.data.shape_keys.key_blocks.keys() if obj.data.shape_keys else []
            embedded = np.array(record.home(obj)[record.FOLLOWER_KEY]["embedded"])
            self._saved.append((obj.session_uid, shapes.ShapeBackup(obj, own), names, embedded))

    def restore(self) -> None:
        for uid, backup, names, embedded in self._saved:
            obj = record.find_again(uid)
            for key in list(obj.data.shape_keys.key_blocks)[::-1] if obj.data.shape_keys else ():
                if key.name not in names:
                    key.driver_remove("value")
                    obj.shape_key_remove(key)
            backup.restore(obj)
            record.home(obj)[record.FOLLOWER_KEY]["embedded"] = embedded


def _require_writable(leader: Object, obj: Object) -> None:
    """Only handles move an override, so only an override can lead one."""
    (record.require_tweakable if record.is_linked(leader) else require_editable)(obj)


def _refuse_newer(obj: Object) -> None:
    if record.home(obj).get(record.FOLLOWER_KEY, {}).get("format", 0) > FORMAT:
        raise UserError(f'"{obj.name}" was bound by a newer Flip-Free: update the add-on')


def _points(stored: Any, name: str) -> Floats:
    return np.array(stored[name], float).reshape(-1, 3)


def _digest(bound: BoundMesh) -> str:
    return hashlib.sha256(bound.binding.elements.astype("<i4").tobytes()).hexdigest()[:16]
