"""The islands that some edges touch, as Select Linked finds them between seams."""

import numpy as np

from ...solver.arrays import Bools, arange
from ...solver.uv.islands.surface import Surface


def touching_islands(surface: Surface, edges: Bools, among: Bools) -> Bools:
    """(f,) those of the faces `among` (f,) that no seam parts from one of these edges (e,).

    It runs on the main thread, where kernels may not be compiled yet. So it labels components in
    NumPy, by hooking and pointer jumping (Shiloach and Vishkin 1982).
    """
    faces = surface.corner_faces()
    corners = np.flatnonzero(among[faces] & ~surface.seams[surface.corner_edges])
    at_edges = np.zeros(len(surface.seams), np.int64)
    at_edges[surface.corner_edges[corners]] = faces[corners]
    one, other = faces[corners], at_edges[surface.corner_edges[corners]]
    labels = arange(len(among))
    while (apart := labels[one] != labels[other]).any():
        one, other = one[apart], other[apart]
        labels[np.maximum(labels[one], labels[other])] = np.minimum(labels[one], labels[other])
        while (labels[labels] != labels).any():
            labels = labels[labels]
    return among & np.isin(labels, labels[faces[edges[surface.corner_edges] & among[faces]]])
