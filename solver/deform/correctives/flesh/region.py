"""The part of a character around some joints, and one proxy for all its layers."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Bools, Ints, cumsum
from ....geometry import groups
from ....geometry.components import components_of_edges
from ....geometry.graphs import element_edges
from ....runtime.progress import Progress
from ...proxy.binding import Binding
from ...proxy.lattice import build_lattice
from ...proxy.soup import capped, make_soup, nearest_on_other_pieces, with_ties
from ..joints.skin import WeldedSkin
from .freedom import TurnedJoints

# In radii of the limb: how much skin is kept around the part that moves, to clamp it; and how far
# apart two layers may be, such as skin and a coat, and still be tied together.
MARGIN, TIE_DISTANCE = 0.75, 0.5
# Layers are tied where their weights differ by no more than this, in sum.
TIE_WEIGHTS = 0.6
# A coarse mesh cannot show what a lattice finer than this does, down to the least resolution.
CELLS_PER_VERTEX, MIN_RESOLUTION = 10, 7


@dataclass(frozen=True, eq=False)
class JointRegion:
    """Part of a `WeldedSkin`, embedded in a lattice."""

    vertices: Ints  # (r,) of the skin
    triangles: Ints  # (t, 3) of those
    binding: Binding

    @classmethod
    def around(
        cls,
        skin: WeldedSkin,
        joints: TurnedJoints,
        free: Bools,
        resolution: int,
        progress: Progress,
    ) -> "JointRegion":
        """The triangles near the (n,) free vertices. Their holes are capped, to enclose a solid.

        Flesh that only touches a joint's limb is left out, or the lattice would join the two.
        """
        rest, radius = joints.pose.reference, joints.radius
        near = KDTree(rest[free]).query(rest, distance_upper_bound=MARGIN * radius)[0] < np.inf
        left_out = np.any([joints.clearance(skin, each) <= 1 for each in joints.corrected], axis=0)
        triangles = skin.triangles[near[skin.triangles].any(axis=1)]
        triangles = triangles[~(left_out | skin.rigid)[triangles].any(axis=1)]
        kept = groups.present(triangles, len(rest)) | (free & ~left_out)
        vertices, triangles = np.flatnonzero(kept), (cumsum(kept) - 1)[triangles]
        to_points, closed = capped(len(vertices), triangles)
        rest = rest[vertices]
        soup = make_soup(to_points @ rest, closed, np.empty((0, 2), np.int64))

        pieces = components_of_edges(len(rest), element_edges(triangles))
        ties = nearest_on_other_pieces(rest, pieces, TIE_DISTANCE * radius)
        one, other = (skin.weights[vertices[ends]] for ends in ties.T)
        ties = ties[abs(one - other).sum(axis=1) <= TIE_WEIGHTS]
        most = round(np.cbrt(CELLS_PER_VERTEX * len(rest)))
        resolution = min(resolution, max(most, MIN_RESOLUTION))
        return cls(
            vertices, triangles, build_lattice(with_ties(soup, ties), rest, resolution, progress)
        )
