"""The warm start that one solve stores for the next: the proxy's nodes, and the drag's pins.

Without it, a limb twisted by more than 180° would unwind the other way after reopening.
"""

import numpy as np
from bpy.types import Mesh, Object

from ...solver.arrays import Bools, Floats, Ints
from ...solver.deform.posing.bound import BoundMesh
from ...solver.deform.posing.solver import SolvedShape
from . import record, shapes
from .reference_poses import sample, stored_points
from .skinning import read_bone_stiffness

_FIELDS = "pose_nodes", "pose_sample"
# `last_flips` by the mesh's `session_uid`. Not saved, so that a refused solve changes no file.
_flips: dict[int, Bools | None] = {}


def read_nodes(obj: Object, bound: BoundMesh) -> Floats | None:
    """(p, 3) the proxy's nodes after the last solve."""
    return stored_points(record.home(obj)[record.KEY], "pose_nodes", len(bound.binding.nodes))


def read_start(obj: Object, bound: BoundMesh, positions: Floats) -> Floats | None:
    """The stored nodes, if `positions` (n, 3) are nearer to their pose than to the rest shape."""
    now = sample(positions)
    if (sampled := stored_points(record.home(obj)[record.KEY], "pose_sample", len(now))) is None:
        return None
    to_pose = np.linalg.norm(now - sampled, axis=1)
    to_rest = np.linalg.norm(now - sample(bound.rest), axis=1)
    return read_nodes(obj, bound) if (to_pose < to_rest).sum() > (to_rest < to_pose).sum() else None


def write_pose(obj: Object, shape: SolvedShape) -> None:
    """Store the warm start for a shape that was just written."""
    record.store(obj, pose_nodes=shape.nodes.ravel(), pose_sample=sample(shape.positions).ravel())
    _flips[obj.data.session_uid] = shape.at_flips if shape.flipped else None


def clear_pose(obj: Object) -> None:
    """The next solve starts from the rest shape."""
    restore_pose(obj, {})


def copy_pose(obj: Object) -> dict[str, Floats]:
    """A copy of the warm start, for `restore_pose`."""
    stored = record.home(obj)[record.KEY]
    return {name: np.array(stored[name]) for name in _FIELDS if name in stored}


def restore_pose(obj: Object, fields: dict[str, Floats]) -> None:
    """Replace the warm start by a copy from `copy_pose`."""
    stored = record.home(obj)[record.KEY]
    for name in _FIELDS:
        stored.pop(name, None)
    stored.update(fields)
    _flips.pop(obj.data.session_uid, None)


def read_drag_pins(obj: Object, bound: BoundMesh) -> Ints:
    """(k,) the vertices that the last drag left pinned."""
    pins = np.unique(np.array(record.home(obj)[record.KEY].get("drag_pins", ()), np.int64))
    return pins[(pins >= 0) & (pins < len(bound.rest))]


def read_stiffness(obj: Object, mesh: Mesh) -> Floats | None:
    """(n,) the painted stiffness, or that of the bones where they are chosen and are stiffer."""
    painted = read_painted(obj, mesh)
    if not obj.flipfree_rig.stiff_bones:
        return painted
    return np.maximum(read_bone_stiffness(obj, mesh), 0.0 if painted is None else painted)


def read_painted(obj: Object, mesh: Mesh) -> Floats | None:
    """(n,) the painted stiffness, if a group is chosen. `mesh` is the object's `stored_mesh`."""
    name = obj.flipfree_rig.stiffness_group
    return shapes.read_group(obj, mesh, name) if name else None


def has_rigid_parts(obj: Object) -> bool:
    """Whether the mesh's small loose parts are rigid. A Stiffness group decides in its place."""
    return obj.flipfree_rig.rigid_parts and not obj.flipfree_rig.stiffness_group


def show_flips(obj: Object, shape: SolvedShape) -> None:
    """Have the distortion overlay mark the flips of a shape that was refused."""
    _flips[obj.data.session_uid] = shape.at_flips if shape.flipped else None
    obj.update_tag()


def last_flips(obj: Object) -> Bools | None:
    """(n,) the vertices next to the flipped elements of the last solve, if it had any."""
    return _flips.get(obj.data.session_uid)
