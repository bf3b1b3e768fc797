"""The solve from pins to a deformed mesh that Deform, Drag, Live and Bake share."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import UserError
from ...geometry import groups
from ...result import Status
from ...runtime.progress import Progress
from ..proxy.binding import EditOrigin
from .bound import BoundMesh
from .distortion import SurfaceDistortion
from .followers import Follower, FollowerEmbedding
from .space import transform

# How far, as a fraction of the mesh's size, a pin on a mirror plane may leave it without an error.
PLANE_TOLERANCE = 1e-3


class Pins(NamedTuple):
    """Pinned vertices and their targets in object space."""

    vertices: Ints  # (k,) distinct
    targets: Floats  # (k, 3)

    @classmethod
    def of_regions(
        cls, masks: dict[str, Bools], motions: dict[str, Floats], rest: Floats
    ) -> "Pins":
        """Move each (n,) region of `rest` by its (4, 4) motion. In an overlap the later wins."""
        pinned, targets = np.zeros(len(rest), dtype=bool), rest.copy()
        for name, motion in motions.items():
            pinned |= masks[name]
            targets[masks[name]] = transform(motion, rest[masks[name]])
        return cls(np.flatnonzero(pinned), targets[pinned])


@dataclass(frozen=True, eq=False)
class SolvedShape:
    """The result of `PoseSolver.pose`."""

    positions: Floats  # (n, 3) in the object's space
    nodes: Floats  # (p, 3) the proxy, in the binding's space
    flipped: int  # how many elements are inverted
    at_flips: Bools  # (n,) the vertices next to those
    distortion: float
    status: Status
    bound: BoundMesh  # its rest shape includes the artist's modelling
    edited: int  # how many vertices that modelling moved
    carried: dict[int, Floats]  # (k, 3) the vertices of each follower, as embedded


class PoseSolver:
    """Solves for one set of pins after another, each warm-started from the shape before."""

    def __init__(
        self,
        bound: BoundMesh,
        triangles: Ints,
        stiffness: Floats | None,
        origin: EditOrigin,
        unmodelled: Ints,
        start: Floats | None = None,
        in_place: bool = False,
        followers: dict[int, Follower] | None = None,
        contact: bool = False,
    ) -> None:
        """`triangles` (t, 3) are the mesh's; `stiffness` (n,) is painted, from 0 to 1.

        Edits since the `origin` become part of the rest shape, except at the vertices `unmodelled`
        (k,), which were moved as pins. `in_place` starts from the origin's own pose, and leaves a
        loose part with no pin where it is; otherwise `start` is an earlier `SolvedShape.nodes`.
        The origin's `positions` and `posed` are in object space, and the rest in the binding's.
        With `contact`, the surface is pressed apart where it meets itself or a follower.
        """
        if contact and bound.binding.is_planar:
            raise UserError("A flat mesh has no flesh to press together: turn off Contact")
        self.followers, self._contact = followers or {}, contact
        self.bound, self.stiffness, self.origin = bound, stiffness, origin
        self._triangles, self._unmodelled, self._in_place = triangles, unmodelled, in_place
        self._start, self._positions = start, origin.positions if in_place else None
        self._modelled: BoundMesh | None = None
        self._pinned: Bools | None = None
        self._deformer: Any = None
        self._tear_tests: list[Any] = []  # the mesh's, and then each follower's

    def pose(
        self, pins: Pins, progress: Progress, seconds: float | None = None, *, name: str = ""
    ) -> SolvedShape:
        """With `seconds` it may stop early, with status MAX_ITERATIONS: call again to refine.

        With the mesh's `name`, a flip-free shape in which it or a follower is torn is an error.
        """
        check_pins(self.bound, pins)
        bound = self._modelled = self._modelled or self._absorb_modelling(progress)
        space, rest = bound.space, bound.rest
        pinned, goal = np.zeros(len(rest), dtype=bool), rest.copy()
        pinned[pins.vertices], goal[pins.vertices] = True, pins.targets
        pinned = space.mirror_values(pinned)
        if self._pinned is None or not np.array_equal(pinned, self._pinned):
            self._deformer, self._pinned = self._prepare(bound, pinned, progress), pinned
            self._tear_tests = []
        targets = space.from_object(goal)[pinned]
        pose = self._deformer.update(targets, seconds, progress)
        positions, result = space.to_object(pose.positions), pose.result
        if self._positions is not None:
            unaffected = self._deformer.unaffected[: len(rest)]
            positions[unaffected] = self._positions[unaffected]

        # Flips are tested in float32, as Blender will store the mesh.
        surface_flips = self._distortion.flipped(positions.astype(np.float32))
        flipped = result.flipped or int(surface_flips.sum())
        at_flips = groups.present(self._triangles[surface_flips], len(rest))
        if not flipped and result.status is not Status.INFEASIBLE:
            self._start, self._positions = pose.nodes, positions
        elif result.flipped:
            at_flips |= np.isinf(pose.distortion[: len(rest)])
        energy, status = result.energy, result.status
        carried = {uid: each(pose.nodes, pose.residuals) for uid, each in self._embedded.items()}
        shape = SolvedShape(
            positions, pose.nodes, flipped, at_flips, energy, status, bound, self._edited, carried
        )
        if name and not flipped and status is not Status.INFEASIBLE:
            self._require_whole(shape, pinned, name)
        return shape

    def _require_whole(self, shape: SolvedShape, pinned: Bools, name: str) -> None:
        """The mesh is judged against its proxy, and each follower against the mesh."""
        from ..surface.tearing import TearTest

        binding, space = shape.bound.binding, shape.bound.space
        if not (tests := self._tear_tests):
            body, still = (binding.rest, space.mirror_cells(self._triangles)), 0 * binding.rest
            tests.append(TearTest(binding.nodes, binding.elements, *body, pinned))
            for uid, each in self.followers.items():
                rest = transform(each.mesh.to_binding, self._embedded[uid](binding.nodes, still))
                tests.append(TearTest(*body, rest, each.mesh.triangles))
        whole = space.from_object(shape.positions)
        tests[0].require_whole(shape.nodes, whole, name)
        for test, (uid, each) in zip(tests[1:], self.followers.items(), strict=True):
            test.require_whole(
                whole, transform(each.mesh.to_binding, shape.carried[uid]), each.name
            )

    def _absorb_modelling(self, progress: Progress) -> BoundMesh:
        from ..surface.modelling import absorb_modelling

        bound, space, origin = self.bound, self.bound.space, self.origin
        posed = None if origin.posed is None else space.from_object(origin.posed)
        whole = origin._replace(positions=space.from_object(origin.positions), posed=posed)
        count, triangles = len(origin.positions), space.mirror_cells(self._triangles)
        pinned = space.mirror_values(groups.present(self._unmodelled, count))
        found = absorb_modelling(bound.binding, triangles, bound.edges, whole, pinned, progress)
        binding, start, edited = found
        if binding is not bound.binding:
            bound = BoundMesh.of(binding, bound.edges, space, bound.counts, bound.topology)
        if self._in_place:
            self._start = start
        elif self._start is not None and self._start.shape != binding.nodes.shape:
            self._start = None
        self._distortion = SurfaceDistortion(bound, self._triangles)
        self._embedded = {
            uid: FollowerEmbedding(each, binding, triangles, progress)
            for uid, each in self.followers.items()
        }
        self._edited = int(edited[:count].sum())
        return bound

    def _prepare(self, bound: BoundMesh, pinned: Bools, progress: Progress) -> Any:
        from ..surface.refinement import RefinedDeformer

        pins, start = np.flatnonzero(pinned), self._start
        stiffness = None if self.stiffness is None else bound.space.mirror_values(self.stiffness)
        surface = bound.binding, bound.edges, bound.space.mirror_cells(self._triangles)
        carried = [each.mesh for each in self._embedded.values()]
        return RefinedDeformer(*surface, pins, stiffness, start, self._contact, carried, progress)


def check_pins(bound: BoundMesh, pins: Pins) -> None:
    """Refuse pins that are nowhere, or that have left a mirror plane."""
    if not np.isfinite(pins.targets).all():
        raise UserError("A pin has no finite position: move it back, or remove it")
    if bound.space.mirrors:
        offsets = bound.space.project_to_planes(*pins) - pins.targets
        if np.abs(offsets).max(initial=0) > PLANE_TOLERANCE * np.ptp(bound.rest, 0).max():
            raise UserError(
                "This pose is one-sided, but a Mirror modifier moves both sides alike. "
                "Apply the modifier and Rebind, or keep the pins on its seam in the middle"
            )
