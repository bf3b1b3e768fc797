"""Where a posed skin passes through itself, and where one shape of it does so more than another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...geometry import groups
from ...geometry.components import components_of_edges
from ...geometry.graphs import element_edges, incidence
from ...geometry.surfaces import crossing_triangles
from ..contact.detection import JoinedPieces
from ..contact.overlap import self_overlap
from .skin import WeldedSkin

# Self-overlap may always grow by this fraction of the cube of the size: 1 ml on a person.
OVERLAP_TOLERANCE = 2e-7
# Two pieces are layers, such as skin and a sleeve, where their weights differ by at most this.
LAYER_WEIGHTS = 1.0


class Intersections:
    """The measures of a skin's self-intersection that keys must not raise."""

    def __init__(self, skin: WeldedSkin) -> None:
        self.skin, labels = skin, components_of_edges(len(skin.rest), element_edges(skin.triangles))
        self.pieces = labels[skin.triangles[:, 0]]
        shape = skin.polygons.max(initial=0) + 1, len(skin.rest)
        self._corners = incidence(skin.polygons.repeat(3), skin.triangles.ravel(), shape)
        pairs = crossing_triangles(skin.rest, skin.triangles)
        self.at_rest, self._joined = self.faces(pairs), JoinedPieces(self.pieces, pairs)

    def of(self, positions: Floats) -> "IntersectedShape":
        """Measure the skin at (n, 3) positions."""
        pairs = crossing_triangles(positions, self.skin.triangles)
        return IntersectedShape(self, positions, pairs, positions)

    def newly_crossed(self, pairs: Ints) -> Ints:
        """Those of (k, 2) skinned triangles that were clear at rest, in pieces that were too."""
        skin = self.skin
        is_out = self.at_rest[0, skin.polygons[pairs]] | skin.attached[skin.triangles[pairs, 0]]
        return pairs[~is_out.any(axis=1) & ~self._joined(*pairs.T)]

    def kinds(self, pairs: Ints) -> Bools:
        """(3, k) the pairs within the skinned meshes; between their pieces; on attachments."""
        attached = self.skin.attached[self.skin.triangles[pairs, 0]].sum(axis=1)
        between = np.diff(self.pieces[pairs])[:, 0] != 0
        return np.array([attached == 0, between & (attached == 0), attached == 1])

    def faces(self, pairs: Ints) -> Bools:
        """(3, f) the faces of these pairs that share no vertex, by their `kinds`."""
        polygons, count = self.skin.polygons[pairs], self._corners.shape[0]
        one, other = (self._corners[each] for each in polygons.T)
        kinds = self.kinds(pairs) & (one.multiply(other).sum(axis=1) == 0)
        return np.array([groups.present(polygons[kept], count) for kept in kinds])

    def are_layers(self, pairs: Ints) -> Bools:
        """(k,) which pairs of triangles are in different pieces that the bones move alike."""
        corners, weights = self.skin.triangles[pairs], self.skin.weights
        a, b, c = (weights[corners[:, 0, k]] - weights[corners[:, 1, k]] for k in range(3))
        alike = abs(a + b + c).sum(axis=1) <= 3 * LAYER_WEIGHTS
        is_seated = (self.skin.mobility[corners] < 1).any(axis=2).all(axis=1)
        alike |= is_seated & self.skin.attached[corners].any(axis=(1, 2))
        return alike & (np.diff(self.pieces[pairs])[:, 0] != 0)

    def clusters(self, triangles: Ints, pairs: Ints) -> Ints:
        """(f,) a label for each face, shared by these triangles where they adjoin or are paired."""
        polygons, count = self.skin.polygons, self._corners.shape[0]
        corners = count + self.skin.triangles[triangles].ravel()
        links = np.vstack([polygons[pairs], np.c_[polygons[triangles].repeat(3), corners]])
        return components_of_edges(count + len(self.skin.rest), links)[:count]


@dataclass(frozen=True, eq=False)
class IntersectedShape:
    """A shape of the skin in one pose."""

    measures: Intersections
    positions: Floats  # (n, 3)
    pairs: Ints  # (k, 2) the triangles that cross
    skinned: Floats  # (n, 3) the same pose with no keys

    @cached_property
    def faces(self) -> Bools:
        """(3, f) as `Intersections.faces`, less those that cross at rest."""
        return self.measures.faces(self.pairs) & ~self.measures.at_rest

    @cached_property
    def overlap(self) -> Floats:
        """(t,) as `self_overlap`."""
        pieces, triangles = self.measures.pieces, self.measures.skin.triangles
        one, other = pieces[self.pairs.T]
        overlap, is_skinned = np.zeros(len(pieces)), ~self.measures.skin.attached[triangles[:, 0]]
        if (kept := np.isin(pieces, one[one == other]) & is_skinned).any():
            overlap[kept] = self_overlap(
                self.positions, triangles[kept], pieces[kept], self.skinned
            )
        return overlap

    def moved(self, displacements: Floats) -> "IntersectedShape":
        """The same pose, with these (n, 3) added."""
        triangles, positions = self.measures.skin.triangles, self.positions + displacements
        if not (moved := displacements.any(axis=1)[triangles].any(axis=1)).any():
            return self
        kept = self.pairs[~moved[self.pairs].any(axis=1)]
        pairs = np.vstack([kept, crossing_triangles(positions, triangles, moved)])
        return IntersectedShape(self.measures, positions, pairs, self.skinned)

    def exposed(self, skinned: "IntersectedShape", is_solved: bool) -> Ints:
        """(k, 2) the triangles of two layers that cross at a face that is clear in `skinned`.

        In a pose that `is_solved`, any two skinned pieces count as layers.
        """
        polygons, added = self.measures.skin.polygons[self.pairs], self.faces & ~skinned.faces
        is_new, is_between = (
            added[1:].any(axis=0)[polygons].any(axis=1),
            self.measures.kinds(self.pairs)[1],
        )
        pairs = self.pairs[is_new]
        return pairs[self.measures.are_layers(pairs) | (is_solved & is_between[is_new])]

    def excess(self, skinned: "IntersectedShape", start: "IntersectedShape", slack: float) -> Ints:
        """The triangles at which this is worse than `skinned`, and than `start`, which is not.

        Crossing faces and self-overlap may grow by the fraction `slack`, and may move.
        """
        measures, polygons = self.measures, self.measures.skin.polygons
        pairs = np.vstack([start.pairs, self.pairs])
        added = np.zeros(self.faces.shape[1], bool)
        for was, now, limit in zip(start.faces, self.faces, skinned.faces, strict=True):
            if now.sum() > (1 + slack) * limit.sum():
                clusters = measures.clusters(np.unique(pairs), pairs)
                added |= now & ~was & (np.bincount(clusters, 1.0 * now - was)[clusters] > 0)
        guilty = added[polygons[self.pairs]].any(axis=1)
        if guilty.any():
            return self.pairs[guilty].ravel()

        tolerance = OVERLAP_TOLERANCE * measures.skin.size**3
        now = self.overlap.sum()
        if now <= tolerance or now <= (1 + slack) * skinned.overlap.sum() + tolerance:
            return np.empty(0, np.int64)
        around = np.union1d(np.flatnonzero(self.overlap + start.overlap), pairs)
        clusters = measures.clusters(around, pairs)[polygons]
        growth = np.bincount(clusters, self.overlap - start.overlap)
        return around[growth[clusters[around]] > growth.max() / 4]
