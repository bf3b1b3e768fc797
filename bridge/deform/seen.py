"""Dragging a mesh as it is seen, where an armature or other shape keys move it off its binding.

The shape that is seen is bound to a proxy of its own and deformed. Its motion is taken back to
before skinning by each vertex's inverse Jacobian, as in sculpting on a posed mesh ("crazy space").

- The first pull builds a proxy around the shape that is seen, at the panel's Resolution; a cage or
  a file is not used. Parts that touch in the pose may then move together.
- Further pulls go on from the same proxy. After an undo or a change of pose, the shape that is then
  seen counts as undeformed.
- The binding stays as it is. To the other tools, the result is modelling.
- Under a Mirror modifier, a pose that takes the seam off its plane is refused.
- Only Armature modifiers count as the pose. A lattice or a hook does not.

What is seen is the active key alone and, in Edit Mode, the modifiers that are on there. In Object
Mode the pose stays; with an armature or New Shape Key so do the other keys, if the active one is
fully on.
"""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from bpy.types import Context, Object, ShapeKey

from ...solver.arrays import Floats, arange
from ...solver.deform.posing.followers import Follower, FollowerMesh
from ...solver.deform.posing.solver import PLANE_TOLERANCE, Pins, PoseSolver, SolvedShape
from ...solver.deform.proxy.binding import EditOrigin
from ...solver.errors import UserError
from ...solver.runtime.progress import Progress
from ..attributes import read_positions
from . import followers, record, shapes
from .binding import BindInput, follower_matrix
from .edit import ShapeEdit

# The finite-difference step, as a fraction of the mesh's size: well above float32 rounding.
DIFFERENCE_STEP = 1e-2
# A direction that skinning shrinks by more than this factor is not moved in.
MIN_WIDTH = 0.01
# Shapes that differ by less than this fraction of their size are the same.
SAME_SHAPE = 1e-4


class SeenShape(NamedTuple):
    """One shape of a mesh, in the object's space."""

    stored: Floats  # (n, 3)
    seen: Floats  # (n, 3) with the other keys, and skinned
    jacobians: Floats  # (n, 3, 3) of `seen` by `stored`
    inverses: Floats  # (n, 3, 3) their inverses, or NaN for vertices that have yet to move

    @classmethod
    def unposed(cls, stored: Floats) -> "SeenShape":
        """A shape that is seen as it is stored."""
        identities = np.broadcast_to(np.eye(3), (len(stored), 3, 3))
        return cls(stored, stored, identities, identities)

    def stored_for(self, seen: Floats) -> Floats:
        """(n, 3) what to store, for the mesh to be seen like this."""
        differs = seen != self.seen
        moved, stored = (
            np.flatnonzero(differs[:, 0] | differs[:, 1] | differs[:, 2]),
            self.stored.copy(),
        )
        if len(new := moved[np.isnan(self.inverses[moved, 0, 0])]):
            self.inverses[new] = np.linalg.pinv(self.jacobians[new], MIN_WIDTH)
        offsets = seen[moved] - self.seen[moved]
        stored[moved] += np.einsum("nij,nj->ni", self.inverses[moved], offsets)
        return stored


def override(undo: ExitStack, owner: Any, name: str, value: Any) -> None:
    """Set a property until the stack is closed."""
    if (before := getattr(owner, name)) != value:
        undo.callback(setattr, owner, name, before)
        setattr(owner, name, value)


def read_seen(context: Context, obj: Object, key: ShapeKey | None) -> SeenShape:
    """Evaluate the mesh under its armatures alone, and again with the key moved along each axis."""

    def evaluated() -> Floats:
        mesh = obj.evaluated_get(context.evaluated_depsgraph_get()).data
        return read_positions(mesh).astype(float)

    stored = shapes.read_shape(obj.data, key)
    with ExitStack() as undo:
        override(undo, obj, "hide_viewport", False)
        for modifier in obj.modifiers:
            if modifier.type != "ARMATURE":
                override(undo, modifier, "show_viewport", False)
        undo.callback(shapes.ShapeBackup(obj, key).restore, obj)
        seen, step, columns = evaluated(), DIFFERENCE_STEP * (np.abs(stored).max() or 1), []
        for shift in step * np.eye(3):
            shapes.write_shape(obj, key, stored + shift)
            columns.append((evaluated() - seen) / step)
    if not np.isfinite(jacobians := np.stack(columns, axis=2)).all():
        raise UserError(f'"{obj.name}" has vertices or bones with no finite position: clear them')
    return SeenShape(stored, seen, jacobians, np.full_like(jacobians, np.nan))


def is_same_shape(one: Floats, other: Floats) -> bool:
    """Whether two sets of (n, 3) points differ only by rounding."""
    return (
        one.shape == other.shape and np.abs(one - other).max() <= SAME_SHAPE * np.ptp(one, 0).max()
    )


