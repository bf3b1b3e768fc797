"""A turned joint as a hinge: its axis, and the inside and outside of its bend, at rest."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ....arrays import Floats, Ints
from ....geometry.measures import unit_vectors
from ..character import SkinnedPose
from .blends import JointBlend

# Inside a bend the material is this much softer, so it creases instead of pushing the joint out.
CREASE_STIFFNESS = 0.25
# Lost volume is restored by this fraction in the plane of a bend, of what it is along the axis.
IN_PLANE = 0.3


class Hinge(NamedTuple):
    """Unit vectors, unless the joint does not determine them: then they are zero."""

    centre: Floats  # (3,)
    radius: float
    axis: Floats  # (3,) of the bend
    along: Floats  # (3,) the limb
    bend: float  # the fraction of the squared angle that is a bend, and not a twist

    @classmethod
    def of(cls, joint: JointBlend, pose: SkinnedPose, parents: Ints) -> "Hinge":
        """The limb runs from the flesh on one side of the joint to that on the other."""
        centre = pose.reference_heads[joint.bone]
        offsets = pose.reference - centre
        near = 1 / (1 + (offsets**2).sum(axis=1) / (2 * joint.radius) ** 2) ** 4
        sides = np.array([joint.side, 1 - joint.side]) * near
        along = unit_vectors(-np.diff(sides @ offsets / sides.sum(axis=1)[:, None], axis=0))[0]
        relative = pose.rotations[parents[joint.bone]].T @ pose.rotations[joint.bone]
        swing = np.cross(along, unit_vectors(Rotation.from_matrix(relative[None]).as_rotvec()))
        axis = unit_vectors(np.cross(swing, along))[0]
        return cls(centre, joint.radius, axis, along, float((swing**2).sum()))

    @property
    def inwards(self) -> Floats:
        """(3,) towards the side on which the limb folds."""
        return np.cross(self.axis, self.along)

    def softening(self, points: Floats) -> Floats:
        """(k,) the factor on the material's stiffness at (k, 3) points."""
        offsets = (points - self.centre) / self.radius
        crease = np.exp(-((offsets @ self.along) ** 2) - ((offsets**2).sum(axis=1) / 9) ** 2)
        return CREASE_STIFFNESS ** (
            self.bend * crease * np.clip(2 * offsets @ self.inwards + 0.5, 0, 1)
        )

    def outerness(self, radial: Floats) -> Floats:
        """(n,) from 0 to 1: how far these (n, 3) offsets from the bone point out of the bend."""
        return self.bend * np.maximum(-unit_vectors(radial) @ self.inwards, 0) ** 2

    def swelling(self, radial: Floats) -> Floats:
        """(n, 3) which way flesh at these offsets from the bone swells: mostly sideways."""
        lengths = np.maximum(np.linalg.norm(radial, axis=1) / self.radius, 1)
        radial = radial * ((1 - self.outerness(radial)) / lengths)[:, None]
        sideways = np.outer(radial @ self.axis, self.axis)
        return sideways + (1 - self.bend * (1 - IN_PLANE)) * (radial - sideways)
