"""Fitting cloth to a new shape of the body that it is on.

One energy is minimised: the shell's; springs to the skin, which fade with the distance from it; and
one-sided penalties that keep samples of the cloth above the skin, and layers in their order. Each
round updates the rotations and the closest points, and minimises the convex energy that they give.

Lengths are fractions of the body's size, and the cloth resists stretching with a stiffness of 1.
A spring of stiffness 1 / L² to the area therefore spreads a pull over about the length L.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.measures import normals, unit_vectors
from ...geometry.procrustes import nearest_rotations
from ...linalg import SparseSolver
from ...runtime.progress import Progress
from ..contact.closest import SkinSurface
from ..contact.sampling import bisected, vertex_areas, vertex_normals
from ..surface.rigid_parts import made_rigid
from .layers import ClothLayers
from .quadratic import DirectedSprings, PiecewiseQuadratic
from .shell import Shell
from .skin_contact import SkinContact

# Contact is tested at points of the cloth that are at most this far apart: 14 mm on a person.
SPACING = 0.009
# Cloth keeps the clearance that it has, up to KEPT. Strained skin may bulge between the samples, so
# there cloth with less than LIFT rises by up to that much, in full from this strain.
KEPT, LIFT, FULL_LIFT_STRAIN = 0.004, 0.002, 0.05
# From other parts of the body, cloth keeps as far as from its own skin at rest, up to this.
WIDTH = 0.008
# The stiffness of contact, in the first rounds and from then on (penalty continuation).
CONTACT_STIFFNESSES = 5e4, 2e5, 8e5, 2.5e6
# A rigid part on the skin moves at most this far to clear it, or a tight ring would slide away.
MAX_SLIP = 0.025
# The solve ends once no vertex moves by more than this, or after so many rounds.
TOLERANCE, MAX_ROUNDS = 2e-4, 12


class Fabric(NamedTuple):
    """The lengths that the one slider sets."""

    thickness: float  # the cloth does not bend round finer detail
    sliding: float  # L of the springs to the point of skin that the cloth was on
    clinging: float  # L of the springs that keep its clearance
    tight: float  # both have a quarter of their strength at this distance from the skin

    @classmethod
    def of(cls, looseness: float) -> "Fabric":
        """From 0, tight, to 1, loose."""
        factor = 2.5 ** (2 * looseness - 1)
        return cls(0.016 * factor, 0.03 * factor, 0.01 * factor, 0.01 / factor)


class ClothFit:
    """Welded cloth of n vertices on a body of size 1. All that shapes share is prepared once."""

    def __init__(
        self,
        skin: SkinSurface,
        rest: Floats,
        triangles: Ints,
        painted: Floats,
        parts: Ints,
        fabric: Fabric,
        progress: Progress,
    ) -> None:
        """`painted` (n,) is the stiffness, and `parts` (n,) are as from `rigid_parts`."""
        self._skin, self._rest, self._parts, count = skin, rest, parts, len(rest)
        self._samples, fine = bisected(rest, triangles, SPACING)
        self._points = points = self._samples @ rest
        self._areas = np.maximum(vertex_areas(points, fine), 1e-10)
        self._anchors = anchors = skin.closest(points)
        self._heights = anchors.heights(points)
        facing = unit_vectors(vertex_normals(points, fine))
        progress.check()
        layers = ClothLayers(rest, triangles, self._samples, facing, self._areas, anchors.normals)
        self._layers = layers
        self._shell = shell = Shell(rest, triangles, layers.ties, fabric.thickness, painted)

        distances = np.linalg.norm(points - anchors.points, axis=1)[:count]
        nearness = 1 / (1 + (distances / fabric.tight) ** 2)
        areas = np.maximum(_lined_areas(rest, triangles, anchors.normals[:count], nearness), 1e-12)
        self._slips = np.where(parts >= 0, MAX_SLIP / nearness, np.inf)
        self._sliding = areas * (nearness / fabric.sliding) ** 2
        self._clinging = areas * (nearness / fabric.clinging) ** 2
        # The start follows the skin further out, so that no limb begins beyond loose cloth.
        self._following = areas * nearness / fabric.clinging**2
        start = shell.matrix + sparse.diags_array(self._following)
        self._follow = SparseSolver(start, progress).factor()
        self._matrix = sparse.csr_array(shell.matrix + sparse.diags_array(self._sliding))
        pattern = sparse.csr_array(shell.pattern + self._samples.T @ self._samples)
        self._quadratic = PiecewiseQuadratic(self._matrix, pattern, progress)
        self._to_frames = np.linalg.pinv(_frames(skin, anchors.triangles[:count]))

    def fit(
        self, shape: Floats, progress: Progress, clearance: float | None = None, scale: float = 1.0
    ) -> tuple[Floats, Floats]:
        """The vertices (n, 3) and their rotations (n, 3, 3), for these points of the skin.

        With a `clearance`, all cloth is to have that much. Rigid parts take the given `scale`.
        """
        shell, rest, count = self._shell, self._rest, len(self._rest)
        skin = SkinSurface(shape, self._skin.triangles, self._skin)
        rotations, strains, targets = self._carried(skin)
        points = self._follow(shell.forces(rotations) + self._following[:, None] * targets)
        points = start = made_rigid(scale * rest, points, self._parts)
        lifts = LIFT * np.minimum(self._samples @ strains / FULL_LIFT_STRAIN, 1)
        bounds = np.clip(np.minimum(self._heights + lifts, LIFT), self._heights, None)
        bounds = np.minimum(bounds, KEPT)
        if clearance is not None:
            bounds = np.full(len(bounds), clearance)
        kept = np.maximum(self._heights, bounds)[:count]

        widths = np.minimum(np.maximum(self._heights, bounds), WIDTH)
        # Cloth that is to stay deep in the body is hidden there, and contact could only distort it.
        exposed = self._areas / (1 + (np.minimum(bounds, 0) / LIFT) ** 2) ** 2
        contact = SkinContact(skin, self._anchors.triangles, bounds, widths)
        is_awake = self._near_changes(shape) | (bounds > self._heights + TOLERANCE / 2)
        is_awake[:count] = True
        for turn in range(MAX_ROUNDS):
            stiffness = CONTACT_STIFFNESSES[min(turn, len(CONTACT_STIFFNESSES) - 1)]
            is_awake |= self._samples @ np.linalg.norm(points - rest, axis=1) > TOLERANCE / 2
            rows = self._samples[is_awake]
            samples, moduli = rows @ points, stiffness * exposed[is_awake]
            springs, own = contact.springs(is_awake, rows, samples, moduli)
            gaps = own.heights(samples)[:count] - kept
            springs += [DirectedSprings(rows[:count], own.normals[:count], gaps, self._clinging)]
            springs += [self._layers.contacts(points, stiffness)]
            if (self._parts >= 0).any():
                springs += shell.rigid_springs(points, self._parts)
            rotations = shell.rotations(points, rotations)
            forces = shell.forces(rotations, points) + self._sliding[:, None] * targets
            gradient = self._matrix @ points - forces
            step = self._quadratic.minimise(
                gradient, DirectedSprings.joined(springs), TOLERANCE / 4
            )
            moves = points + step - start
            moves /= np.maximum(np.linalg.norm(moves, axis=1) / self._slips, 1)[:, None]
            points = made_rigid(scale * rest, start + moves, self._parts)
            progress.report((turn + 1) / MAX_ROUNDS)
            if np.abs(step).max() < TOLERANCE:
                break
        return points, rotations

    def _carried(self, skin: SkinSurface) -> tuple[Floats, Floats, Floats]:
        """The skin's smoothed rotation and strain at each vertex, and where they carry that."""
        count, anchors = len(self._rest), self._anchors
        jacobians = _frames(skin, anchors.triangles[:count]) @ self._to_frames
        pulls = (self._following[:, None] * jacobians[:, k] for k in range(3))
        jacobians = np.stack([self._follow(each) for each in pulls], axis=1)
        rotations = nearest_rotations(jacobians)
        arms = np.einsum("nij,nj->ni", rotations, self._rest - anchors.points[:count])
        targets = skin.at(anchors.triangles[:count], anchors.weights[:count]).points + arms
        return rotations, np.linalg.norm(jacobians - rotations, axis=(1, 2)), targets

    def _near_changes(self, shape: Floats) -> Bools:
        """The samples in the box round the skin that moves. The others need no test at first."""
        is_moved = np.abs(shape - self._skin.points).max(axis=1) > TOLERANCE / 2
        corners = self._skin.triangles[is_moved[self._skin.triangles].any(axis=1)].ravel()
        low = shape[corners].min(axis=0, initial=np.inf) - KEPT
        high = shape[corners].max(axis=0, initial=-np.inf) + KEPT
        return ((low < self._points) & (self._points < high)).all(axis=1)


