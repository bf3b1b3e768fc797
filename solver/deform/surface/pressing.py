"""Pressing apart the places where a deformed surface has passed through itself.

The pins are taken back along their path until the surface is clear. From there they advance in
stages, each of which is pressed apart, so no contact is ever deeper than one stage.

Followers take part, as they were when they were bound. Pressing moves no pin, so pinned parts still
pass through each other. It leaves alone what intersects at rest, and surfaces that were then within
a cell of the proxy of each other. If pressing would leave the mesh worse, the shape with no contact
stands. Drag and Live have no contact, and a mesh that deforms as triangles refuses it.
"""

from collections.abc import Callable
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ...geometry import groups, procrustes
from ...geometry.components import components_of_edges
from ...geometry.measures import signed_measures
from ...optimiser.newton.penalty import Springs
from ...result import Result, Status
from ...runtime.progress import Progress
from ..contact.overlap import self_overlap
from ..contact.self_contact import SelfContact
from ..deformer import Deformer
from ..proxy.binding import Binding
from ..proxy.embedding import Embedding
from ..proxy.weights import barycentric_weights
from .pin_path import screw_path
from .pose import Pose
from .solid import SolidSurface

# A stage moves no pin by more than this many cells, unless the path would have too many stages.
STAGE_LENGTH, MAX_STAGES = 0.7, 48
# Rounds of contact: at most so many at each stage and at the last, of so many Newton steps.
STAGE_ROUNDS, FINAL_ROUNDS, STEPS = 1, 8, 10
# Each round holds the nodes this much more firmly where they are, relative to the material.
DAMPING = 0.05
# Of a contact, as in `SelfContact`. A stiffer one crushes the elements at its first point.
STIFFNESS = 20
# Parts that intersect at rest still meet, at places that were this many cells apart.
JOINED_REACH = 4.0

FreeSolve = Callable[[Deformer, Floats], Pose]  # brings a deformer to (k, 3) targets


class _ContinuationStep(NamedTuple):
    """A solution with no contact."""

    deformer: Deformer
    surface: Floats


class ContactRounds:
    """Contact for a `Deformer` of some of a proxy's nodes. It remembers the last shape it made."""

    def __init__(
        self,
        binding: Binding,
        embedding: Embedding,
        solid: SolidSurface,
        edges: Ints,
        pins: Ints,
        order: Ints,
        stiffness: Floats,
    ) -> None:
        """`order` has the nodes as the deformer numbers them; `stiffness` (m,) is its elements'."""
        rest, is_pin = solid.rest, groups.present(solid.welded[pins], len(solid.rest))
        edges = solid.welded[edges]
        regions = components_of_edges(len(rest), edges[is_pin[edges].all(axis=1)])[
            solid.welded[pins]
        ]
        self._regions = np.unique(regions, return_inverse=True)[1]
        free = sparse.diags_array(1.0 * ~is_pin)
        local = barycentric_weights(embedding.nodes, embedding.elements, solid.hosts, rest)
        self._solid, self._weights = solid, (free @ solid.weights)[:, order]
        solved = groups.present(order, len(embedding.nodes))[embedding.elements[:, 0]]
        volume = np.abs(signed_measures(embedding.nodes, embedding.elements)) @ (stiffness * solved)
        self._cell = cell = binding.cell_width
        surface = rest, solid.triangles, self._weights, (free @ local)[:, order]
        self._contact = SelfContact(
            *surface, cell, volume, joined_reach=JOINED_REACH * cell, stiffness=STIFFNESS
        )
        identity, count = sparse.csr_array(sparse.eye_array(len(order))), len(order)
        weights, one_piece = np.full(count, cell / volume), np.zeros(count, np.int64)
        self._damper = Springs(identity, embedding.nodes[order], weights, one_piece, 1)
        self._targets, self._last = binding.rest[pins], rest
        self._pressed = np.zeros((count, 3))  # from the last solution with no contact

    def press(
        self, deformer: Deformer, pose: Pose, targets: Floats, solve: FreeSolve, progress: Progress
    ) -> Result | None:
        """Go on from the deformer's last result, the `pose`. None if that is to stand."""
        free, result = self._solid.positions(pose), None
        if crossings := self._solid.new_crossings(free):
            with progress.provisional():
                stages = self._stages_back(_ContinuationStep(deformer, free), targets, solve)
                for stage in stages[::-1]:
                    rounds = FINAL_ROUNDS if stage is stages[0] else STAGE_ROUNDS
                    result = self._advance(stage, rounds, progress)
            if self._solid.new_crossings(self._last) > crossings and self._is_deeper(free):
                result = None
        if result is None:
            self._restart(free)
        self._targets = targets.copy()
        return result

    def _stages_back(
        self, final: _ContinuationStep, targets: Floats, solve: FreeSolve
    ) -> list[_ContinuationStep]:
        """From the final stage back to the first that crosses, or to just after the last shape."""
        length = np.linalg.norm(targets - self._targets, axis=1).max()
        count = int(np.clip(np.ceil(length / (STAGE_LENGTH * self._cell)), 1, MAX_STAGES))
        stages = [final]
        for step in range(count - 1, 0, -1):
            deformer = copy(stages[-1].deformer)
            pose = solve(deformer, screw_path(self._targets, targets, self._regions, step / count))
            if pose.result.flipped or pose.result.status is Status.INFEASIBLE:
                break
            surface = self._solid.positions(pose)
            if not self._solid.new_crossings(surface):
                self._restart(surface)
                break
            stages.append(_ContinuationStep(deformer, surface))
        return stages

    def _advance(self, stage: _ContinuationStep, rounds: int, progress: Progress) -> Result:
        """Press one stage apart, starting as far from it as the one before ended."""
        contact, deformer, free = self._contact, stage.deformer, stage.deformer.positions
        fixed, whole = stage.surface - self._weights @ free, np.zeros(len(self._last), np.int64)
        positions = deformer.displace(self._pressed)
        surface = fixed + self._weights @ positions
        contact.carry(procrustes.fit(self._last, surface, whole, 1).apply(self._last, whole))
        contact.update(fixed, positions, push=False)
        for number in range(rounds):
            self._damper.targets, self._damper.stiffness = positions, DAMPING * (number + 1)
            result = deformer.minimise_with([contact, self._damper], STEPS, progress)
            positions = deformer.positions
            contact.update(fixed, positions, push=number > 0)
            if contact.is_resolved:
                break
        self._last, self._pressed = fixed + self._weights @ positions, positions - free
        return result

    def _restart(self, surface: Floats) -> None:
        self._last, self._pressed = surface, np.zeros_like(self._pressed)
        self._contact.release()

    def _is_deeper(self, free: Floats) -> bool:
        """Whether the last shape encloses more volume twice than this one."""
        triangles = self._solid.triangles
        whole = np.zeros(len(triangles), np.int64)
        now, before = (
            self_overlap(each, triangles, whole, free).sum() for each in (self._last, free)
        )
        return bool(now > before)
