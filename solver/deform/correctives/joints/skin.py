"""A character as one welded surface, with normalised weights and normals that point outwards."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ....arrays import Bools, Floats, Ints, arange
from ....geometry import groups
from ....geometry.components import components_of_edges
from ....geometry.graphs import adjacency, distinct_rows, element_edges, incidence, row_normalised
from ....geometry.measures import unit_vectors
from ...contact.sampling import subdivided, vertex_normals
from ...proxy.soup import nearest_on_other_pieces, outward_triangles, weld
from ..character import Character, SkinnedPose, subtrees_of

# A vertex is wholly on a bone that has this much of its weight.
WHOLLY = 0.99
# A rigid part holds the flesh within this fraction of the character's size; a third of it, fully.
SEAT_REACH = 0.03
# A layer covers what is within this fraction of the character's size, and faces the same way.
COVER_DISTANCE, MIN_COSINE = 0.03, 0.5


@dataclass(frozen=True, eq=False)
class WeldedSkin:
    """Vertices that coincide and have the same weights are one, so no seam can crack.

    One bone is added after the character's: a root that never moves, for vertices with no weight.
    """

    originals: Ints  # (n,) a vertex of the character for each of these
    welded: Ints  # for each vertex of the character, which of these it is
    rest: Floats  # (n, 3)
    triangles: Ints  # (t, 3)
    polygons: Ints  # (t,)
    weights: sparse.csr_array  # (n, b + 1), each row summing to 1
    stiffness: Floats  # (n,)
    objects: Ints  # (n,)
    parents: Ints  # (b + 1,)
    subtrees: Bools  # (b + 1, b + 1) whether the second bone is the first, or descends from it

    @classmethod
    def of(cls, character: Character) -> "WeldedSkin":
        """Weld a character."""
        count, bones = len(character.rest), len(character.parents)
        vertices, columns, values = character.weights
        loose = np.flatnonzero(groups.sums(vertices, values, count) <= 0)
        entries = np.append(vertices, loose), np.append(columns, np.full(len(loose), bones))
        values = np.append(values, np.ones(len(loose)))
        weights = row_normalised(sparse.csr_array((values, entries), shape=(count, bones + 1)))
        digest = np.rint(1e4 * (weights @ np.sin(arange(bones + 1) ** 2.0))).astype(np.int64)
        originals, welded = distinct_rows(
            np.column_stack([weld(character.rest)[1], digest, character.objects < 0])
        )
        rest, triangles = character.rest[originals], welded[character.triangles]
        proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        parents = np.append(character.parents, -1)
        surface = rest, outward_triangles(rest, triangles[proper]), character.polygons[proper]
        stiffness = groups.maxima(welded, character.stiffness, len(rest))
        own = weights[originals], stiffness, character.objects[originals]
        return cls(originals, welded, *surface, *own, parents, subtrees_of(parents))

    @cached_property
    def size(self) -> float:
        """The longest side of the box around it, without its attachments."""
        return float(np.ptp(self.rest[self.objects >= 0], axis=0).max())

    @cached_property
    def ring_means(self) -> sparse.csr_array:
        """(n, n) takes values to their mean over each vertex's one-ring."""
        return row_normalised(adjacency(len(self.rest), element_edges(self.triangles)))

    @cached_property
    def shared_flesh(self) -> sparse.coo_array:
        """(b + 1, b + 1) how much weight two bones have on the same vertices, or adjacent ones."""
        return (self.weights.T @ (self.weights + self.ring_means @ self.weights)).tocoo()

    @cached_property
    def links(self) -> list[tuple[int, int]]:
        """Each bone that has a parent, and that parent, from the roots down."""
        order = np.argsort(self.subtrees.sum(axis=0), kind="stable")
        return [(bone, self.parents[bone]) for bone in order if self.parents[bone] >= 0]

    @cached_property
    def pieces(self) -> Ints:
        """(n,) the connected part of each vertex."""
        return components_of_edges(len(self.rest), element_edges(self.triangles))

    @cached_property
    def covered(self) -> Bools:
        """(n,) the vertices that lie under another piece at rest."""
        rest, normals = self.rest, unit_vectors(vertex_normals(self.rest, self.triangles))
        own, other = nearest_on_other_pieces(rest, self.pieces, COVER_DISTANCE * self.size).T
        # Along the mean of the two normals, the curvature between the vertices cancels.
        heights = ((rest[other] - rest[own]) * (normals[own] + normals[other])).sum(axis=1)
        is_parallel = (normals[own] * normals[other]).sum(axis=1) > MIN_COSINE
        return groups.present(own[is_parallel & (heights > 0)], len(rest))

    @cached_property
    def rigid(self) -> Bools:
        """(n,) the attachments, and the separate parts that have the same weights all over."""
        count = len(self.rest)
        means = row_normalised(incidence(self.pieces, arange(count), (count, count)))
        shared = self.weights.minimum((means @ self.weights)[self.pieces]).sum(axis=1)
        return ~np.isin(self.pieces, self.pieces[shared < WHOLLY])

    @cached_property
    def mobility(self) -> Floats:
        """(n,) 0 on a rigid part and on the flesh that it sits on, such as a socket; else 1.

        That is the flesh nearby of its bone, or of the nearest ancestor that has any, and beyond.
        """
        mobility, carriers = 1.0 * ~self.rigid, self.weights.argmax(axis=1)
        has_flesh, reach = mobility @ self.weights > 0, SEAT_REACH * self.size
        corners = self.triangles[:, 0]
        for bone in np.unique(carriers[corners[self.rigid[corners]]]):
            own, host = self.triangles[(self.rigid & (carriers == bone))[corners]], bone
            while not has_flesh[host] and self.parents[host] >= 0:
                host = self.parents[host]
            fine, own = subdivided(self.rest, own, reach / 2)
            tree = KDTree((fine @ self.rest)[np.unique(own)])
            distances = tree.query(self.rest, distance_upper_bound=reach)[0]
            mobility *= 1 - smoothstep(distances, reach, reach / 3) * self.beyond(host)
        return mobility

    def pose(self, pose: SkinnedPose) -> SkinnedPose:
        """A pose of the character, on these vertices and bones."""
        return replace(
            pose,
            reference=pose.reference[self.originals],
            posed=pose.posed[self.originals],
            jacobians=pose.jacobians[self.originals],
            reference_heads=np.vstack([pose.reference_heads, np.zeros(3)]),
            heads=np.vstack([pose.heads, np.zeros(3)]),
            rotations=np.concatenate([pose.rotations, np.eye(3)[None]]),
        )

    def beyond(self, bone: int) -> Floats:
        """(n,) the fraction of each vertex's weight that is on a bone and its descendants."""
        return np.minimum(self.weights @ self.subtrees[bone].astype(np.float64), 1)


def smoothstep(values: Floats, zero: float, one: float) -> Floats:
    """Hermite's step, from 0 at the value `zero` to 1 at the value `one`."""
    fractions = np.clip((values - zero) / (one - zero), 0, 1)
    return fractions**2 * (3 - 2 * fractions)
