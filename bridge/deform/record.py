"""The record: the mesh's custom property that stores its binding; and checks of its validity.

Being part of the mesh, it is saved, copied and undone with it, and is inert without the add-on.
Panels call these checks as they draw, so they must be cheap.

It is `flipfree_binding`, in format 1. Arrays are flat, row by row. The "whole shape" has the mesh's
vertices, then for each mirror the images of those off its seam, all times `metric`.

- `format`: 1
- `token`: a digest that tells one binding from another
- `counts`, `topology`: the numbers of vertices, edges and faces, and a digest of the edges
- `metric`: 3×3: the object's scale and shear, with the largest scale 1
- `mirrors`: for each plane, a 4×4 `reflection` and the vertices of its `seam`
- `rest`: N×3: the whole shape at rest
- `nodes`: p×3: the proxy at rest
- `corners`, `elements`: 3 or 4, and that many nodes for each of the m elements
- `hosts`: N: the element that each vertex is embedded in
- `fill`: m: the fraction of each element that is material
- `pose_nodes`, `pose_sample`: optional: the proxy after the last solve, and a sample of that
  shape's vertices
- `references`: optional: what later modelling is recognised by. For the vertices (`key` is empty)
  and each shape key that Deform or Drag has written, the shape `posed`, its proxy `nodes`, and the
  `rest` and `rest_nodes` that it was solved from. `inputs` is a digest of its pins and options, by
  which Deform knows its own result
- `drag_pins`: optional: the vertices that the last drag left pinned
- `drag_key`: optional: the name of the last shape key that Drag added
- `live_for`: optional: a digest of the handle motions that the Live key shows, and their regions
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bpy.types import Context, Mesh, Object

from ...solver.errors import UserError
from ..objects import find_object, object_mode, request_full_undo_step, require_editable

KEY = "flipfree_binding"
FORMAT = 1
FOLLOWER_KEY = "flipfree_follower"  # of a mesh that is embedded in another's proxy


def is_linked(obj: Object) -> bool:
    """Whether the object's mesh is another file's, so that nothing can be stored in it."""
    return obj.data.library is not None or obj.data.override_library is not None


def holder(obj: Object) -> Object:
    """What holds the object's binding, regions and keys: itself, or an override's stand-in."""
    stand_in = obj.flipfree_rig.stand_in
    return obj if stand_in is None or stand_in.library is not None else stand_in


def home(obj: Object) -> Mesh:
    """The mesh that has the object's record."""
    return holder(obj).data


def require_tweakable(obj: Object) -> None:
    """Refuse a linked mesh, unless its object is an override that can be edited."""
    if is_linked(obj) and (obj.override_library is None or obj.library is not None):
        raise UserError(
            f'The mesh of "{obj.name}" is linked from another file. Use Object > Library '
            "Override > Make, or edit it there"
        )
    if is_linked(obj) and obj.override_library.is_system_override:
        raise UserError(
            f'The override of "{obj.name}" cannot be edited yet: select it, and use Object > '
            "Library Override > Make"
        )


def driven_meshes(context: Context) -> list[Object]:
    """The bound meshes that the active object is a handle of."""
    active = context.view_layer.objects.active
    objects = context.scene.objects if active is not None else ()
    bound = [obj for obj in objects if obj.type == "MESH" and is_bound(home(obj))]
    return [obj for obj in bound if any(each.target == active for each in obj.flipfree_rig.handles)]


def deformed_object(context: Context) -> Object | None:
    """The active mesh; or else the first that the active object is a handle of."""
    obj = context.view_layer.objects.active
    return (
        obj if obj is not None and obj.type == "MESH" else next(iter(driven_meshes(context)), None)
    )


def active_mesh_object(context: Context, takes_overrides: bool = False) -> Object:
    """The object that a deformation tool works on."""
    if (obj := deformed_object(context)) is None:
        raise UserError("The active object is not a mesh: select the mesh to deform")
    (require_tweakable if takes_overrides else require_editable)(obj)
    if obj.mode == "SCULPT":  # which has its own copy of the mesh, and its own undo
        raise UserError(f'"{obj.name}" is in Sculpt Mode: switch to Object or Edit Mode')
    return obj


