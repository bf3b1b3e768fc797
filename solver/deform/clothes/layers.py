"""Cloth that lies on other cloth, or meets it edge to edge: ties and contact that keep it so."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...arrays import Floats, Ints, arange, pair_keys
from ...geometry import groups
from ...geometry.graphs import distinct_rows, sparse_rows
from ...geometry.measures import normals, unit_vectors
from ...geometry.rays import segment_hits
from .quadratic import DirectedSprings
from .shell import ShellRows

# Lengths are fractions of the body's size. Layers are looked for this far apart.
REACH = 0.04
# A tie has a quarter of its strength at this length. It spreads a pull over about as much cloth.
TIE_LENGTH = 0.008
# Layers keep the gap that they have, up to this.
LAYER_GAP = 0.002


class ClothLayers:
    """Each sample of the cloth, paired with the nearest cloth in front of it and behind it."""

    ties: ShellRows

    def __init__(
        self,
        rest: Floats,
        triangles: Ints,
        samples: sparse.csr_array,
        facing: Floats,
        areas: Floats,
        skin_normals: Floats,
    ) -> None:
        """`samples` (k, n) have normals `facing`, `areas`, and the normals of their nearest skin.

        The first n are the vertices. Cloth on opposite sides of a gap in the body is not paired.
        """
        points = samples @ rest
        tips = points - REACH * facing, points + REACH * facing
        rays, hit, fractions = segment_hits(*tips, rest, triangles)
        lengths, corners = REACH * (2 * fractions - 1), triangles[hit]
        is_own = samples[rays].multiply(sparse_rows(np.ones(corners.shape), corners, len(rest)))
        agreement = np.einsum("ki,kci->k", skin_normals[rays], skin_normals[corners]) / 3
        hit_normals = unit_vectors(normals(rest, corners))
        cosines = np.einsum("ki,ki->k", hit_normals, facing[rays])
        is_layer = (is_own.sum(axis=1) == 0) & (agreement > 0.3) & (np.abs(cosines) > 0.3)
        found = np.flatnonzero(is_layer)
        sides = pair_keys(rays[found], lengths[found] > 0, 2)
        nearest = groups.argmax(sides, -np.abs(lengths[found]), 2 * len(points))
        found = found[nearest[nearest >= 0]]

        rays, lengths, self._corners = rays[found], lengths[found], corners[found]
        arms = rest[self._corners] - (points[rays] + lengths[:, None] * facing[rays])[:, None]
        crosses = np.cross(np.roll(arms, -1, axis=1), np.roll(arms, 1, axis=1))
        weights = np.einsum("kci,ki->kc", crosses, hit_normals[found])
        weights /= weights.sum(axis=1, keepdims=True)
        self._rows = samples[rays] - sparse_rows(weights, self._corners, len(rest))
        heights = -lengths * cosines[found]
        self._signs, self._areas = np.sign(heights), areas[rays]
        self._bounds = np.minimum(np.abs(heights), LAYER_GAP)

        seams = _facing_borders(rest, triangles)
        rows = sparse.csr_array(sparse.vstack([self._rows, seams.rows]))
        spans = np.linalg.norm(rows @ rest, axis=1) / TIE_LENGTH
        strengths = np.append(self._areas / TIE_LENGTH**2, seams.weights / TIE_LENGTH)
        self.ties = ShellRows(rows, strengths / (1 + spans**2) ** 2)

    def contacts(self, points: Floats, stiffness: float) -> DirectedSprings:
        """Springs that keep each sample on its side of the other layer, at these (n, 3) points."""
        directions = self._signs[:, None] * unit_vectors(normals(points, self._corners))
        gaps = np.einsum("ki,ki->k", self._rows @ points, directions) - self._bounds
        return DirectedSprings(self._rows, directions, gaps, stiffness * self._areas, 0.0)


def _facing_borders(rest: Floats, triangles: Ints) -> ShellRows:
    """From each boundary vertex to the nearest that faces it, as down the front of a blouse.

    A weight is the length of boundary that the vertex has.
    """
    sides = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    edge_of = distinct_rows(np.sort(sides))[1]
    border = np.flatnonzero(np.bincount(edge_of)[edge_of] == 1)
    along = rest[sides[border, 1]] - rest[sides[border, 0]]
    outward = np.cross(along, unit_vectors(normals(rest, triangles[border // 3])))
    vertices, ends = np.unique(sides[border].ravel(), return_inverse=True)
    outward = groups.sums(ends, outward.repeat(2, axis=0) / 2, len(vertices))
    turned = REACH / 2 * unit_vectors(outward)
    tree = KDTree(np.hstack([rest[vertices], -turned]))
    distances, others = tree.query(np.hstack([rest[vertices], turned]))
    own = np.flatnonzero((distances < REACH / 2) & (others != arange(len(vertices))))
    pairs = vertices[np.column_stack([own, others[own]])]
    rows = sparse_rows(np.tile([1.0, -1.0], (len(own), 1)), pairs, len(rest))
    return ShellRows(rows, np.linalg.norm(outward[own], axis=1))
