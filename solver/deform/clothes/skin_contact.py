"""Keeping samples of cloth above their own skin, and clear of other skin that comes close."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ..contact.closest import Closest, SkinSurface
from .quadratic import DirectedSprings

# Skin is other than a sample's own if the cosine between their normals is less than this.
OTHER_SKIN = 0.5
# Where the body crosses itself, cloth must enter it. So other skin is ignored for this far around,
# as a fraction of the body's size: it would push the cloth along for ever.
CROSSING_MARGIN = 0.01


class SkinContact:
    """Tracks both closest points of k samples, on one shape of the skin.

    Between two parts, as between the thighs, the cloth of each keeps to its half of the room. Where
    the body crosses itself there is none, and only a sample's own skin counts.
    """

    def __init__(self, skin: SkinSurface, starts: Ints, bounds: Floats, widths: Floats) -> None:
        """Samples begin over these triangles. Where there is room, they are to stay `bounds` above
        their own skin, and `widths` from any other."""
        self._skin, self._bounds, self._widths = skin, bounds, widths
        self._own, self._other = starts.copy(), np.full(len(starts), -1, np.int64)

    def springs(
        self, tested: Bools, rows: sparse.csr_array, points: Floats, stiffness: Floats
    ) -> tuple[list[DirectedSprings], Closest]:
        """For the `tested` samples, which these rows put at `points`. Also gives their own skin."""
        own = self._skin.closest(points, self._own[tested])
        starts, last = self._skin.nearby_triangles(points), self._other[tested]
        is_new = np.einsum("ki,ki->k", self._skin.facing(starts), own.normals) < OTHER_SKIN
        starts = np.where(is_new, starts, last)
        near = np.flatnonzero(starts >= 0)
        other = self._skin.closest(points[near], starts[near])
        room = other.heights(own.points[near])
        kept = np.einsum("ki,ki->k", other.normals, own.normals[near]) < OTHER_SKIN
        buried = KDTree(own.points[near[kept & (room <= 0)]])
        kept &= np.isinf(buried.query(own.points[near], distance_upper_bound=CROSSING_MARGIN)[0])
        near, room, other = near[kept], room[kept], Closest(*(each[kept] for each in other))
        last[:], last[near] = -1, other.triangles
        self._own[tested], self._other[tested] = own.triangles, last

        bounds = self._bounds[tested]
        bounds[near] = np.minimum(bounds[near], room / 2)
        gaps = other.heights(points[near]) - np.minimum(self._widths[tested][near], room / 2)
        return [
            DirectedSprings(rows, own.normals, own.heights(points) - bounds, stiffness, 0.0),
            DirectedSprings(rows[near], other.normals, gaps, stiffness[near], 0.0),
        ], own
