"""Pose space deformation (Lewis et al. 2000): the weight of a key, from its joint's rotation.

The weights are gradient bands (Johansen 2009): the least of some linear functions, each of which
is 1 at the key's own rotation and 0 at another key's, or at rest. Along one axis they are hat
functions. They fit in a driver's simple expression, and a new key needs no change to the others.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats

# Two rotations of a joint that differ by less than this, in radians, are the same pose.
SAME_POSE = np.radians(4)
# A driver's expression has room for this many bands, beside that of the rest pose.
MAX_BANDS = 5
# The angle of the ease-in curve is clamped to this. At 180° the curve would be a step.
MAX_EASING_ANGLE = np.radians(178)


class KeyWeight(NamedTuple):
    """A function of a joint's three angles: 0 at rest, and 1 in the key's pose.

    Linear blend skinning collapses a joint rotated by θ to cos(θ/2) of its width. To make up for
    that, the weight may be 1/cos(θ/2) − 1 times the other bands: a linear one bulges half way.
    """

    slope: Floats  # (3,) of the band from the rest pose
    bands: Floats  # (k, 4) the slopes and the constant of each other band
    half_angle: float  # θ/2 in the key's pose, or 0 for no easing

    @classmethod
    def between(cls, own: Floats, others: list[Floats], collapses: bool) -> "KeyWeight":
        """For the rotation `own` (3,), and 0 at the `others`, nearest first."""
        bands = np.zeros((0, 4))
        for other in sorted(others, key=lambda each: float(np.linalg.norm(each - own))):
            step, is_open = own - other, (bands @ np.append(other, 1) > 1e-3).all()
            if np.linalg.norm(step) >= SAME_POSE and is_open and other @ own > 0:
                bands = np.vstack([bands, np.append(step, -step @ other) / (step @ step)])
        half_angle = min(float(np.linalg.norm(own)), MAX_EASING_ANGLE) / 2
        return cls(own / (own @ own), bands[:MAX_BANDS], float(half_angle * collapses))

    def __call__(self, angles: Floats) -> float:
        """The weight at these (3,) angles."""
        along, band = self.slope @ angles, (self.bands @ np.append(angles, 1)).min(initial=1)
        if not self.half_angle:
            return max(float(min(along, band)), 0.0)
        half = np.clip(self.half_angle * along, 0, MAX_EASING_ANGLE / 2)
        return float(
            np.clip(band * (1 / np.cos(half) - 1) / (1 / np.cos(self.half_angle) - 1), 0, 1)
        )


def distance_to_nearest(angles: Floats, others: list[Floats]) -> float:
    """From a rotation (3,) to the nearest of the others, or to rest."""
    return float(np.linalg.norm(np.array([np.zeros(3), *others]) - angles, axis=1).min())
