"""The solve from tweaks to the offsets of a mesh and its followers."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Floats, Ints
from ...errors import UserError
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...result import Status
from ...runtime.progress import Progress
from ..posing.bound import BoundMesh
from ..posing.followers import FollowerMesh
from ..posing.solver import Pins, PoseSolver, SolvedShape, check_pins
from .goal import Goal, Skinning, Tweak
from .patch import ReachPatch
from .pressing import PosedPatch, flesh_depths, pressed
from .sums import folded_by_sum
from .surface import JoinedSurface, Neighbourhood

# A pin within this fraction of the mesh's size of its place is at rest: the rest is float32's.
AT_REST = 2e-6
# A mesh presses against those parts of itself that rest this many times the reach away.
SELF_DISTANCE = 2.0


class TweakSolver:
    """Solves for one `Goal` after another. Each patch is kept, and starts from its last shape.

    Tweaks with the same timing whose neighbourhoods meet are solved together. The offsets of the
    others add up, as shape keys do, and add to the shape that the pins with no reach give. Where
    that sum folds the surface, its triangles count as flipped.
    """

    def __init__(
        self,
        bound: BoundMesh,
        body: FollowerMesh,
        followers: dict[int, FollowerMesh],
        whole: PoseSolver | None = None,
    ) -> None:
        """`body` is the mesh in the object's space. `whole` solves for the pins with no reach."""
        self.bound, self.body, self.followers, self.whole = bound, body, followers, whole
        self._at_rest = AT_REST * np.abs(body.rest).max()
        self._neighbourhoods: dict[Hashable, Neighbourhood] = {}
        self._patches: dict[Hashable, _JointTweaks] = {}

    def pose(
        self, goal: Goal, progress: Progress, seconds: float | None = None, *, name: str = ""
    ) -> SolvedShape:
        """As `PoseSolver.pose`."""
        shape = self._untweaked(goal.pins, progress, seconds, name)
        if not goal.tweaks or shape.flipped or shape.status is Status.INFEASIBLE:
            return shape
        for tweak in goal.tweaks:
            check_pins(self.bound, tweak.pins)
        moves, base = [], shape.positions
        for group, tweaks in self._grouped(goal.tweaks):
            presses = any(each.obstacle is not None for each in tweaks)
            if not tweaks[0].influence or not (presses or any(map(self._has_moved, tweaks))):
                continue
            patch = group.patch = group.patch or self._patch(group, presses, progress)
            pose = patch.update(
                self._targets(group, tweaks), None if presses else seconds, progress
            )
            result, offsets = pose.result, patch.offsets(pose)
            if result.flipped or result.status is Status.INFEASIBLE:
                near = patch.points[np.isinf(pose.distortion)]
                return self._flipped(replace(shape, status=result.status), result.flipped, near)
            if name:
                patch.tear_test.require_whole(pose.nodes, patch.rest + offsets, name)
            if presses:
                assert goal.skinning is not None
                skinning = goal.skinning.moved(base - self.body.rest)
                offsets = self._press(group, tweaks, skinning, pose.nodes, offsets, progress)
            moves.append((patch.points, tweaks[0].influence * patch.with_rigid_parts(offsets)))
            status = shape.status if result.status is Status.CONVERGED else result.status
            shape = replace(shape, status=status, distortion=max(shape.distortion, result.energy))
        if not moves:
            return shape
        parts = moves if goal.pins is None else [*moves, self._move_to(base)]
        folded = folded_by_sum(self._points, self._surface.triangles, parts)
        return self._flipped(self._moved(shape, moves), len(folded), folded.ravel())

    @cached_property
    def _surface(self) -> JoinedSurface:
        return JoinedSurface(self.body, self.bound.space, list(self.followers.values()))

    @property
    def _points(self) -> Floats:
        return self._surface.points

    def _untweaked(
        self, pins: Pins | None, progress: Progress, seconds: float | None, name: str
    ) -> SolvedShape:
        if pins is not None:
            assert self.whole is not None
            return self.whole.pose(pins, progress, seconds, name=name)
        rest, carried = self.body.rest, {uid: each.rest for uid, each in self.followers.items()}
        nodes, at_flips = self.bound.binding.nodes, np.zeros(len(rest), bool)
        return SolvedShape(rest, nodes, 0, at_flips, 1.0, Status.CONVERGED, self.bound, 0, carried)

    def _flipped(self, shape: SolvedShape, count: int, points: Ints) -> SolvedShape:
        """The shape with so many flips, at these points of the surface."""
        if not count and not len(points):
            return shape
        near = groups.present(points, len(self._points))
        at_flips = near[self._surface.point_of[: len(shape.positions)]]
        return replace(shape, flipped=count, at_flips=at_flips)

    def _move_to(self, positions: Floats) -> tuple[Ints, Floats]:
        """The body's points of the surface, and their offsets to these (n, 3) positions."""
        points, whole = (
            np.flatnonzero(self._surface.is_body),
            self.bound.space.from_object(positions),
        )
        return points, whole[self._surface.vertex_of[points]] - self._points[points]

    def _has_moved(self, tweak: Tweak) -> bool:
        vertices, targets = tweak.pins
        return bool(np.abs(targets - self.body.rest[vertices]).max(initial=0) > self._at_rest)

    def _seeds(self, vertices: Ints) -> Ints:
        """The surface's points at these vertices, and at their mirror images."""
        is_seed = self.bound.space.mirror_values(groups.present(vertices, len(self.body.rest)))
        return np.unique(self._surface.point_of[np.flatnonzero(is_seed)])

    def _grouped(self, tweaks: Sequence[Tweak]) -> list[tuple["_JointTweaks", list[Tweak]]]:
        """The tweaks that share each patch. What the last goal had and this one lacks is freed."""
        keys = [(each.pins.vertices.tobytes(), each.reach) for each in tweaks]
        self._neighbourhoods = {
            key: self._neighbourhoods.get(key)
            or self._surface.neighbourhood(self._seeds(each.pins.vertices), each.reach)
            for key, each in zip(keys, tweaks, strict=True)
        }
        around = [self._neighbourhoods[key] for key in keys]
        reached = [each.points[each.distances < 1] for each in around]
        links = [
            (a, b)
            for a, b in combinations(range(len(tweaks)), 2)
            if tweaks[a].timing == tweaks[b].timing and np.isin(reached[a], reached[b]).any()
        ]
        labels = components_of_edges(len(tweaks), np.array(links, np.int64).reshape(-1, 2))
        found = []
        patches: dict[Hashable, _JointTweaks] = {}
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            key = tuple((keys[k], tweaks[k].timing, tweaks[k].obstacle is None) for k in members)
            if (group := self._patches.get(key)) is None:
                pins = self._seeds(np.concatenate([tweaks[k].pins.vertices for k in members]))
                group = _JointTweaks([around[k] for k in members], pins)
            patches[key] = group
            found.append((group, [tweaks[k] for k in members]))
        self._patches = patches
        return found

    def _patch(self, group: "_JointTweaks", presses: bool, progress: Progress) -> ReachPatch:
        is_planar = self.bound.binding.is_planar and not presses
        return ReachPatch(self._surface, group.neighbourhoods, group.pins, is_planar, progress)

    def _targets(self, group: "_JointTweaks", tweaks: list[Tweak]) -> Floats:
        """(k, 3) for the group's pins. Where two tweaks pin one point, the later wins."""
        space, targets = self.bound.space, self._points.copy()
        for vertices, goals in (each.pins for each in tweaks):
            if space.mirrors:
                shape = self.body.rest.copy()
                shape[vertices] = goals
                vertices = np.flatnonzero(space.mirror_values(groups.present(vertices, len(shape))))
                targets[self._surface.point_of[vertices]] = space.from_object(shape)[vertices]
            else:
                targets[self._surface.point_of[vertices]] = goals @ space.metric
        return targets[group.pins]

    def _press(
        self,
        group: "_JointTweaks",
        tweaks: list[Tweak],
        skinning: Skinning,
        nodes: Floats,
        offsets: Floats,
        progress: Progress,
    ) -> Floats:
        if self.bound.space.mirrors:
            raise UserError(
                "A Mirror modifier moves both sides alike, so a handle cannot press against an "
                "object. Apply the modifier and Rebind"
            )
        patch, surface, metric = group.patch, self._surface, self.bound.space.metric
        assert patch is not None
        reach, seen = max(each.reach for each in tweaks), skinning.seen @ metric
        if group.flesh is None:
            group.flesh = flesh_depths(patch, surface.points, surface.triangles, reach / 2)
        points: list[Floats] = []
        triangles = []
        for obstacle in (each.obstacle for each in tweaks if each.obstacle is not None):
            start = sum(map(len, points))
            points.append(seen if obstacle.points is None else obstacle.points @ metric)
            faces = obstacle.triangles
            if obstacle.points is None:
                tree, rest = KDTree(self._points[group.pins]), self.body.rest @ metric
                is_far = np.isinf(tree.query(rest, distance_upper_bound=SELF_DISTANCE * reach)[0])
                faces = faces[is_far[faces].all(axis=1)]
            triangles.append(faces.astype(np.int64) + start)
        is_body = surface.is_body[patch.points]
        vertices = surface.vertex_of[patch.points] * is_body
        jacobians = metric @ skinning.jacobians()[vertices] @ np.linalg.inv(metric)
        obstacles = np.vstack(points), np.vstack(triangles)
        posed = PosedPatch(seen[vertices], jacobians, is_body, *obstacles)
        return pressed(patch, nodes, offsets, posed, group.flesh, reach, progress)

    def _moved(self, shape: SolvedShape, moves: list[tuple[Ints, Floats]]) -> SolvedShape:
        """The shape with these offsets of the surface's points added."""
        surface, offsets = self._surface, np.zeros_like(self._points)
        for points, own in moves:
            offsets[points] += own
        body, *others = np.split(offsets.take(surface.point_of, axis=0), surface.starts[1:-1])
        carried = {
            uid: shape.carried[uid] + own @ np.linalg.inv(each.to_binding[:3, :3]).T
            for (uid, each), own in zip(self.followers.items(), others, strict=True)
        }
        positions = shape.positions + self.bound.space.offsets_to_object(body)
        return replace(shape, positions=positions, carried=carried)


@dataclass(eq=False)
class _JointTweaks:
    """What is kept for the tweaks that are solved together."""

    neighbourhoods: list[Neighbourhood]
    pins: Ints  # (k,) points of the surface
    patch: ReachPatch | None = None
    flesh: Floats | None = None  # (n,) its `flesh_depths`
