"""The corners that must keep their UVs, by reason, so that an error can name a flip's cause."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools
from ..islands.errors import ForcedFlips, UVError, counted
from ..islands.surface import Surface
from .problem import UVProblem


@dataclass(frozen=True)
class PinnedCorners:
    """Each field is a mask of corners (c,), or False for none."""

    pins: Bools
    stitches: Bools | bool = False  # shared with an unselected face
    boundaries: Bools | bool = False  # pinned by `UVSettings.hold_boundaries`

    def pinning(self, surface: Surface) -> Surface:
        """The surface with all of these pinned."""
        return replace(surface, pinned=self.pins | self.stitches | self.boundaries)

    def flip_error(self, problem: UVProblem, triangles: Bools, guided: bool = False) -> UVError:
        """The error for triangles (m,) that no solve could unflip, with causes and remedies."""
        charts = problem.charts
        faces = charts.faces_of(triangles)
        near = charts.faces_in(charts.islands_of(faces))[charts.surface.corner_faces()]
        reasons = (
            (guided, "its straight edges or symmetry", "clear a mark nearby"),
            (self.pins, "its pins", "move or clear a pin nearby"),
            (self.stitches, "the unselected faces around it", "select more faces"),
            (self.boundaries, "its held boundaries", "let the boundaries move"),
        )
        found = [(cause, remedy) for mask, cause, remedy in reasons if (mask & near).any()]
        count = counted(int(faces.sum()), "face")
        if not found:
            message = f"no flip-free map was found for {count}. Mark a seam through them"
            return UVError(message, np.flatnonzero(faces))
        causes, remedies = zip(*found, strict=True)
        remedy = ", or ".join(remedies).capitalize()
        message = f"{' and '.join(causes)} force {count} to flip. {remedy}"
        return ForcedFlips(message, np.flatnonzero(faces))
