"""A skinned character and its poses, as arrays in the armature's space."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Floats, Ints

# A bone rotated by less than this, in radians, is at rest.
MIN_ANGLE = np.radians(2)


class SkinWeights(NamedTuple):
    """The nonzero skinning weights, not normalised."""

    vertices: Ints  # (k,)
    bones: Ints  # (k,)
    values: Floats  # (k,)


@dataclass(frozen=True, eq=False)
class Character:
    """All the meshes of a character as one, and its b bones."""

    rest: Floats  # (n, 3)
    triangles: Ints  # (t, 3)
    polygons: Ints  # (t,) the face that each triangle is part of
    weights: SkinWeights
    stiffness: Floats  # (n,) painted, from 0 to 1
    objects: Ints  # (n,) the mesh of each vertex; -1 for an attachment, which a bone carries
    parents: Ints  # (b,) anatomical; -1 for a root
    drivable: Bools  # (b,) whether a bone's local rotation is that against the flesh it joins
    up: Floats  # (3,) at rest


@dataclass(frozen=True, eq=False)
class SkinnedPose:
    """A pose as the armature shows it, and its reference: the same scales, but nothing turned."""

    reference: Floats  # (n, 3)
    posed: Floats  # (n, 3)
    jacobians: NDArray[np.float32]  # (n, 3, 3) of each posed vertex, by a shape key's offset
    reference_heads: Floats  # (b, 3)
    heads: Floats  # (b, 3)
    rotations: Floats  # (b, 3, 3) from the reference to the pose
    angles: Floats  # (b, 3) each bone's local swing about X, twist about Y and swing about Z

    def displacements(self, offsets: Floats) -> Floats:
        """(n, 3) how far a shape key with these (n, 3) offsets moves the posed vertices."""
        return np.einsum("nij,nj->ni", self.jacobians, offsets)


def subtrees_of(parents: Ints) -> Bools:
    """(b, b) whether the second bone is the first, or descends from it."""
    subtrees = np.eye(len(parents), dtype=bool)
    for bone, ancestor in enumerate(parents):
        while ancestor >= 0:
            subtrees[ancestor, bone], ancestor = True, parents[ancestor]
    return subtrees
