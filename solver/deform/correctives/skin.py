"""A character as one welded surface, with normalised weights and normals that point outwards."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints, arange
from ...geometry import groups
from ...geometry.graphs import adjacency, distinct_rows, element_edges, row_normalised
from ..contact.sampling import subdivided
from ..proxy.soup import outward_triangles, weld
from .character import Character, SkinnedPose

# An attachment holds the flesh within this fraction of the character's size; a third of it, fully.
SEAT_REACH = 0.03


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
    attached: Bools  # (n,)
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
            np.column_stack([weld(character.rest)[1], digest, character.attached])
        )
        rest, triangles = character.rest[originals], welded[character.triangles]
        proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        parents, subtrees = np.append(character.parents, -1), np.eye(bones + 1, dtype=bool)
        for bone in np.flatnonzero(parents >= 0)[::-1]:
            subtrees[parents[bone]] |= subtrees[bone]
        surface = rest, outward_triangles(rest, triangles[proper]), character.polygons[proper]
        stiffness = groups.maxima(welded, character.stiffness, len(rest))
        return cls(
            originals,
            welded,
            *surface,
            weights[originals],
            stiffness,
            character.attached[originals],
            parents,
            subtrees,
        )

    @cached_property
    def size(self) -> float:
        """The longest side of the box around it, without its attachments."""
        return float(np.ptp(self.rest[~self.attached], axis=0).max())

    @cached_property
    def ring_means(self) -> sparse.csr_array:
        """(n, n) takes values to their mean over each vertex's one-ring."""
        return row_normalised(adjacency(len(self.rest), element_edges(self.triangles)))

    @cached_property
    def mobility(self) -> Floats:
        """(n,) 0 on an attachment and on the flesh that it sits on, such as a socket; else 1.

        That is the flesh nearby of its bone, or of the nearest ancestor that has any, and beyond.
        """
        mobility, carriers = 1.0 * ~self.attached, self.weights.argmax(axis=1)
        has_flesh = mobility @ self.weights > 0
        for bone in np.unique(carriers[self.attached]):
            own, host = self.attached & (carriers == bone), bone
            while not has_flesh[host] and self.parents[host] >= 0:
                host = self.parents[host]
            reach, points = SEAT_REACH * self.size, self.rest
            if len(triangles := self.triangles[own[self.triangles[:, 0]]]):
                fine, triangles = subdivided(points, triangles, reach / 2)
                points = (fine @ points)[np.unique(triangles)]
                distances = KDTree(points).query(self.rest, distance_upper_bound=reach)[0]
                near = np.clip(1.5 * (1 - distances / reach), 0, 1)
                mobility *= 1 - near**2 * (3 - 2 * near) * np.minimum(self.beyond(host), 1)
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
        return self.weights @ self.subtrees[bone].astype(np.float64)