def find_again(session_uid: int) -> Object:
    """The object that a tool started on, looked up after its solve has ended."""
    obj = find_object(session_uid)
    if obj is None or not obj.users_collection:
        raise UserError("The object was deleted during the solve, so nothing was changed")
    return obj


@contextmanager
def changing(context: Context, session_uid: int) -> Iterator[Object]:
    """`find_again`, in Object Mode for writing; afterwards, request a full undo step."""
    obj = find_again(session_uid)
    with object_mode(context):
        yield obj
    request_full_undo_step()


def is_bound(mesh: Mesh) -> bool:
    """Whether the mesh has a binding, usable or not."""
    return KEY in mesh


def is_newer(mesh: Mesh) -> bool:
    """Whether the binding is in a format that only a later version can read."""
    version = _field(mesh, "format")
    return isinstance(version, int) and version > FORMAT


def is_stale(obj: Object) -> bool:
    """Whether the topology has changed since binding. Edit Mode can compare only the counts."""
    mesh = obj.data
    if list(_field(home(obj), "counts") or ()) != counts(mesh):
        return True
    return not mesh.is_editmode and _field(home(obj), "topology") != topology(mesh)


def token(mesh: Mesh) -> str | None:
    """The hash that identifies the binding. Copies of a mesh share it."""
    return _field(mesh, "token")


def refuse_newer(obj: Object) -> None:
    """Raise if a later version stored the binding, so that it is not misread or overwritten."""
    if is_newer(home(obj)):
        raise UserError(
            f'"{obj.name}" was bound by a newer version of Flip-Free (format '
            f"{_field(home(obj), 'format')}). Update the add-on, or Unbind and bind again"
        )


def require_usable(obj: Object, mesh: Mesh) -> Any:
    """The record, if it matches `mesh`, which is the object's `stored_mesh`."""
    if not is_bound(home(obj)):
        if FOLLOWER_KEY in home(obj) and (leader := obj.flipfree_rig.leader) is not None:
            raise UserError(f'"{obj.name}" follows "{leader.name}": deform that, or Bind this too')
        raise UserError(f'"{obj.name}" has no rest shape: Bind it before moving its vertices')
    refuse_newer(obj)
    if _field(home(obj), "format") != FORMAT:
        raise damaged_error(obj)
    record = home(obj)[KEY]
    if (list(record.get("counts", ())), record.get("topology")) != signature(mesh):
        raise UserError(f'The topology of "{obj.name}" has changed since it was bound: Rebind it')
    return record


def store(obj: Object, **fields: Any) -> None:
    """Set fields of the record. Blender corrupts memory if a longer array overwrites another."""
    for name, value in fields.items():
        home(obj)[KEY].pop(name, None)
        home(obj)[KEY][name] = value


def damaged_error(obj: Object) -> UserError:
    """The error for a record that has been corrupted outside the add-on."""
    return UserError(f'The binding stored in "{obj.name}" is damaged: Rebind it')


def counts(mesh: Mesh) -> list[int]:
    """The numbers of vertices, edges and faces."""
    if mesh.is_editmode:
        import bmesh

        edited = bmesh.from_edit_mesh(mesh)
        return [len(edited.verts), len(edited.edges), len(edited.faces)]
    return [len(mesh.vertices), len(mesh.edges), len(mesh.polygons)]


def topology(mesh: Mesh) -> str:
    """A hash of the set of edges, independent of their order and direction."""
    import numpy as np

    from .shapes import read_edges

    a, b = read_edges(mesh).astype(np.uint64).T
    keys = (np.minimum(a, b) << np.uint64(32) | np.maximum(a, b)) * np.uint64(0x9E3779B97F4A7C15)
    keys ^= keys >> np.uint64(32)
    return f"{int((keys * keys).sum()):016x}"


def signature(mesh: Mesh) -> tuple[list[int], str]:
    """The counts and the topology hash: equal for meshes with the same connectivity."""
    return counts(mesh), topology(mesh)


def _field(mesh: Mesh, name: str) -> Any:
    record = mesh.get(KEY)
    return record.get(name) if hasattr(record, "get") else None
