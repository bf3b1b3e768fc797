"""Compaction: raise the scale while all polygons slide and turn (Li and Milenkovic 1995).

Each step linearises the distances of nearby vertices and edges, and solves for the least motion
that keeps the gaps under a pressure on the scale. A line search keeps outlines from crossing. The
trust region then shrinks, and with it the error of linearising, until the margins hold exactly.
"""

import numpy as np

from ...arrays import Floats, Floats1, Floats2, Ints1, Ints2, Points1, arange
from ...geometry.plane import Points, as_complex, phasors
from ...runtime.kernels import kernel
from ...runtime.progress import Progress
from .contacts import EdgeOrder, Piled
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
    coarse, fine = (_Bodies(nesting, poses, k * first) for k in (_COARSE, _FINE))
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


class _Bodies:
    """The n free polygons, and then the obstacles, simplified for poses near to these."""

    def __init__(self, nesting: Nesting, poses: Poses, tolerance: float) -> None:
        self.nesting = nesting = nesting.simplified(tolerance, poses.scale)
        self.polygons = nesting.polygons.joined(nesting.obstacles.polygons)
        self.owners, self.extents = self.polygons.owners, nesting.polygons.extents
        self.scaled = np.append(np.ones(nesting.count), nesting.obstacles.scaled)
        self.may_turn = nesting.rotations == ANY_ANGLE
        layers = np.append(poses.tiles, nesting.obstacles.tiles)
        bodies = arange(len(layers)).clip(max=nesting.count)
        self.order = EdgeOrder.of(self.placed(poses), layers, bodies)

    def centres(self, poses: Poses) -> Points:
        return np.concatenate([poses.positions, self.nesting.obstacles.positions])

    def placed(self, poses: Poses) -> Polygons:
        factors = np.where(self.scaled, poses.scale, 1 + 0j)
        factors[: self.nesting.count] *= poses.rotations
        return self.polygons.transformed(factors, self.centres(poses))


class _Step:
    """The contacts at some poses: first those between polygons, and then those with a wall."""

    def __init__(self, bodies: _Bodies, poses: Poses, radius: float) -> None:
        self._bodies, self._poses, self._radius = bodies, poses, radius
        nesting, self._placed = bodies.nesting, bodies.placed(poses)
        self._wanted = 2 * nesting.margin + _SLACK * radius
        reach, n = self._wanted + 2 * radius, nesting.count
        self._contacts = bodies.order.proximity(self._placed, reach)
        own = self._placed.points[: self._placed.starts[n]]
        beyond = nesting.size - own
        walls = np.array([own.real, own.imag, beyond.real, beyond.imag]) + nesting.margin
        walls -= self._placed.vertex_radii[: len(own)]
        self._walls, self._at_walls = np.nonzero(walls < reach)
        self._gaps = np.concatenate([self._contacts.gaps, walls[self._walls, self._at_walls]])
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
                return trial, min(max(float(factor), 0.3), 2.0)
            length, factor = length / 2, 0.5
        return poses, 0.3

    def _solve(self, pressure: float) -> tuple[Points, Floats, float]:
        """Each free polygon's shift and angle, and the logarithm of the scale's factor."""
        bodies, poses, (pairs, offsets, _) = self._bodies, self._poses, self._contacts
        nesting, n, count = bodies.nesting, bodies.nesting.count, len(self._gaps)
        arms = np.maximum(poses.scale * bodies.extents, self._radius / _MAX_ROTATION)
        turning, mass = bodies.may_turn / arms, np.sqrt(_SCALE_MASS * n)
        vertices = np.concatenate([pairs[:, 0], self._at_walls])
        normals = np.concatenate([offsets / (np.abs(offsets) + 1e-300), _INWARD[self._walls]])
        contacts = self._placed.points[vertices], offsets, normals
        sides = bodies.owners[vertices], bodies.owners[pairs[:, 1]]
        moving, rows = np.empty((count, 2), np.int64), np.empty((count, 6))
        rows[:, 5], motion = self._wanted - self._gaps, np.zeros((n + 1, 3))
        _linearise(
            *contacts, *sides, bodies.centres(poses), turning, bodies.scaled / mass, moving, rows
        )
        push, limit = pressure * self._radius, np.log(nesting.max_scale / poses.scale) + 1e-9
        growth = solve_contacts(moving, rows, push * mass, limit * mass, motion) / mass
        return as_complex(motion[:n, :2]), motion[:n, 2] * turning, growth

    def _keeps_sides(self, trial: Poses, turns: Points) -> bool:
        """Whether each vertex is still beyond its edge, along the normal that separated them."""
        (pairs, offsets, _), after = self._contacts, self._bodies.placed(trial)
        edges = after.points, after.following, self._bodies.owners
        return _are_beyond(*edges, pairs, offsets, turns, self._wanted)


@kernel
def _linearise(
    points: Points1,
    offsets: Points1,
    normals: Points1,
    vertex_owners: Ints1,
    edge_owners: Ints1,
    centres: Points1,
    turning: Floats1,
    growing: Floats1,
    moving: Ints2,
    rows: Floats2,
) -> None:
    """The bodies and the coefficients of `solve_contacts`. A contact with no edge is a wall's."""
    fixed = len(turning)
    for k in range(len(rows)):
        rows[k, 0], rows[k, 1], rows[k, 3], rows[k, 4] = normals[k].real, normals[k].imag, 0.0, 0.0
        moving[k, 1] = fixed
        for side in range(1 + (k < len(edge_owners))):
            body, sign = edge_owners[k] if side else vertex_owners[k], 1 - 2 * side
            point = points[k] - offsets[k] if side else points[k]
            # In the frame of the normal, the real part answers to growth and the other to rotation.
            arm = normals[k].conjugate() * (point - centres[body])
            moving[k, side] = min(body, fixed)
            rows[k, 2 + side] = -sign * arm.imag * turning[body] if body < fixed else 0.0
            rows[k, 4] += sign * arm.real * growing[body]


@kernel
def _are_beyond(
    points: Points1,
    following: Ints1,
    owners: Ints1,
    pairs: Ints2,
    offsets: Points1,
    turns: Points1,
    wanted: float,
) -> bool:
    for k in range(len(pairs)):
        vertex, edge, offset = points[pairs[k, 0]], pairs[k, 1], offsets[k]
        axis = (offset * turns[owners[edge]] if owners[edge] < len(turns) else offset).conjugate()
        distance = np.sqrt(offset.real**2 + offset.imag**2)
        for end in (points[edge], points[following[edge]]):
            if not (axis * (vertex - end)).real > 0.2 * distance * min(distance, wanted):
                return False
    return True
