"""Compaction: raise the scale while all polygons slide and turn (Li and Milenkovic 1995).

Each step linearises the distances of nearby vertices and edges, and solves for the least motion
that keeps the gaps under a pressure on the scale. A line search keeps outlines from crossing. The
trust region then shrinks, and with it the error of linearising, until the margins hold exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, arange
from ...geometry.plane import Points, as_complex, phasors
from ...runtime.progress import Progress
from .contacts import Piled, Proximity
from .gauss_seidel import solve_contacts
from .polygons import Polygons
from .problem import ANY_ANGLE, Nesting, Poses

# The trust region: how far a point may move in one step, at first and at last. Many polygons get
# less at first.
FIRST_RADIUS, LAST_RADIUS = 0.01, 2e-5
_SHRINKING_STEPS = 6
_SETTLING_STEPS = 8  # with no pressure, at the most
_SLACK = 0.02  # gaps are aimed this fraction of the radius too wide
# The pressure is the growth that a step would have without contacts, in radii. Under a higher one,
# Gauss-Seidel does not converge in its sweeps.
_FIRST_PRESSURE, _MAX_PRESSURE = 3.0, 40.0
_MAX_ROTATION = 0.1  # radians in one step, about
_SCALE_MASS = 0.03  # for each polygon: how hard the scale is to change, compared to a position
# Outlines are simplified by this fraction of the first radius, and by the second while it shrinks.
_COARSE, _FINE = 0.08, 0.015
_INWARD = np.array([1, 1j, -1, -1j])  # the normals of the left, bottom, right and top walls


def compact(nesting: Nesting, poses: Poses, steps: int, progress: Progress) -> Poses | None:
    """The largest layout with exact margins, met in so many steps from one with no overlap.

    That one's gaps may be too narrow, and then the result may be smaller, or None.
    """
    first = FIRST_RADIUS * min(1.0, 10 * np.sqrt(nesting.tiles / nesting.count))
    shrinking = np.geomspace(first, LAST_RADIUS, _SHRINKING_STEPS + 1)[1:]
    radii = [*[first] * steps, *shrinking, *[LAST_RADIUS] * _SETTLING_STEPS]
    coarse, fine = (_Bodies(nesting.simplified(k * first, poses.scale)) for k in (_COARSE, _FINE))
    best, pressure, violation = None, _FIRST_PRESSURE, 0.0
    for step, radius in enumerate(radii):
        progress.check()
        radius = min(max(radius, 2 * violation), first)
        try:
            program = _Step(coarse if step < steps - 1 else fine, poses, radius)
        except Piled:
            break
        is_settling, violation = step >= steps + _SHRINKING_STEPS, program.violation
        if violation <= 0 and (best is None or poses.scale > best.scale):
            best = poses
        is_done = violation <= 0 and (is_settling or poses.scale >= nesting.max_scale)
        if is_done or violation == np.inf or progress.accepted:
            break
        poses, factor = program.take(0.0 if is_settling else pressure)
        factor = factor if violation < 2 * _SLACK * first else min(factor, 0.7)
        pressure = min(pressure * factor, _MAX_PRESSURE)
    return best


@dataclass(frozen=True)
class _Bodies:
    """The n free polygons, and then the obstacles."""

    nesting: Nesting

    @cached_property
    def polygons(self) -> Polygons:
        return self.nesting.polygons.joined(self.nesting.obstacles.polygons)

    @cached_property
    def owners(self) -> Ints:
        return self.polygons.owners

    @cached_property
    def extents(self) -> Floats:
        return self.nesting.polygons.extents

    def placed(self, poses: Poses) -> Polygons:
        obstacles = self.nesting.obstacles
        factors = poses.scale * poses.rotations, np.where(obstacles.scaled, poses.scale, 1.0)
        positions = np.append(poses.positions, obstacles.positions)
        return self.polygons.transformed(np.concatenate(factors), positions)


class _Step:
    """The contacts at some poses: first those between polygons, and then those with a wall."""

    def __init__(self, bodies: _Bodies, poses: Poses, radius: float) -> None:
        self._bodies, self._poses, self._radius = bodies, poses, radius
        nesting, self._placed = bodies.nesting, bodies.placed(poses)
        self._wanted = 2 * nesting.margin + _SLACK * radius
        reach, n = self._wanted + 2 * radius, nesting.count
        layers = np.append(poses.tiles, nesting.obstacles.tiles)
        self._contacts = Proximity.of(self._placed, layers, arange(len(layers)).clip(max=n), reach)
        own = self._placed.points[: self._placed.starts[n]]
        beyond = nesting.size - own
        walls = np.array([own.real, own.imag, beyond.real, beyond.imag]) + nesting.margin
        walls -= self._placed.vertex_radii[: len(own)]
        self._walls, self._at_walls = np.nonzero(walls < reach)
        self._gaps = np.append(self._contacts.gaps, walls[self._walls, self._at_walls])
        self.violation = float(2 * nesting.margin - self._gaps.min(initial=np.inf))

    def take(self, pressure: float) -> tuple[Poses, float]:
        """The next poses, and a factor on the pressure that would fill the trust region."""
        poses, nesting = self._poses, self._bodies.nesting
        shifts, angles, growth = self._solve(pressure)
        extents = poses.scale * self._bodies.extents
        factor = self._radius / (
            (np.abs(shifts) + np.hypot(angles, growth) * extents).max() + 1e-300
        )
        length = min(1.0, factor)
        for _ in range(12):
            turns = phasors(length * angles)
            scale = min(poses.scale * np.exp(length * growth), nesting.max_scale)
            trial = Poses(
                scale, poses.rotations * turns, poses.positions + length * shifts, poses.tiles
            )
            if self._keeps_sides(trial, turns):
                return trial, float(np.clip(factor, 0.3, 2))
            length, factor = length / 2, 0.5
        return poses, 0.3

    def _solve(self, pressure: float) -> tuple[Points, Floats, float]:
        """Each free polygon's shift and angle, and the logarithm of the scale's factor."""
        nesting, poses, owners = self._bodies.nesting, self._poses, self._bodies.owners
        (pairs, offsets, _), n, at_walls = self._contacts, nesting.count, self._at_walls
        # The walls are one more obstacle.
        centres = np.concatenate([poses.positions, nesting.obstacles.positions, [0]])
        scaled = np.concatenate([np.ones(n), nesting.obstacles.scaled, [0]])
        arms = np.maximum(poses.scale * self._bodies.extents, self._radius / _MAX_ROTATION)
        turning = np.append((nesting.rotations == ANY_ANGLE) / arms, np.zeros(len(centres) - n))

        vertices = np.append(pairs[:, 0], at_walls)
        a, b = owners[vertices], np.append(owners[pairs[:, 1]], np.full(len(at_walls), -1))
        normals = np.append(offsets / (np.abs(offsets) + 1e-300), _INWARD[self._walls])
        points = self._placed.points[vertices]
        closest = points - np.append(offsets, np.zeros(len(at_walls)))
        # In the frame of the normal, the real part answers to growth and the other to rotation.
        arms_a = normals.conj() * (points - centres[a])
        arms_b = normals.conj() * (closest - centres[b])
        mass = np.sqrt(_SCALE_MASS * n)
        rows = np.column_stack([
            normals.real,
            normals.imag,
            -arms_a.imag * turning[a],
            arms_b.imag * turning[b],
            (arms_a.real * scaled[a] - arms_b.real * scaled[b]) / mass,
            self._wanted - self._gaps,
        ])  # fmt: skip
        bodies, motion = np.minimum(np.column_stack([a, b % len(centres)]), n), np.zeros((n + 1, 3))
        push, limit = pressure * self._radius, np.log(nesting.max_scale / poses.scale) + 1e-9
        growth = solve_contacts(bodies, rows, push * mass, limit * mass, motion) / mass
        return as_complex(motion[:n, :2]), motion[:n, 2] * turning[:n], growth

    def _keeps_sides(self, trial: Poses, turns: Points) -> bool:
        """Whether each vertex is still beyond its edge, along the normal that separated them."""
        (pairs, offsets, _), after = self._contacts, self._bodies.placed(trial)
        vertices, edges = pairs.T
        turns = np.append(turns, np.ones(after.size - len(turns)))
        axes, distances = (offsets * turns[self._bodies.owners[edges]]).conj(), np.abs(offsets)
        least = 0.2 * distances * np.minimum(distances, self._wanted)
        ends = after.points[edges], after.points[after.following[edges]]
        return all(((axes * (after.points[vertices] - end)).real > least).all() for end in ends)