def _frames(skin: SkinSurface, triangles: Ints) -> Floats:
    """(k, 3, 3) two edges and the normal of each of these triangles, as columns."""
    corners = skin.triangles[triangles]
    a, b, c = skin.points[corners.T]
    facing = normals(skin.points, corners)
    facing /= np.sqrt(np.maximum(np.linalg.norm(facing, axis=1, keepdims=True), 1e-30))
    return np.stack([b - a, c - a, facing], axis=2)


def _lined_areas(rest: Floats, triangles: Ints, skin_normals: Floats, nearness: Floats) -> Floats:
    """(n,) each vertex's area, if its nearest skin is on the side where most of its patch has it.

    So a skirt does not follow the hand that hangs beside it. A patch has one winding.
    """
    tails, heads = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).T
    keys, twins = pair_keys(tails, heads, len(rest)), pair_keys(heads, tails, len(rest))
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys, twins, sorter=order), len(keys) - 1)]
    links = np.column_stack([arange(len(keys)), found])[keys[found] == twins] // 3
    patches = components_of_edges(len(triangles), links)
    facing = normals(rest, triangles)
    sides = np.einsum("ti,tci->tc", facing, skin_normals[triangles])
    votes = groups.sums(patches, (sides * np.sqrt(nearness[triangles])).sum(axis=1), len(patches))
    thirds = np.linalg.norm(facing, axis=1, keepdims=True) / 6 * (sides * votes[patches, None] >= 0)
    return groups.sums(triangles.ravel(), thirds.ravel(), len(rest))
