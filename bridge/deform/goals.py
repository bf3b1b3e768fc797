"""What the handles ask for at one moment, and the solver for that. Live and Bake share them."""

from typing import Any, NamedTuple

import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ...solver.arrays import Bools, Floats
from ...solver.deform.posing.bound import BoundMesh
from ...solver.deform.posing.followers import FollowerMesh
from ...solver.deform.posing.solver import Pins, PoseSolver
from ...solver.deform.posing.space import transform
from ...solver.deform.tweaks.goal import Goal, Obstacle, Skinning, Tweak, influence
from ...solver.errors import UserError
from ..objects import temporary_mesh
from . import followers, handles, pose, shapes, skinning
from .space import binding_length


class TweakState(NamedTuple):
    """A handle that has a reach. The fields after its motion are those of a `Tweak`."""

    motion: Floats  # (4, 4)
    reach: float
    influence: float
    timing: tuple[int, ...]
    obstacle: Obstacle | None


class HandleStates(NamedTuple):
    """The active handles, by `region`."""

    motions: dict[str, Floats]  # (4, 4) of those with no reach
    tweaks: dict[str, TweakState]

    @property
    def presses(self) -> bool:
        """Whether a handle now presses against something, so that the pose matters."""
        return any(each.obstacle is not None and each.influence for each in self.tweaks.values())

    @property
    def is_idle(self) -> bool:
        """Whether no handle presses or has moved, to the precision of Blender's matrices."""
        motions = [*self.motions.values(), *(each.motion for each in self.tweaks.values())]
        return not self.presses and all(np.allclose(m, np.eye(4), atol=1e-5) for m in motions)

    def tweak_bytes(self) -> bytes:
        """Equal for equal tweaks, and empty if there are none."""
        parts = []
        for region, (motion, *options, obstacle) in self.tweaks.items():
            parts += [repr((region, options, obstacle is None)).encode(), motion.tobytes()]
            parts += [each.tobytes() for each in obstacle or () if each is not None]
        return b"".join(parts)

    def goal(
        self, regions: dict[str, Bools], rest: Floats, basis: Floats, posed: Skinning | None
    ) -> Goal:
        """Handles with no reach move the (n, 3) `rest` shape, and those with one the `basis`."""
        tweaks = []
        for region, state in self.tweaks.items():
            if len(vertices := np.flatnonzero(regions[region])):
                moved = Pins(vertices, transform(state.motion, basis[vertices]))
                tweaks.append(Tweak(moved, *state[1:]))
        pins = Pins.of_regions(regions, self.motions, rest) if self.motions else None
        return Goal(pins if pins and len(pins.vertices) else None, tuple(tweaks), posed)


def read_states(obj: Object, depsgraph: Depsgraph) -> HandleStates:
    """The handles at the depsgraph's frame."""
    motions, tweaks = handles.read_motions(obj, depsgraph), {}
    frame = depsgraph.scene.frame_current + depsgraph.scene.frame_subframe
    for handle in handles.active_handles(obj):
        if handle.reach:
            timing = handle.frame_start, handle.frame_end, handle.ease_in, handle.ease_out
            share = influence(frame, *timing) if handle.use_frames else 1.0
            tweaks[handle.region] = TweakState(
                motions.pop(handle.region),
                binding_length(obj, handle.reach),
                share,
                timing if handle.use_frames else (),
                _read_obstacle(obj, handle.obstacle, depsgraph, share > 0),
            )
    return HandleStates(motions, tweaks)


def _read_obstacle(
    obj: Object, other: Object | None, depsgraph: Depsgraph, is_needed: bool
) -> Obstacle | None:
    if other is None:
        return None
    if not is_needed:
        return Obstacle(np.empty((0, 3)), np.empty((0, 3), np.int32))
    if other == obj:
        return Obstacle(None, shapes.read_faces(obj.data).astype(np.int32))
    other, frame = other.evaluated_get(depsgraph), obj.evaluated_get(depsgraph).matrix_world
    with temporary_mesh(other) as mesh:
        points, triangles = shapes.read_shape(mesh, None), shapes.read_faces(mesh).astype(np.int32)
    matrix = np.array(frame.inverted_safe() @ other.matrix_world, float)
    if not len(triangles) or not np.isfinite(points := transform(matrix, points)).all():
        raise UserError(f'"{other.name}" has no surface to press against: choose another object')
    return Obstacle(points, triangles[:, ::-1] if np.linalg.det(matrix) < 0 else triangles)


def read_skinning(
    obj: Object, depsgraph: Depsgraph, weights: Any, shown: Floats | None
) -> Skinning:
    """`weights` are from `skinning.read_members`. The handles now add the (n, 3) `shown`."""
    seen = handles.read_shown(obj, obj.evaluated_get(depsgraph).data, len(obj.data.vertices))
    (vertices, bones, shares), motions = weights, skinning.read_bone_motions(obj, depsgraph)
    posed = Skinning(seen, vertices, bones, shares, motions[:, :3, :3])
    return posed if shown is None else posed.moved(-shown)


class HandleMeshes:
    """A bound mesh and its followers, as arrays."""

    def __init__(self, obj: Object, mesh: Mesh, bound: BoundMesh) -> None:
        """`mesh` is the object's `stored_mesh`."""
        self.bound, self.stiffness = bound, pose.read_stiffness(obj, mesh)
        self.origin, self._pinned = handles.read_origin(obj, mesh, bound)
        self.followers = followers.read(obj, bound)
        self._bases = followers.embedded_shapes(obj)
        self._faces, self._has_rigid_parts = shapes.read_faces(mesh), pose.has_rigid_parts(obj)

    @property
    def basis(self) -> Floats:
        """(n, 3) the mesh before any handle."""
        return self.origin.positions

    def is_same(self, other: "HandleMeshes") -> bool:
        """Whether the other's solver would do for this."""
        mine, theirs = self.inputs(), other.inputs()
        is_alike = self.bound is other.bound and len(mine) == len(theirs)
        return is_alike and all(map(np.array_equal, mine, theirs))

    def solver(self, start: Floats | None = None, contact: bool = False) -> Any:
        """A `TweakSolver`. The arguments are those of a `PoseSolver`."""
        from ...solver.deform.tweaks.solver import TweakSolver

        given = self.bound, self._faces, self.stiffness, self.origin, self._pinned, start
        whole = PoseSolver(*given, followers=self.followers, contact=contact)
        body = FollowerMesh(
            self.basis, self._faces, np.eye(4), self.stiffness, self._has_rigid_parts
        )
        others = {
            uid: each.mesh._replace(rest=self._bases[uid]) for uid, each in self.followers.items()
        }
        return TweakSolver(self.bound, body, others, whole)

    def inputs(self) -> list[Any]:
        """What a solver depends on, besides the binding."""
        found: list[Any] = [self.stiffness, self.basis, self._has_rigid_parts]
        for uid, each in self.followers.items():
            found += [uid, each.mesh.stiffness, each.mesh.has_rigid_parts]
        return found
