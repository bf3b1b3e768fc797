"""What a `TweakSolver` is asked for, as plain data in the object's space."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Indices, Ints
from ...geometry import groups
from ..posing.solver import Pins


class Obstacle(NamedTuple):
    """A surface to press against."""

    points: Floats | None  # (m, 3); None for the mesh itself, as it is seen
    triangles: Indices  # (t, 3), facing outwards


class Tweak(NamedTuple):
    """Pins that move only their neighbourhood."""

    pins: Pins
    reach: float  # along the surface, in the binding's space; at 0 the pins only hold their place
    influence: float = 1.0  # scales the offsets, as the value of a shape key does
    timing: Hashable = None  # equal for tweaks that always have the same influence
    obstacle: Obstacle | None = None


class Skinning(NamedTuple):
    """A mesh as it is seen with no handle."""

    seen: NDArray[np.floating[Any]]  # (n, 3); a bake keeps one for each frame, in float32
    vertices: Ints  # (k,) with the next two, the weights, which sum to 1 on each vertex
    bones: Ints
    weights: Floats
    maps: Floats  # (b, 3, 3) the linear part of each bone's motion

    def jacobians(self) -> Floats:
        """(n, 3, 3) of `seen` by the vertices before skinning, as linear blending has them."""
        shares = self.weights[:, None] * self.maps.reshape(-1, 9)[self.bones]
        return groups.sums(self.vertices, shares, len(self.seen)).reshape(-1, 3, 3)

    def moved(self, offsets: Floats) -> "Skinning":
        """With these (n, 3) offsets added before skinning."""
        if not offsets.any():
            return self
        return self._replace(seen=self.seen + np.einsum("nij,nj->ni", self.jacobians(), offsets))


class Goal(NamedTuple):
    """All the pins of a mesh."""

    pins: Pins | None = None  # those with no reach
    tweaks: tuple[Tweak, ...] = ()
    skinning: Skinning | None = None  # needed if a tweak has an obstacle


def influence(frame: float, first: float, last: float, ease_in: float, ease_out: float) -> float:
    """1 from the first frame to the last, and a smoothstep to 0 over the frames on either side."""
    beyond, ease = (first - frame, ease_in) if frame < first else (frame - last, ease_out)
    if beyond <= 0:
        return 1.0
    ramp = max(1 - beyond / ease, 0.0) if ease else 0.0
    return ramp * ramp * (3 - 2 * ramp)