class SeenMeshes:
    """A mesh and its followers as they are seen, and the way back to what is stored."""

    def __init__(
        self, context: Context, obj: Object, edit: ShapeEdit, shape: SeenShape | None
    ) -> None:
        """With no `shape`, they are all seen as they are stored."""
        is_posed, self._space = shape is not None, edit.bound.space
        shape = shape or SeenShape.unposed(shapes.read_shape(obj.data, obj.active_shape_key))
        on_planes = self._space.project_to_planes(arange(len(shape.seen)), shape.seen)
        if (
            is_posed
            and np.abs(on_planes - shape.seen).max() > PLANE_TOLERANCE * np.ptp(shape.seen, 0).max()
        ):
            raise UserError(
                f'This pose takes "{obj.name}" off its mirror plane, but under a Mirror modifier '
                "Drag moves both sides. Apply the modifier and Rebind, or clear the pose"
            )
        self.shape = shape
        self.followers: dict[int, FollowerMesh] = {}  # in the shapes that are seen
        self._others: dict[int, SeenShape] = {}
        for uid, follower in edit.solver.followers.items():
            other = record.find_again(uid)
            seen = SeenShape.unposed(
                shapes.read_shape(other.data, followers.written_key(obj, other))
            )
            if is_posed:
                seen = read_seen(context, other, shapes.basis_key(other))._replace(
                    stored=seen.stored
                )
            matrix, self._others[uid] = follower_matrix(obj, other, self._space), seen
            self.followers[uid] = follower.mesh._replace(rest=seen.seen, to_binding=matrix)

    def show(self, obj: Object, positions: Floats, carried: dict[int, Floats]) -> None:
        """Write what makes the mesh, and each follower, be seen in these shapes."""
        stored = self.shape.stored_for(positions)
        stored = self._space.project_to_planes(arange(len(stored)), stored)
        shapes.write_shape(obj, key := shapes.edited_key(obj), stored)
        for uid, seen in carried.items():
            other = record.find_again(uid)
            followers.write_shape(obj, key, other, self._others[uid].stored_for(seen))


class _LastDrag(NamedTuple):
    settings: tuple[str, int]  # the token of the stored binding, and the resolution
    shape: SolvedShape
    followers: dict[int, Follower]


class SeenEdit:
    """In place of a `ShapeEdit`. It leaves the binding, so what it writes counts as modelling."""

    # A drag that finds the shape that the last one left goes on with its proxy and its rest shape.
    _last: _LastDrag | None = None

    def __init__(self, context: Context, obj: Object, edit: ShapeEdit, shape: SeenShape) -> None:
        self.meshes, self.positions = SeenMeshes(context, obj, edit, shape), shape.seen
        self._faces, self._stiffness = edit.faces, edit.solver.stiffness
        self._settings, space = (edit.bound.token, obj.flipfree_rig.resolution), edit.bound.space
        self._source = BindInput(obj, obj.data, shape.seen, self._settings[1], space=space)
        self._source.followers = self.meshes.followers
        self._solver: PoseSolver | None = None

    def pose(self, pins: Pins, progress: Progress, seconds: float | None = None) -> SolvedShape:
        """As `PoseSolver.pose`, on the background thread. The first call builds the proxy."""
        self._solver = self._solver or self._prepare(progress)
        return self._solver.pose(pins, progress, seconds)

    def show(self, obj: Object, shape: SolvedShape) -> None:
        """Write an intermediate shape."""
        self.meshes.show(obj, shape.positions, shape.carried)

    def write(self, obj: Object, shape: SolvedShape) -> None:
        """Write the final shape."""
        assert self._solver is not None
        self.show(obj, shape)
        SeenEdit._last = _LastDrag(self._settings, shape, self._solver.followers)

    def _prepare(self, progress: Progress) -> PoseSolver:
        if (last := SeenEdit._last) is not None and self._goes_on_from(last):
            bound, now = last.shape.bound, self.meshes.followers
            others = {
                uid: replace(
                    each,
                    mesh=now[uid]._replace(rest=each.mesh.rest, to_binding=each.mesh.to_binding),
                )
                for uid, each in last.followers.items()
            }
            origin = EditOrigin(last.shape.positions, last.shape.positions, last.shape.nodes)
        else:
            bound, others = self._source.resolve(progress), self._source.embedded
            origin = EditOrigin(bound.rest)
        given = bound, self._faces, self._stiffness, origin, arange(0)
        return PoseSolver(*given, in_place=True, followers=others)

    def _goes_on_from(self, last: _LastDrag) -> bool:
        carried, others = last.shape.carried, self.meshes.followers
        return (
            last.settings == self._settings
            and is_same_shape(self.positions, last.shape.positions)
            and carried.keys() == others.keys()
            and all(is_same_shape(each.rest, carried[uid]) for uid, each in others.items())
        )
