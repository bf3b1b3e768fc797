"""Deforming a bound surface by pins on its vertices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Bools, Floats, Ints, cumsum
from ...geometry import procrustes
from ...geometry.measures import diagonal
from ...optimiser import checks
from ...optimiser.constraints import Constraints
from ...result import Result, Status
from ...runtime.progress import Progress
from ..deformer import Deformer
from ..proxy.binding import Binding
from ..proxy.embedding import Embedding, element_stiffness, host_stiffness
from .biharmonic import BiharmonicInterpolation
from .out_of_plane import OutOfPlaneFit
from .pins import ProxyPins
from .pose import Pose
from .pressing import ContactRounds
from .solid import CarriedMesh, SolidSurface

# A residual below this fraction of the proxy's size is rounding, and is not interpolated.
MIN_RESIDUAL = 1e-9
# A proxy within this fraction of its size of its pins has reached them.
PIN_TOLERANCE = 1e-6


class SurfaceDeformer:
    """Solves repeatedly for one set of pins, starting each time from the last pose.

    A connected piece of the proxy with no pin stays as it starts, and one with a single pin moves
    rigidly; only the others reach the optimiser.
    """

    unaffected: Bools  # (n,) the vertices that no pin has any effect on
    solid: SolidSurface | None = None  # what contact keeps apart

    def __init__(
        self,
        binding: Binding,
        edges: ArrayLike,
        pins: ArrayLike,
        *,
        stiffness: ArrayLike | None = None,
        start: ArrayLike | None = None,
        solid: Ints | None = None,
        carried: Sequence[CarriedMesh] = (),
        held: Ints | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Pin (k,) vertices of a surface with these (e, 2) edges.

        `stiffness` (n,) is painted, from 0 to 1. `start` (p, 3) is an earlier `Pose.nodes`.
        With `solid`, its (t, 3) triangles, the surface is pressed apart where it meets itself,
        or the other meshes that are `carried`. The `held` nodes of a lattice stay at rest.
        """
        self._binding, self._edges = binding, np.asarray(edges, np.int64).reshape(-1, 2)
        self._pins = pins = np.asarray(pins, np.int64).reshape(-1)
        if ((pins < 0) | (pins >= len(binding.rest))).any():
            raise ValueError(f"pins must be vertices from 0 to {len(binding.rest) - 1}")
        self._embedding = embedding = Embedding.of(binding, progress or Progress())
        self._start = binding.nodes
        if start is not None:
            self._start = checks.numbers("start", start, binding.nodes.shape)
        factors = np.ones(len(binding.fill))
        if stiffness is not None:
            painted = checks.numbers("stiffness", stiffness, (len(binding.rest),))
            factors = element_stiffness(binding, painted)
        for each in carried:
            if each.stiffness is not None:
                factors = np.maximum(factors, host_stiffness(binding, each.hosts, each.stiffness))
        weights = binding.fill * factors

        self._proxy_pins = ProxyPins(embedding.weights, embedding.nodes, binding.hosts, pins, held)
        self._plane_fit: OutOfPlaneFit | None = None
        if binding.is_planar:
            self._plane_fit = OutOfPlaneFit(binding, embedding.frame, embedding.pieces, pins)
        pieces, pinned, rows = embedding.pieces, self._proxy_pins.pinned, self._proxy_pins.rows
        # The piece that each pinned node, then each row, acts on.
        first_nodes = np.append(pinned, rows.indices[rows.indptr[:-1]])
        self._pin_pieces = pieces[first_nodes]
        counts = np.bincount(self._pin_pieces, minlength=pieces.max() + 1)[pieces]
        self._unpinned, self._rigid, self._solved = counts == 0, counts == 1, counts > 1
        self.unaffected = self._unpinned[binding.elements[binding.hosts, 0]]

        self._nodes = self._initial_nodes()
        self._deformer: Deformer | None = None
        self._contact: ContactRounds | None = None
        self._elements = np.flatnonzero(self._solved[embedding.elements[:, 0]])
        if len(self._elements):
            numbers = cumsum(self._solved) - 1
            self._solved_pins, self._solved_rows = np.split(counts[first_nodes] > 1, [len(pinned)])
            rows = rows[self._solved_rows][:, self._solved]
            nodes = embedding.nodes[self._solved]
            self._deformer = Deformer(
                nodes,
                numbers[embedding.elements[self._elements]],
                numbers[pinned[self._solved_pins]],
                constraints=Constraints(rows, rows @ nodes) if self._solved_rows.any() else None,
                weights=weights[self._elements],
                start=None if start is None else self._nodes[self._solved],
            )
            if solid is not None:
                self.solid = SolidSurface(binding, embedding, solid, carried)
                order = np.flatnonzero(self._solved)[self._deformer.order]
                self._contact = ContactRounds(
                    binding, embedding, self.solid, self._edges, pins, order, weights
                )

    def update(
        self, targets: ArrayLike, *, seconds: float | None = None, progress: Progress | None = None
    ) -> Pose:
        """Bring the pins to (k, 3) targets.

        With `seconds` it may stop early, with status MAX_ITERATIONS: call again to refine.
        After a long jump the pins may then be only part of the way there.
        """
        targets = checks.numbers("targets", targets, (len(self._pins), 3))
        solve = partial(self._solve, seconds=seconds, progress=progress)
        pose = solve(self._deformer, targets)
        if (
            self._deformer is None
            or not self._contact
            or pose.result.status is not Status.CONVERGED
        ):
            return pose
        pressed = self._contact.press(self._deformer, pose, targets, solve, progress or Progress())
        if pressed is None:
            return pose
        nodes = pose.nodes.copy()
        nodes[self._solved] = self._embedding.frame.to_world(pressed.positions)
        flipped = self._elements[pressed.flipped_elements]
        result = replace(pressed, positions=nodes, flipped_elements=flipped)
        return Pose(self._binding, self._surface(nodes, targets), nodes, result)

    def _solve(
        self,
        deformer: Deformer | None,
        targets: Floats,
        seconds: float | None,
        progress: Progress | None,
    ) -> Pose:
        """The pose with no contact, by this object's deformer or a copy of it."""
        binding, embedding, proxy_pins = self._binding, self._embedding, self._proxy_pins
        plane_fit, frame = self._plane_fit, embedding.frame
        local = plane_fit.flatten_targets(targets) if plane_fit else frame.to_local(targets)
        pinned, values = proxy_pins.resolve(local)

        def errors(nodes: Floats) -> Floats:
            return np.vstack([pinned - nodes[proxy_pins.pinned], values - proxy_pins.rows @ nodes])

        nodes = self._nodes.copy()
        if self._rigid.any():
            shifts = np.zeros((embedding.pieces.max() + 1, nodes.shape[1]))
            shifts[self._pin_pieces] = errors(nodes)
            nodes[self._rigid] += shifts[embedding.pieces[self._rigid]]
        result = Result(nodes, Status.CONVERGED, 1.0, 0, np.empty(0, np.int64))
        if deformer is not None:
            b = values[self._solved_rows] if self._solved_rows.any() else None
            goals = pinned[self._solved_pins]
            result = deformer.update(goals, b, seconds=seconds, progress=progress)
            nodes[self._solved] = result.positions
            result = replace(result, flipped_elements=self._elements[result.flipped_elements])

        reached = np.abs(errors(nodes)).max(initial=0) <= PIN_TOLERANCE * diagonal(nodes)
        nodes = plane_fit.lift(nodes) if plane_fit else frame.to_world(nodes)
        nodes[self._unpinned] = self._start[self._unpinned]
        # Out of time, forcing the surface the rest of the way would only spike it.
        positions = self._surface(nodes, targets if reached else None)
        return Pose(binding, positions, nodes, replace(result, positions=nodes))

    def _surface(self, nodes: Floats, targets: Floats | None) -> Floats:
        """(n, 3) the vertices as embedded in (p, 3) nodes, with the pins exactly at any targets."""
        binding = self._binding
        positions = binding.rest + self._embedding.weights @ (nodes - binding.nodes)
        if targets is not None:
            residuals = targets - positions[self._pins]
            is_inexact = self._proxy_pins.inexact.any()
            if is_inexact and np.abs(residuals).max() > MIN_RESIDUAL * diagonal(nodes):
                positions += self._interpolation(residuals)
            positions[self._pins] = targets
        return positions

    def _initial_nodes(self) -> Floats:
        """(p, d) the start in the local frame, with each piece that has one pin made rigid."""
        embedding, pieces = self._embedding, self._embedding.pieces
        to_local = self._plane_fit.flatten_nodes if self._plane_fit else embedding.frame.to_local
        nodes = to_local(self._start)
        fit = procrustes.fit(embedding.nodes, nodes, pieces, pieces.max() + 1)
        rotations = fit.rotations[pieces[self._rigid]]
        nodes[self._rigid] = np.einsum("pij,pj->pi", rotations, embedding.nodes[self._rigid])
        return nodes

    @cached_property
    def _interpolation(self) -> BiharmonicInterpolation:
        """Interpolates the residuals over the vertices that share a node with an inexact pin."""
        weights = abs(self._embedding.weights)
        band = weights @ weights[self._pins[self._proxy_pins.inexact]].sum(axis=0) > 0
        return BiharmonicInterpolation(self._binding.rest, self._edges, self._pins, band)
